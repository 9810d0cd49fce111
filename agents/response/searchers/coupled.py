"""Search periods and scenarios together, where links or one offer curve tie them."""

import numpy as np

from nashgrid.agents.response.problem.subproblem import Point, better
from nashgrid.agents.response.searchers.climb import LAST_SHARES, SHARES, Climb
from nashgrid.agents.response.searchers.trials import Judge
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget

_STARTS = (0.3, 1.0)  # fewer than for one case, as each step clears them all


def search_together(
    judge: Judge, apart: Floats, budget: Budget
) -> tuple[Point | None, list[Floats]]:
    """The best point found, and some guesses at the links' prices, by scenario and link.

    `apart` are the best injections, by case and bus, when nothing ties the cases. Across scenarios
    the firm first injects the same in all, which one curve always delivers. Then it may inject
    more where that plan meets a higher price.
    """
    sub = judge.sub

    def climbed(climb: Climb) -> Climb:
        climb.from_cost(_STARTS)
        for shares in (LAST_SHARES, SHARES[2:]):
            climb.up_from(apart, shares)
        if climb.best:
            climb.up_from(climb.by_node(climb.best.x), LAST_SHARES)
        return climb

    climb = climbed(Climb(judge, budget))
    best = better(climb.best, judge.confirmed(judge.near(apart, budget)))
    if len(sub.probabilities) > 1:
        order = np.broadcast_to(sub.grid[0], (len(sub.grid), len(sub.one_sided), len(sub.grid[0])))
        if same := climbed(Climb(judge, budget, order, same=True)).best:
            order = np.argsort(same.prices[sub.grid].swapaxes(1, 2), axis=2, kind="stable")
            best = better(better(best, same), climbed(Climb(judge, budget, order)).best)
    return best, [climb.link_prices[s] for s in (0.5, LAST_SHARES[0]) if s in climb.link_prices]
