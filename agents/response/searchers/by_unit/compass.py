"""A compass search over statements: take any step that pays, and halve the steps when none does."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from nashgrid.agents.response.problem.appraisal import Appraisal
from nashgrid.agents.response.problem.turn import Turn
from nashgrid.agents.response.searchers.by_unit.statement import Scope, Statement, Statements
from nashgrid.agents.response.searchers.markups.choices import MarkupChoices
from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.markets import InputError, Offers, SolverError
from nashgrid.markets.numerics.budget import Budget

# The way in which each number moves. Some changes pay only together: a markup is made whole only on
# the output that a minimum forces, and low fixed costs keep a dear unit on line.
_DIRECTIONS: tuple[Mapping[str, int], ...] = (
    {"markup": 1},
    {"markup": 1, "min_mw": 1},
    {"min_mw": 1},
    {"no_load_markup": 1},
    {"start_markup": 1},
    {"markup": 1, "no_load_markup": -1, "start_markup": -1},
    *({field: -1} for field in ("markup", "min_mw", "no_load_markup", "start_markup")),
)
_FOR_ONE_MARKUP = 1 / 3  # the share of the time in which the best common markup is sought
_DIGITS = 9


@dataclass(frozen=True)
class Trial:
    """Some statements, their offers, and what those earn when really cleared."""

    statements: Statements
    offers: Offers
    appraisal: Appraisal


@dataclass(frozen=True)
class Found:
    """The best of so many `trials`. It is `finished` if the steps ran out before the time did."""

    best: Trial
    trials: int
    finished: bool


class Compass:
    """It starts from the best common markup on `grid`, so it earns no less than that does."""

    def __init__(self, turn: Turn, grid: Grid, budget: Budget) -> None:
        self._turn, self._grid, self._budget = turn, grid, budget
        problem = turn.problem
        self._scope = Scope(problem.firm, grid.most, problem.market.design.commits_units)
        self._tried: dict[bytes, Appraisal | None] = {}

    def search(self, last: Statements | None = None) -> Found:
        """Climb from the truth, from the best markup and from the `last` statements: best first."""
        offers = self._scope.offers(self._scope.truth)
        best = Trial(self._scope.truth, offers, self._turn.appraise(offers))
        self._tried[offers.key] = best.appraisal
        markup, finished = self._best_markup()
        others = [markup] + [last] * bool(last and last.keys() == markup.keys())
        starts = [best, *filter(None, (self._try(own) for own in others if own))]
        starts.sort(key=lambda own: (own.appraisal.at_fault, -own.appraisal.payoff))
        for start in starts:
            if (top := self._climb(start)).appraisal.beats(best.appraisal):
                best = top
        return Found(best, len(self._tried), finished and not self._budget.spent)

    def _best_markup(self) -> tuple[Statements, bool]:
        """Its statements, and whether the whole grid was covered."""
        if self._budget.spent:
            return self._scope.truth, False
        turn = replace(self._turn, budget=self._budget.share(_FOR_ONE_MARKUP))
        curve = MarkupChoices(self._grid, time_limit=np.inf).curve(turn)
        return self._scope.marked_up(self._grid.factor(curve.points[curve.best])), curve.proved

    def _climb(self, best: Trial) -> Trial:
        """Go from the longest steps to the shortest, and again until none of any length pays."""
        while True:
            before = best
            for length in self._lengths():
                for names in self._groups(best):
                    for direction in (*_DIRECTIONS, *[None] * (length == 1)):
                        if self._budget.spent:
                            return best
                        trial = self._try(self._moved(best.statements, names, direction, length))
                        if trial and trial.appraisal.beats(best.appraisal):
                            best = trial
            if best is before:
                return best

    def _lengths(self) -> Iterator[float]:
        """As shares of each number's range."""
        length = 1.0
        yield length
        while length > self._grid.step:
            yield (length := length / 2)

    def _groups(self, best: Trial) -> list[list[str]]:
        """All the assets together, and then each alone: those that sell the most first."""
        firm = self._turn.problem.firm
        sold = best.appraisal.outcome.injection.clip(0).sum(axis=(0, 1)).round(3)
        by_name = {asset.name: mwh for asset, mwh in zip(firm.assets, sold, strict=True)}
        names = sorted(self._scope.truth, key=lambda name: -by_name[name])
        return [names] * (len(names) > 1) + [[name] for name in names]

    def _moved(
        self,
        statements: Statements,
        names: list[str],
        direction: Mapping[str, int] | None,
        length: float,
    ) -> Statements:
        """One step for some assets. With no `direction`, they are withdrawn, or offered again."""

        def moved(own: Statement, ranges: Mapping[str, tuple[float, float]]) -> Statement:
            if direction is None:
                return own._replace(offered=not own.offered)
            numbers = own._asdict()
            for field in direction.keys() & ranges.keys() if own.offered else ():
                least, most = ranges[field]
                stepped = numbers[field] + direction[field] * length * (most - least)
                numbers[field] = min(max(round(stepped, _DIGITS), least), most)
            return Statement(**numbers)

        changed = {name: moved(statements[name], self._scope.ranges[name]) for name in names}
        return {**statements, **changed}

    def _try(self, statements: Statements) -> Trial | None:
        """None if the operator can schedule no day with them, or finds none in its time."""
        offers = self._scope.offers(statements)
        if offers.key not in self._tried:
            try:
                self._tried[offers.key] = self._turn.appraise(offers)
            except (InputError, SolverError):
                self._tried[offers.key] = None
        appraisal = self._tried[offers.key]
        return Trial(statements, offers, appraisal) if appraisal else None
