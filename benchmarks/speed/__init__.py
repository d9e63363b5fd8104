"""`make bench`: Rejoinder beside LiteLLM, and against itself at scale. Loopback only."""
