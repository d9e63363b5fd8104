"""What an operator sees: the call log, providers' health, metrics and traces."""
