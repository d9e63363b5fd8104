"""Files: storing them, reading their text, searching it, and giving it to models."""
