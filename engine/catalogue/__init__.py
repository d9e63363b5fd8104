"""Which providers serve a model's name, which of them are failing, and what they cost."""
