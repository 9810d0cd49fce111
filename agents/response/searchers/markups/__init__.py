"""The best markup on a grid of markups, found by tracing where the clearing changes."""
