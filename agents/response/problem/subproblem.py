"""A task as plain arrays, with no firm or market behind it, so that any process can solve it."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from nashgrid.agents.firm.beliefs import Risk
from nashgrid.agents.firm.firm_period import FirmPeriod
from nashgrid.agents.response.problem.plan import Bound, Move, Plan, Task
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets import Rules
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.blocks import Blocks

SLIVER = 1e-6  # the share of its MW that a firm gives up to get the better price at a kink
PRICE_NOISE = 1e-6  # prices closer than this are equal


class Conditions(NamedTuple):
    """What the rules for offers imply: `sign` x injection >= `sign` x `mw` at each `asset`,
    wherever `sign` x its price is above `sign` x `price`.

    So a buyer takes nothing above the cap (+1), and a seller gives nothing below the floor (-1).
    """

    asset: Ints
    sign: Floats
    price: Floats
    mw: Floats

    def shortfall(self, injection: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The MW by which each falls short, and how far past its own price the price is."""
        return (
            self.sign * (self.mw - injection[self.asset]),
            self.sign * (prices[self.asset] - self.price),
        )


@dataclass(frozen=True, eq=False)
class Case:
    """The firm in one period and scenario. `site` is each asset's position among its `nodes`.

    `offerable` is the least and the most that each asset may offer to inject, whatever its limits.
    """

    level: LowerLevel
    rules: Rules
    nodes: Ints
    site: Ints
    firm: FirmPeriod
    others: Blocks
    outcomes: Floats
    offerable: Floats

    @cached_property
    def key(self) -> bytes:
        """A digest that is equal for equal cases of one firm."""
        arrays = self.outcomes.tobytes() + self.offerable.tobytes()
        return blake2b(self.firm.key + self.level.key + self.others.key + arrays).digest()

    @cached_property
    def depends_on_price_rule(self) -> bool:
        """Whether the firm may be unable to get the best for it of the prices that clear.

        Any other firm gets them by holding back a sliver. With reserves, an asset's offers bear on
        prices in more ways than the proofs of that rule know of, so every price that clears counts.
        """
        exposed = self.firm.position.any() or self.firm.exposed or self.firm.must_offer
        return bool(exposed) and not self.level.unpaid

    @cached_property
    def to_nodes(self) -> Floats:
        """The matrix that sums assets by node."""
        return 1.0 * (self.site == np.arange(len(self.nodes))[:, None])

    @cached_property
    def injection(self) -> Floats:
        """`injection @ x` is by node."""
        return self.to_nodes @ self.firm.injection

    @cached_property
    def hedged(self) -> Floats:
        """The injection by node at which prices do not matter to the firm: what it has sold forward."""
        return -self.to_nodes @ (self.firm.position + self.outcomes @ self.firm.exposure[..., 0])

    @cached_property
    def conditions(self) -> Conditions:
        """Those of the floor, the cap and mitigation."""
        lowest, highest = self.firm.span(self.firm.injection)
        sells, buys = np.flatnonzero(highest > 0), np.flatnonzero(lowest < 0)
        sign = np.repeat([-1.0, 1.0], [len(sells), len(buys)])
        price = np.where(sign < 0, self.rules.price_floor, self.rules.price_cap)
        must = self.firm.must_offer
        return Conditions(
            np.r_[sells, buys, must.asset],
            np.r_[sign, np.ones(len(must.asset))],
            np.r_[price, must.price],
            np.r_[np.zeros(len(sign)), must.mw],
        )

    def profits(self, x: Floats, prices: Floats) -> Floats:
        """The profit in each of the firm's own outcomes, at prices by asset."""
        firm_period = self.firm
        paid = (firm_period.injection + firm_period.exposure) @ x + firm_period.position
        return paid @ prices + firm_period.fixed_payment - firm_period.cost @ x

    def charged(self, charge: Floats) -> "Case":
        """The same with a further cost on each of the firm's variables."""
        return replace(self, firm=replace(self.firm, cost=self.firm.cost + charge))


@dataclass(frozen=True, eq=False)
class Point:
    """The firm's variables in each case of a subproblem, its prices by asset, and their objective."""

    x: list[Floats]
    prices: Floats
    value: float


