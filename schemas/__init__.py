"""The shapes of requests and responses, named like the blueprints that use them."""
