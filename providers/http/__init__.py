"""Transport and credentials."""
