"""The shapes of management."""
