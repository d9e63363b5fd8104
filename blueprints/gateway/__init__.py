"""The vendors' APIs, as their own SDKs call them."""
