"""Side payments to sellers whom the prices leave short."""

from typing import Literal

import numpy as np

from nashgrid.markets.designs.commitment.day import Day
from nashgrid.markets.designs.commitment.prices import SelfSchedule
from nashgrid.markets.numerics.arrays import Floats, totals
from nashgrid.markets.trade.ancillary.awards import Awards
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
    holdings = {(day.units[i].agent, day.units[i].name): own for i, own in day.holdings.items()}
    paid, bought, awards = {}, {}, clearing.reserves
    for agent, offers in day.offers.items():
        names = np.unique([*offers.asset, *(name for owner, name in holdings if owner == agent)])
        asset = np.searchsorted(names, offers.asset.astype(str))
        margin, accepted = clearing.offer_prices(agent) - offers.price, clearing.accepted[agent]
        sums = (margin * accepted, np.maximum(margin, 0) * offers.mw)
        earned, possible = (totals(asset, s * (offers.side == "sell"), len(names)) for s in sums)
        taken: Floats = totals(asset, np.maximum(-accepted, 0), len(names))
        for a, name in enumerate(names.tolist()):
            profit, best = earned[a], possible[a] if rule == "lost_opportunity" else 0.0
            if unit := units.get((agent, name)):
                profit = (margin * accepted)[asset == a].sum() + _on_reserves(awards, agent, name)
                if commitment := unit.terms.commitment:
                    profit -= commitment.cost(clearing.on[agent, name]).sum()
                if rule == "lost_opportunity":
                    held = holdings.get((agent, name)), awards.prices if awards else None
                    best = SelfSchedule(unit, *held).best(prices)[0]
            paid[agent, name], bought[agent, name] = max(float(best - profit), 0.0), float(taken[a])
    each = sum(paid.values()) / sum(bought.values()) if any(bought.values()) else 0.0
    return {key: amount - each * bought[key] for key, amount in paid.items()}


def _on_reserves(awards: Awards | None, agent: str, asset: str) -> float:
    """What an asset earns on reserves, beyond their stated cost."""
    if awards is None or not len(offers := awards.offers[agent]):
        return 0.0
    product = offers.labels("product").numbered({name: i for i, name in enumerate(awards.products)})
    margin = awards.prices[offers.period - 1, product] - offers.price
    return float((margin * awards.accepted[agent])[offers.asset == asset].sum())
