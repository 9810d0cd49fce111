"""The sections that say how the operator runs the grid: its security and its zones."""
