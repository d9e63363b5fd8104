"""The message and event types, and everything that speaks to a model vendor."""
