"""Stored chat: conversations, assistants and runs, in each API that serves them."""
