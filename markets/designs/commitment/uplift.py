"""Side payments to sellers whom the prices leave short."""

from typing import Literal

import numpy as np

from nashgrid.markets.designs.commitment.day import Day
from nashgrid.markets.designs.commitment.prices import SelfSchedule
from nashgrid.markets.numerics.arrays import Floats, totals
from nashgrid.markets.trade.clearing import Clearing

Uplift = Literal["none", "make_whole", "lost_opportunity"]


def side_payments(
    day: Day, clearing: Clearing, prices: Floats, rule: Uplift
) -> dict[tuple[str, str], float]:
    """By agent and asset, for the whole day and at stated costs, which are all the operator knows.

    Buyers pay for them in proportion to the MWh that they buy, so those amounts are negative.
    `prices` are by period and node.
    """
    if rule == "none":
        return {}
    units = {(unit.agent, unit.name): unit for unit in day.units}
    paid, bought = {}, {}
    for agent, offers in day.offers.items():
        names, asset = np.unique(offers.asset, return_inverse=True)
        margin, accepted = clearing.offer_prices(agent) - offers.price, clearing.accepted[agent]
        sums = (margin * accepted, np.maximum(margin, 0) * offers.mw)
        earned, possible = (totals(asset, s * (offers.side == "sell"), len(names)) for s in sums)
        taken: Floats = totals(asset, np.maximum(-accepted, 0), len(names))
        for a, name in enumerate(names):
            profit, best = earned[a], possible[a] if rule == "lost_opportunity" else 0.0
            if unit := units.get((agent, name)):
                profit = (margin * accepted)[asset == a].sum()
                if commitment := unit.terms.commitment:
                    profit -= commitment.cost(clearing.on[agent, name]).sum()
                if rule == "lost_opportunity":
                    best = SelfSchedule(unit).best(prices)[0]
            paid[agent, name], bought[agent, name] = max(float(best - profit), 0.0), float(taken[a])
    each = sum(paid.values()) / sum(bought.values()) if any(bought.values()) else 0.0
    return {key: amount - each * bought[key] for key, amount in paid.items()}
