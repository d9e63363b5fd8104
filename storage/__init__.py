"""Access to the SQL database and to Redis. It knows no table of the application."""
