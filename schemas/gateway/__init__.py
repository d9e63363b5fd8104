"""The shapes of the vendors' APIs."""
