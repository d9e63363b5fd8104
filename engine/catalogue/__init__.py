"""Which providers serve a model's name, how they fare, and what they cost."""
