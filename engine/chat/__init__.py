"""Chat requests from any API: planning them, and running them as turns or as light runs."""
