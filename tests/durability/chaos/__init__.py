"""`make chaos`: thousands of replies while workers, Redis, MySQL, upstreams and clients fail."""
