"""One module for each API area: HTTP in, wire format out."""
