"""A run's events: in this worker, in Redis and in the database."""
