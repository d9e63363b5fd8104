"""What a request costs a worker: in Python calls against a budget, or in CPU against a checkout."""
