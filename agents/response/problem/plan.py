"""What a method is asked for, and what it gives."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from nashgrid.agents.firm.beliefs import Risk
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.tolerances import Units, money_noise

# How far a method goes: good offers alone, a bound well within the allowance, or far within it.
Aim = Literal["search", "proof", "fine"]


@dataclass(frozen=True)
class Task:
    """Consecutive periods, counted from 0, to plan together.

    With `risk` the objective includes CVaR. With `margin`, prices that must be in order, or
    inside the floor and cap, are so by that much; whole-tick offers can then always deliver them.
    """

    periods: range
    risk: Risk | None = None
    margin: float = 0.0
    aim: Aim = "proof"


@dataclass(frozen=True, eq=False)
class Move:
    """One period of a plan, with a row for each scenario: the firm's variables, and values by asset."""

    x: Floats
    injection: Floats
    prices: Floats


@dataclass(frozen=True)
class Bound:
    """The most that any plan earns. One that is `from_milp` is a solver's word, and not checked."""

    value: float = math.inf
    from_milp: bool = False

    @classmethod
    def total(cls, parts: Iterable[Bound]) -> Bound:
        """That of periods that are bounded apart."""
        each = list(parts)
        return cls(sum(part.value for part in each), any(part.from_milp for part in each))

    def or_lower(self, other: Bound) -> Bound:
        """The lower of two bounds on the same thing, or of two equal ones the checked one."""
        low, high = sorted((self, other), key=lambda bound: bound.value)
        equal = math.isfinite(high.value) and high.value - low.value <= money_noise(high.value)
        return high if equal and low.from_milp else low


@dataclass(frozen=True, eq=False)
class Plan:
    """Injections and the prices that they meet if every tie is won, and a bound on any plan.

    If it is `tight`, there is no call to look for a lower bound by other means.
    """

    moves: list[Move] | None
    objective: float = -math.inf
    bound: Bound = Bound()
    tight: bool = False

    def out_of(self, units: Units) -> Plan:
        """In real MW and money, from a plan in `units`. The firm's variables stay as they are."""
        moves = self.moves and [
            Move(move.x, move.injection * units.mw, move.prices * units.price)
            for move in self.moves
        ]
        bound = replace(self.bound, value=self.bound.value * units.money)
        return Plan(moves, self.objective * units.money, bound, self.tight)

    def or_better(self, other: Plan) -> Plan:
        """The moves of the better plan, or of `other` if they are equal, with the lower bound."""
        better = self.objective > other.objective + money_noise(self.objective) or not other.moves
        return replace(self if better else other, bound=self.bound.or_lower(other.bound))


class Planner(Protocol):
    """A searcher, a prover, or both in one. A searcher leaves the bound infinite."""

    def solve(self, situation: Situation, task: Task, budget: Budget) -> Plan:
        """The best plan for the task's periods, under the links among them alone."""
