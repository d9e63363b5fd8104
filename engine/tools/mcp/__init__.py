"""A client for tool servers: MCP over Streamable HTTP, in its 2025 and 2026 versions."""

from engine.tools.mcp.client import Keeper, McpClient
from engine.tools.mcp.session import Session
from engine.tools.mcp.values import CallResult, Endpoint, ListedTool, McpError, ToolList

__all__ = [
    "CallResult",
    "Endpoint",
    "Keeper",
    "ListedTool",
    "McpClient",
    "McpError",
    "Session",
    "ToolList",
]
