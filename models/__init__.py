"""The tables with their queries, and what workers share through Redis."""
