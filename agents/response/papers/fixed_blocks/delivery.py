"""From a plan that counts on ties to offers that really clear that way."""

import numpy as np

from nashgrid.agents.response.papers.fixed_blocks.program import PricedPeriod
from nashgrid.agents.response.problem.turn import Turn
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.tolerances import MONEY_GAP, MW_TOLERANCE

_SHIFTS = (-3, -2, -1, 0, 1, 2)  # ticks from the price that a block was planned at
_MOST_PASSES = 3


def deliver(turn: Turn, blocks: list[Offers], plan: list[PricedPeriod]) -> Offers:
    """Shift one block at a time by a few ticks, in the periods where that brings the plan nearer."""
    problem, rules = turn.problem, turn.problem.rules
    offers = Offers.join(
        [b.replace(mw=p.mw, price=p.price) for b, p in zip(blocks, plan, strict=True)]
    )
    offers = offers.where(offers.mw > MW_TOLERANCE)
    planned = np.array([rules.ticks_down(price) for price in offers.price], int)
    place = np.arange(len(offers)) - np.searchsorted(offers.period, offers.period)
    injection = np.stack([p.x @ problem.upper.period(t).injection.T for t, p in enumerate(plan)], 1)
    prices = np.stack([period.market_price for period in plan], axis=1)[..., None]

    def shifted(shifts: Ints) -> Offers:
        return offers.replace(price=[rules.price_of(int(ticks)) for ticks in planned + shifts])

    def missed(shifts: Ints) -> Floats:
        """By period, the money at stake in the MW and the prices that are not as planned."""
        real = turn.appraise(shifted(shifts)).outcome
        mw = np.abs(real.injection - injection) * (np.abs(prices) + 1)
        return (mw + np.abs((real.prices - prices) * injection)).sum(axis=(0, 2))

    shifts = np.full(len(offers), -1)
    least = missed(shifts)
    for _ in range(_MOST_PASSES):
        before = shifts
        for block in range(place.max(initial=-1) + 1):
            for shift in _SHIFTS:
                now = missed(trial := np.where(place == block, shift, shifts))
                nearer = now < least - MONEY_GAP
                shifts = np.where(nearer[offers.period - 1], trial, shifts)
                least = np.where(nearer, now, least)
        if np.array_equal(before, shifts):
            break
    return shifted(shifts)
