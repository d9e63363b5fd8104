"""Makes a request one that its target accepts."""
