"""The load that cannot be served without a firm, and the lines that keep others from serving it."""

from typing import NamedTuple

import numpy as np

from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.dispatch.shortfall import Shortfall
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.market import Market
from nashgrid.sim.analysis.screens import is_store


class Need(NamedTuple):
    """The further MW unserved without a firm, those that lines cut off, and the lines that do."""

    mw: float
    grid_mw: float
    lines: list[str]


def supply_and_load(firm: Firm, at_cost: Clearing) -> Offers:
    """Its offers at cost. A store supplies what it then discharges, and its charging is not load."""
    offers, accepted = at_cost.offers[firm.name], at_cost.accepted[firm.name]
    if not (names := [asset.name for asset in firm.assets if is_store(asset)]):
        return offers
    stores = np.isin(offers.asset, names)
    return offers.replace(mw=np.where(stores, np.maximum(accepted, 0.0), offers.mw))


def needs(shortfall: Shortfall, name: str) -> list[Need]:
    """How much each period needs the named firm."""
    with_it, without = shortfall.without({}), shortfall.explained({name: True})
    further = without.mw - with_it
    for_want_of_plant = np.maximum(without.mw_with_no_limits - with_it, 0.0)
    grid_mw = np.maximum(further - for_want_of_plant, 0.0)
    return [
        Need(mw, cut_off, lines if cut_off > MW_TOLERANCE else [])
        if mw > MW_TOLERANCE
        else Need(0.0, 0.0, [])
        for mw, cut_off, lines in zip(
            further.tolist(), grid_mw.tolist(), without.lines, strict=True
        )
    ]


def reserve_needs(market: Market, firm: Firm, at_cost: Clearing) -> Floats:
    """By period, the further MW of reserve that are lacking if a firm offers none.

    Load that the operator then sheds, to free others' capacity for reserve, counts too.
    """
    if not len(reserves := firm.reserves_at_cost()):
        return np.zeros(at_cost.periods)
    withheld = at_cost.offers[firm.name] + reserves.replace(mw=0.0)
    before, after = (
        own.unserved + (own.reserves.shortage.sum(axis=1) if own.reserves else 0.0)
        for own in (at_cost, market.clear({**at_cost.offers, firm.name: withheld}))
    )
    return np.where(after - before > MW_TOLERANCE, after - before, 0.0)
