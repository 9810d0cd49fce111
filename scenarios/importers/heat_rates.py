"""From a plant's heat-rate steps to blocks whose costs rise, and a no-load cost."""

from typing import NamedTuple

import numpy as np

from nashgrid.markets.numerics.arrays import Floats

_ROUNDING = 1e-3  # published steps and minimum outputs agree to about this share


class FuelCurve(NamedTuple):
    """The `mw` of each block and its fuel for one MWh, and the fuel for each hour on line.

    It `is_exact` unless steps had to be pooled, since their heat rates fall.
    """

    mw: Floats
    heat_rates: Floats
    no_load: float
    is_exact: bool

    @property
    def at_full_load(self) -> float:
        """The average heat rate at the greatest output."""
        return float((self.mw @ self.heat_rates + self.no_load) / self.mw.sum())


def fuel_curve(ends: Floats, heat_rates: Floats, min_mw: float) -> FuelCurve:
    """Each step burns its heat rate for each MWh from the end of the last step to its own, in MW.

    A plant that is on makes its minimum in any case. So what those MW burn beyond the next step's
    rate is no-load fuel, and the fuel is right at every output that the plant can have.
    """
    from scipy.optimize import isotonic_regression  # slow to import

    points = np.r_[0.0, ends]
    fuel = np.r_[0.0, np.cumsum(np.diff(points) * heat_rates)]
    least = min(min_mw, ends[-1])
    edges = np.r_[least, ends[ends > least]]
    burned, mw = np.atleast_1d(np.interp(edges, points, fuel)), np.diff(edges)
    rates: Floats = isotonic_regression(np.diff(burned) / mw, weights=mw).x if len(mw) else mw
    is_exact = np.allclose(burned[0] + np.cumsum(mw * rates), burned[1:], rtol=_ROUNDING)
    no_load = 0.0
    if least:
        first = min([burned[0] / least, *rates[:1]])
        no_load = max(float(burned[0] - first * least), 0.0)
        mw, rates = np.r_[least, mw], np.r_[first, rates]
    starts = np.flatnonzero(np.r_[True, ~np.isclose(rates[1:], rates[:-1], rtol=1e-9)])
    return FuelCurve(np.add.reduceat(mw, starts), rates[starts], no_load, is_exact)
