"""The usual measures of market structure, and the load that needs a firm, given the grid."""

from collections.abc import Collection, Iterable

import numpy as np

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.hourly_store import HourlyStore
from nashgrid.agents.assets.load import Load
from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Clearing
from nashgrid.markets.numerics.arrays import Floats

SHARE_SCREEN = 0.2  # a firm with a smaller share is usually taken to have no market power
RSI_SCREEN = 1.1  # and so is one whose residual supply index stays above this


def available(firm: Firm) -> Floats:
    """The MW that a firm can really deliver, by period and asset."""
    real = [not isinstance(asset, Load | VirtualPosition) for asset in firm.assets]
    return np.maximum(firm.highest, 0.0) * real


def capacities(firms: Iterable[Firm]) -> dict[str, float]:
    """Each seller's capacity: the sum of the most that each of its assets ever has available."""
    found = {firm.name: float(available(firm).max(axis=0).sum()) for firm in firms}
    return {name: mw for name, mw in found.items() if mw > 0}


def hhi(firms: Collection[Firm]) -> float:
    """The Herfindahl-Hirschman index of capacity, from 0 to 10,000.

    A fringe's capacity is part of the market's, but its many small shares add nothing.
    """
    capacity = capacities(firms)
    total, single = sum(capacity.values()), {firm.name for firm in firms if not firm.is_fringe}
    return float(sum((100 * mw / total) ** 2 for name, mw in capacity.items() if name in single))


def is_store(asset: Asset) -> bool:
    """Whether it is storage, as stated or at its opportunity costs."""
    return asset.energy_limited or isinstance(asset, HourlyStore)


def load(firms: Iterable[Firm], at_cost: Clearing) -> Floats:
    """The MW that are bought at cost or go unserved, net of loads that feed in. Charging is not load."""
    total = at_cost.unserved
    for firm in firms:
        bought = -firm.outcome_of(at_cost).injection
        is_load = [isinstance(asset, Load) for asset in firm.assets]
        counts = [not is_store(asset) for asset in firm.assets]
        total = total + np.where(is_load, bought, np.maximum(bought, 0.0)) @ np.array(counts)
    return total


def screens_passed(share: float, min_rsi: float) -> list[str]:
    """Which of the usual screens would find nothing wrong with a firm."""
    passed = {"share": round(share, 9) < SHARE_SCREEN, "rsi": round(min_rsi, 9) > RSI_SCREEN}
    return [name for name, passes in passed.items() if passes]
