"""Tools at MCP servers, which runs call as steps of their own."""
