"""Many runs of one scenario, as one tidy table."""

from nashgrid.sim.sweeps.grid import sweep

__all__ = ["sweep"]
