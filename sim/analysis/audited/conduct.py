"""One unit's real offers beside its costs, at the prices that its bus really had."""

from dataclasses import dataclass

import numpy as np

from nashgrid.agents import Unit
from nashgrid.markets import InputError, Offers, SolverError
from nashgrid.markets.numerics.arrays import Floats, totals
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.unit_model import add_unit

_PAYS = 1e-5  # for each MWh: a block that earns no more than this is at the margin


@dataclass(frozen=True)
class Thresholds:
    """A price counts as raised once it passes another by a share of that, and by the `margin` too.

    `conduct` is the share for an offer against its cost, and `impact` for a price against the one
    with the firm at cost.
    """

    conduct: float
    impact: float
    margin: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < np.inf:
                raise InputError(f"the threshold `{name}` must be 0 or more, not {value}")

    def highest(self, reference: Floats, share: float) -> Floats:
        """The most that does not count as raised."""
        return reference + np.maximum(share * np.abs(reference), self.margin) + _PAYS


def shortfalls(
    unit: Unit, offers: Offers, sold: Floats, prices: Floats, thresholds: Thresholds
) -> dict[str, Floats]:
    """By period, the MW that would have paid and were not sold, not offered, or offered too dearly.

    `offers` are the unit's own.
    """
    offers, periods = offers.where(offers.injection > 0), len(prices)
    paying = _paying(unit, sold, prices)
    order = np.argsort(np.where(unit.priced, unit.price, -np.inf), axis=1, kind="stable")
    mw, cost = (np.take_along_axis(own, order, axis=1) for own in (unit.mw.clip(0), unit.price))
    ends = np.minimum(mw.cumsum(axis=1), paying[:, None])
    in_time = np.zeros(periods)  # the paying MW that are offered within the threshold of their cost
    for block, limit in enumerate(thresholds.highest(cost, thresholds.conduct).T):
        cheap = totals(
            offers.period - 1, offers.mw * (offers.price <= limit[offers.period - 1]), periods
        )
        size = ends[:, block] - (ends[:, block - 1] if block else 0.0)
        in_time += np.clip(cheap - in_time, 0.0, size)
    found = {
        "output_gap": paying - sold,
        "not_offered": paying - totals(offers.period - 1, offers.mw, periods),
        "conduct": paying - in_time,
    }
    return {name: np.where(own > MW_TOLERANCE, own, 0.0) for name, own in found.items()}


def _paying(unit: Unit, sold: Floats, prices: Floats) -> Floats:
    """The least that a price taker would sell to earn the most, given its ramps and start costs."""
    margin = prices[:, None] - unit.price - _PAYS
    if unit.terms.ramps or unit.terms.commitment:
        program = Program()
        columns = add_unit(program, unit.terms, *unit.block_bounds, unit.limits)
        program.gain(columns.blocks, margin)
        program.gain(columns.switches, -columns.cost)
        if (values := Solver(program).solve().values) is None:
            raise SolverError(f"HiGHS found no schedule for {unit.name} at the real prices")
        return values[columns.output].clip(0)
    pays = margin > 0
    in_any_case = (unit.mw.clip(0) * (~unit.priced & ~pays)).sum(axis=1)
    net = unit.lowest + (np.abs(unit.mw) * pays).sum(axis=1)
    return np.asarray((net + np.minimum(in_any_case, sold)).clip(0))
