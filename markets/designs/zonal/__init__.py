"""Auctions that price whole zones, and what then happens on the real grid.

`zones` gives the auction its lower levels. `redispatch` makes its outcome feasible at cost, and
`overloads` says what the grid would carry without that.
"""
