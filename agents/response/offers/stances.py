"""Other ways to state a best response. They earn the same, but leave the rivals other choices."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from nashgrid.agents.firm.ancillary.with_reserves import stated_in_full
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.response.offers.stacks import Stacks
from nashgrid.agents.response.offers.ticks import prices_of, ticks_beyond, ticks_reaching
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.tolerances import MW_DUST, MW_TOLERANCE

Stance = Literal["withhold", "backstop", "limit", "firm", "standby", "quantity", "price", "cleared"]
STANCES: tuple[Stance, ...] = ("withhold", "backstop", "limit", "firm")  # those of plain restarts


def restated(firm: Firm, offers: Offers, outcome: Outcome, stances: Sequence[Stance]) -> Offers:
    """`offers` in a stance for each period. `outcome` is how they clear, by scenario.

    For a seller, as follows. A buyer mirrors it.

    | Stance | What always clears | What never does |
    |---|---|---|
    | withhold | As it is | As it is: a fitted best response leaves it out |
    | cleared | As it is | Not offered |
    | backstop | As it is | A tick above the price, or at cost if that is more |
    | standby | As it is | The same, and at the cap if the price is the cap |
    | price | At the price | As for backstop |
    | limit | As it is | A tick above the price, whatever it costs |
    | firm | At the floor | The same |
    | quantity | At the floor | Not offered |
    """
    by_period, offers = np.array(stances), stated_in_full(firm, offers, withheld=False)

    def among(stacks: Stacks, *names: Stance) -> Bools:
        return np.isin(by_period, names)[stacks.period]

    curves = firm.cost_curves()
    curves = curves.where((by_period != "withhold")[curves.period - 1])
    stated, true = Stacks.of(firm, offers), Stacks.of(firm, curves)
    always, sometimes = _cleared(
        firm, stated, outcome, among(stated, "firm", "quantity"), among(stated, "price")
    )
    spare = _spare(firm, true, outcome, among(true, "limit", "firm"), among(true, "standby"))
    parts = [
        (stated, always, ~among(stated, "withhold")),
        (stated, sometimes, ~among(stated, "withhold")),
        (true, spare, ~among(true, "withhold", "quantity", "cleared")),
    ]
    kept = [offers.where(by_period[offers.period - 1] == "withhold")]
    places = [2 * len(firm.assets) * (kept[0].period - 1)]
    for stacks, part, wanted in parts:
        kept.append(part.where(rows := wanted & (part.mw > MW_DUST)))
        places.append(stacks.stack[rows])
    order = np.argsort(np.concatenate(places), kind="stable")
    return stated_in_full(firm, Offers.join(kept).where(order), withheld=True).with_terms(
        offers.terms
    )


def at_cost_if_cleared(firm: Firm, outcome: Outcome, periods: Bools) -> Offers:
    """The firm's true blocks in some periods, each as near to its cost as clears in one scenario."""
    rules, true = firm.rules, firm.cost_curves()
    true = true.where(periods[true.period - 1])
    sign = np.where(true.injection < 0, -1, 1)
    paid = outcome.prices[0, true.period - 1, firm.assets.positions(true)]
    inside, cost = ticks_beyond(rules, paid, -sign), ticks_reaching(rules, true.price, sign)
    price = prices_of(rules, sign * np.minimum(sign * inside, sign * cost))
    return true.replace(price=np.where(true.priced, price, true.price))


def _cleared(
    firm: Firm, stated: Stacks, outcome: Outcome, at_any_price: Bools, at_the_price: Bools
) -> tuple[Offers, Offers]:
    """The part of each stated block that clears in every scenario, and the part that does in some."""
    rules, sign, blocks = firm.rules, stated.sign, stated.offers
    taken = np.maximum(sign * stated.each(outcome.injection), 0)
    least, most = taken.min(axis=0), taken.max(axis=0)
    price = blocks.price.copy()
    extreme = np.where(sign > 0, rules.price_floor, rules.price_cap)
    worst = sign * (sign * stated.each(outcome.prices)).min(axis=0)
    at_the_price = at_the_price & blocks.priced
    for rows, ticks in (
        (at_any_price, ticks_reaching(rules, extreme[at_any_price], sign[at_any_price])),
        (at_the_price, ticks_reaching(rules, worst[at_the_price], -sign[at_the_price])),
    ):
        price[rows] = prices_of(rules, ticks)
    always = blocks.replace(mw=stated.between(0.0, least), price=price, priced=blocks.priced)
    return always, blocks.replace(mw=stated.between(least, most))


def _spare(
    firm: Firm, true: Stacks, outcome: Outcome, at_any_cost: Bools, at_the_cap: Bools
) -> Offers:
    """What never clears of each true block, just beyond the price, or 0 MW if it cannot be."""
    rules, sign, assets = firm.rules, true.sign, firm.assets
    taken = (sign * true.each(outcome.injection)).max(axis=0)
    capacity = np.where(sign > 0, true.each(assets.highest), -true.each(assets.lowest))
    best = sign * (sign * true.each(outcome.prices)).max(axis=0)
    beyond, cost = ticks_beyond(rules, best, sign), ticks_reaching(rules, true.offers.price, sign)
    ticks = np.where(at_any_cost, beyond, sign * np.maximum(sign * beyond, sign * cost))
    price: Floats = prices_of(rules, ticks)
    covers_cost = sign * (price - true.offers.price) > -rules.tick
    offered = np.where(at_the_cap, covers_cost, sign * (price - best) > 0)
    offered &= ~(assets.one_sided[true.asset] & (taken <= MW_TOLERANCE))
    offered &= ~assets.stores[true.asset]
    return true.offers.replace(
        mw=true.between(np.maximum(taken, 0), capacity) * offered,
        price=price,
        bus=np.array([asset.bus for asset in assets], object)[true.asset],
        priced=True,
    )
