"""The shapes of stored chat."""
