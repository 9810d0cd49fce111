"""A table of plants: their units, what is available of them, and what they cost."""
