"""A run's events, spelled in each API's wire format."""
