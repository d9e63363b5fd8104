"""What is derived from conversations: the bandit, evals, titles, summaries, memories."""
