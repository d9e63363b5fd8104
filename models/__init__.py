"""The tables with their queries, the migrations, and the history cache."""
