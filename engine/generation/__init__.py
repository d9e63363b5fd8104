"""One model reply, as events: failover, retries and continuing. It knows no run."""
