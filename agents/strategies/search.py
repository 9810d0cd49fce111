"""The `search` strategy."""

import math
from typing import Any

import pandas as pd

from nashgrid.agents.core.strategy import BuiltInStrategy
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.agents.response.problem.turn import Turn
from nashgrid.agents.response.searchers.by_unit.compass import Compass, Found
from nashgrid.agents.response.searchers.by_unit.statement import table_of
from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.markets import InputError, Offers
from nashgrid.markets.numerics.memo import Memo


class Search(BuiltInStrategy):
    """Vary each unit's markup, start and no-load costs, minimum output, and whether it is offered.

    No cost is stated at more than `max` times the truth. `step` is that of the grid of markups from
    which it starts, and its finest step as a share of a number's range. `time_limit` is in seconds
    for each search. It needs only real clearings, and proves nothing.
    """

    name = "search"

    def __init__(self, max: float = 2.0, step: float = 0.01, time_limit: float = 120.0) -> None:
        if not time_limit > 0:
            raise InputError("a search needs a `time_limit` above 0")
        self._grid, self._time_limit = Grid(max, step, "variable"), time_limit
        self._searches: Memo[Found] = Memo(4)
        self._played: Found | None = None

    def bid(self, agent: Firm, market: MarketView) -> Offers:
        """After its first move, it keeps its offers unless it gains more than its allowance."""
        turn = market.optimiser
        found, now = self._found(turn), turn.now
        gain, then = found.best.appraisal.payoff - now.payoff, found.best.appraisal
        worth_it = gain > turn.problem.allowance(now.payoff) or now.at_fault != then.at_fault
        if self._played and not (then.beats(now) and worth_it):
            return market.offers
        self._played = found
        return found.best.offers

    def standing(self, turn: Turn) -> Standing:
        """The payoff of the last offers and the gain that a search finds, with no bound on it."""
        now, best = turn.now, self._found(turn).best.appraisal
        gain = max(best.payoff - now.payoff, 0.0) if best.beats(now) else 0.0
        allowance, at_fault = turn.problem.allowance(now.payoff), now.at_fault > best.at_fault
        return Standing(now.payoff, math.inf, allowance, at_fault=at_fault, gain_found=gain)

    def decision(self) -> dict[str, Any]:
        played = self._played
        return {"trials": played.trials, "finished": played.finished} if played else {}

    def result_tables(self) -> dict[str, pd.DataFrame]:
        return {"stated": table_of(self._played.best.statements)} if self._played else {}

    def _found(self, turn: Turn) -> Found:
        if known := self._searches.get(turn.key):
            return known
        compass = Compass(turn, self._grid, turn.budget.at_most(self._time_limit))
        last = self._played.best.statements if self._played else None
        return self._searches.keep(turn.key, compass.search(last))
