"""`make run`: a first start with no set-up, and a small local model for trying things out."""
