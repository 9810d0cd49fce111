"""The market at cost, and what follows from it: storage's bids, contract cover and who is pivotal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nashgrid.agents.assets.contract import Contract
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.dispatch.shortfall import Shortfall
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import totals
from nashgrid.markets.trade.market import Market
from nashgrid.sim.play.price_takers import PriceTakers


def competitive_offers(market: Market, firms: Sequence[Firm]) -> dict[str, Offers]:
    """Everyone's offers at cost. Each store's part of them becomes its own offers at cost."""
    takers, rules = PriceTakers(market, firms), market.rules

    def at_cost() -> dict[str, Offers]:
        return {firm.name: firm.offers_at_cost() for firm in firms}

    if not takers.stores:
        return at_cost()
    schedule = None if market.design.commits_units else takers.schedule(at_cost())
    if schedule:
        bids = takers.bids(schedule.injection)
    else:
        bids = [store.offers_with_terms(rules) for _, store in takers.stores]
    for (firm, store), own in zip(takers.stores, bids, strict=True):
        firm.hold([replace(store, bids=own)])
    return takers.at_marginal_cost(at_cost(), schedule) if schedule else at_cost()


def sell_forward(firm: Firm, at_cost: Clearing) -> None:
    """Contract a firm's share of its competitive output, at each bus, at the competitive price."""
    injection, buses = firm.outcome_of(at_cost).injection, np.array([a.bus for a in firm.assets])
    output = {bus: injection[:, buses == bus].sum(axis=1) for bus in dict.fromkeys(buses.tolist())}
    names = {asset.name for asset in firm.assets}
    for bus, mw in output.items():
        name = f"cover@{bus}"
        while name in names:
            name += "'"
        if mw.any():
            firm.hold([Contract(name, bus, firm.cover_share * mw, at_cost.price(bus))])


def mitigate_the_pivotal(
    firms: Sequence[Firm], at_cost: Clearing, levels: Levels, suppliers: int
) -> None:
    """Mitigate each firm in the periods whose load needs it and the largest others: `suppliers` in all.

    The load is what is served at cost. Storage counts as supply for what it then discharges.
    A fringe is never pivotal, nor among the largest.
    """
    periods, stated = at_cost.periods, {}
    for firm in firms:
        offers, accepted = at_cost.offers[firm.name], at_cost.accepted[firm.name]
        stores = firm.assets.stores[firm.assets.positions(offers)]
        sells = offers.side == "sell"
        mw = np.where(stores, np.maximum(accepted, 0), np.where(sells, offers.mw, -accepted))
        stated[firm.name] = offers.replace(mw=mw, priced=sells)
    shortfall = Shortfall(levels, stated, periods)
    names = sorted(firm.name for firm in firms if not firm.is_fringe)
    sizes = [
        totals(stated[n].period - 1, np.maximum(stated[n].injection, 0), periods) for n in names
    ]
    rank = np.argsort(np.argsort(-np.array(sizes), axis=0, kind="stable"), axis=0)
    for firm in firms:
        pivotal = np.zeros(periods, bool)
        if not firm.is_fringe and len(firm.offers_to_mitigate()):
            among_others = rank - (rank > rank[names.index(firm.name)])
            absent = dict(zip(names, among_others < suppliers - 1, strict=True))
            pivotal = shortfall.without(absent | {firm.name: True}) > 0
        firm.mitigate_in(pivotal)
