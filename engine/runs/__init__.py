"""Runs and their steps. Begin with `executor.py`. Nothing here knows about conversations."""
