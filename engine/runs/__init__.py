"""A run's life: its log, its owner, its followers, and saving it."""