@dataclass(frozen=True, eq=False)
class Subproblem:
    """`cases` run through the scenarios, period after period. `links` hold in each scenario."""

    cases: list[Case]
    probabilities: Floats
    links: Rows
    one_sided: Bools
    risk: Risk | None = None

    @classmethod
    def of(cls, problem: Problem, situation: Situation, task: Task) -> "Subproblem":
        """Where risk does not count, the firm's own outcomes are replaced by their mean."""
        cases = []
        for t in task.periods:
            firm_period, outcomes = problem.upper.period(t), problem.firm.outcomes
            if not task.risk and len(outcomes) > 1:
                cost, exposure = (
                    outcomes @ firm_period.cost,
                    np.tensordot(outcomes, firm_period.exposure, 1),
                )
                firm_period = replace(firm_period, cost=cost[None], exposure=exposure[None])
                outcomes = np.ones(1)
            setting = situation.levels[t], problem.rules, problem.nodes, problem.site
            own = outcomes, problem.offerable(t)
            cases += [Case(*setting, firm_period, others, *own) for others in situation.others[t]]
        links = problem.upper.links_within(task.periods)
        return cls(cases, situation.probabilities, links, problem.one_sided, task.risk)

    @classmethod
    def alone(cls, case: Case) -> "Subproblem":
        """One case, tied to nothing."""
        no_links = Rows.stacked([], len(case.firm.lower))
        return cls([case], np.ones(1), no_links, np.zeros(len(case.site), bool))

    @cached_property
    def grid(self) -> Ints:
        """The number of each case, by period and scenario."""
        return np.arange(len(self.cases)).reshape(-1, len(self.probabilities))

    @cached_property
    def chances(self) -> Floats:
        """The probability of each case."""
        return np.tile(self.probabilities, len(self.grid))

    def add_links(self, program: Program, x: list[Ints]) -> Ints:
        """Add the links over the columns of each case. Returns their rows, by scenario."""
        days = (np.concatenate([x[c] for c in day]) for day in self.grid.T)
        return np.array([program.impose(self.links, day) for day in days])

    def injections(self, x: list[Floats]) -> Floats:
        """By case and asset."""
        return np.array([c.firm.injection @ own for c, own in zip(self.cases, x, strict=True)])

    def point(self, x: list[Floats], prices: Floats) -> Point | None:
        """With its objective, or None if it breaks a link or no offers could deliver it."""
        for day in self.grid.T if len(self.links.lower) else ():
            activity = self.links.matrix @ np.concatenate([x[c] for c in day])
            if np.maximum(self.links.lower - activity, activity - self.links.upper).max() > (
                MW_TOLERANCE / 2
            ):
                return None
        if not self._offerable(self.injections(x), prices):
            return None
        each = np.array([case.profits(x[c], prices[c]) for c, case in enumerate(self.cases)])
        chances = np.outer(self.probabilities, self.cases[0].outcomes)
        profits = each[self.grid].sum(axis=0)
        value = self.risk.objective(profits, chances) if self.risk else (profits * chances).sum()
        return Point(x, prices, float(value))

    def plan(self, point: Point | None, bound: float = np.inf) -> Plan:
        """The same in the form that offers are fitted to."""
        if point is None:
            return Plan(None, bound=Bound(bound))
        injection = self.injections(point.x)
        moves = [
            Move(np.array([point.x[c] for c in own]), injection[own], point.prices[own])
            for own in self.grid
        ]
        return Plan(moves, point.value, Bound(bound))

    def _offerable(self, injection: Floats, prices: Floats) -> bool:
        """Whether rising curves that keep the rules for offers pass through every scenario."""
        noise = MW_TOLERANCE + 2 * SLIVER * np.abs(injection).sum(axis=1).max()
        for case, mw, price in zip(self.cases, injection, prices, strict=True):
            short, past = case.conditions.shortfall(mw, price)
            if ((short > noise) & (past > PRICE_NOISE)).any():
                return False
        if len(self.probabilities) == 1:
            return True
        mw, price = injection[self.grid], prices[self.grid]
        more = mw[:, :, None] > mw[:, None] + noise
        cheaper = price[:, :, None] < price[:, None] - PRICE_NOISE
        rules = self.cases[0].rules  # past its limits, an asset is at the end of its curve
        cheaper |= (price < rules.price_floor - PRICE_NOISE)[:, :, None]
        cheaper |= (price > rules.price_cap + PRICE_NOISE)[:, None]
        both = (mw > MW_TOLERANCE).any(axis=1) & (mw < -MW_TOLERANCE).any(axis=1)
        return not ((more & cheaper).any() or (both & self.one_sided).any())


def better(one: Point | None, other: Point | None) -> Point | None:
    """The one with the higher objective, or the first of two equal ones."""
    return other if one is None or (other is not None and other.value > one.value) else one
