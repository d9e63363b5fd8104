"""Management: accounts, the catalogue, tool servers, usage and health."""
