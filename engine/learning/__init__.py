"""What grows out of conversations: the bandit, evals, titles, summaries, memories."""
