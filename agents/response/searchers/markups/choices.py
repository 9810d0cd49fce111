"""A grid of markups as the choices that an agent's regret is measured over."""

import math

from nashgrid.agents.response.problem.standing import Proof, Standing
from nashgrid.agents.response.problem.turn import Turn
from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.agents.response.searchers.markups.search import Curve, Search
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo

_SAME_SHARE, _SAME_AMOUNT = 1e-7, 1e-5  # an interpolated payoff this near a real one is confirmed


class MarkupChoices:
    """With `every_point`, each markup is really cleared. `last` is the curve of the last standing."""

    def __init__(
        self,
        grid: Grid | None = None,
        count_uplift: bool = True,
        every_point: bool = False,
        time_limit: float = 300.0,
    ) -> None:
        self.grid = grid or Grid(2.0, 0.01, "variable")
        self._count_uplift, self._every_point = count_uplift, every_point
        self._time_limit = time_limit
        self._curves: Memo[Curve] = Memo(4)
        self.last: Curve | None = None
        self.proved = False

    def search(self, turn: Turn) -> Search:
        """The search for the best markup in one turn."""
        return Search(turn, self.grid, self._count_uplift)

    def budget(self, turn: Turn) -> Budget:
        """That of a search that starts now."""
        return turn.budget.at_most(self._time_limit)

    def curve(self, turn: Turn) -> Curve:
        """The payoff against the markup."""
        if (known := self._curves.get(turn.key)) is not None:
            return known
        search = self.search(turn)
        find = search.enumerate if self._every_point else search.trace
        return self._curves.keep(turn.key, find(self.budget(turn)))

    def standing(self, turn: Turn) -> Standing:
        """The payoff of the last offers, and what the best markup earns more."""
        search, curve = self.search(turn), self.curve(turn)
        now = search.counted(turn.now.outcome)
        best = search.counted(turn.outcome(search.offers(curve.points[curve.best]))).payoff
        promised = float(curve.payoffs[curve.best])
        confirmed = math.isclose(best, promised, rel_tol=_SAME_SHARE, abs_tol=_SAME_AMOUNT)
        self.last, self.proved = curve, curve.proved and confirmed
        regret = max(best - now.payoff, 0.0) if self.proved else math.inf
        at_fault = bool(now.at_fault and curve.keeps.any())
        allowance = turn.problem.allowance(now.payoff)
        proof: Proof = "checked" if turn.problem.provable else "solver"
        gain = max(best - now.payoff, 0.0)
        return Standing(now.payoff, regret, allowance, str(self.grid), at_fault, gain, proof)
