"""The types that every layer shares: messages, requests, events, errors. Also logs and metrics."""
