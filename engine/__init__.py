"""Everything between a parsed request and a stored reply. It knows nothing of HTTP."""
