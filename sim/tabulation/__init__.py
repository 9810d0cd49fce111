"""Turn the state of a run into its summary and tables."""

from nashgrid.sim.tabulation.run import tabulate

__all__ = ["tabulate"]
