"""Runs: choosing a model, calling it, logging what it says, and saving the reply."""
