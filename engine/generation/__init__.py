"""Getting one whole reply out of providers that may fail."""
