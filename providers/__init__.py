"""Everything that speaks to a model vendor: vendors, dialects and the transport."""
