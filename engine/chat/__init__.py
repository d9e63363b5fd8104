"""Turns in conversations, and what a model is given with each."""
