"""What calls may cost and did cost: limits, budgets, prices, the ledger and its reports."""
