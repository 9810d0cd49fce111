"""The game with a second settlement: in real time, or in a market for redispatch."""
