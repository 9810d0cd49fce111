"""The results of the reserves that the operator buys. Those of the provinces are in `reserve`."""
