"""One firm's turn over both markets: better offers, and what any could earn."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.offers.stances import Stance
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.problem.standing import WEAKEST_FIRST, Standing
from nashgrid.agents.response.responder import Responder
from nashgrid.agents.response.second.delivery import delivered
from nashgrid.agents.response.second.joint import Joint, PeriodOptions
from nashgrid.agents.response.second.problem import TwoMarketProblem, Valued
from nashgrid.agents.response.second.stages import Bids
from nashgrid.agents.response.selection import in_stance
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.trade.by_period import changed_periods

OVER_BOTH = "all offers in both markets"
OVER_EACH = "all offers in one market at a time, with those in the other held"
_PASSES = 4  # of answering in the second market and then in the first
_SLACK = 0.25  # of the allowance: what may be lost in each market by leaving its offers as they are
_GRACE = 0.5  # seconds past the budget in which a map or a tie may still be finished


class TwoMarketResponder:
    """Holds what is worth keeping between a firm's turns.

    `by_market` is its last regret in each market alone, unless that was proved over both.
    If it was, `by_period` is that in each period.
    """

    def __init__(self, problem: TwoMarketProblem) -> None:
        self.problem = problem
        self.found: Memo[Valued] = Memo(2)  # by a wide search
        self.by_market: dict[str, float] = {}
        self.by_period: Floats | None = None

    @cached_property
    def joint(self) -> Joint | None:
        """The exact method, if the firm is small enough."""
        return Joint.of(self.problem)


@dataclass(frozen=True, eq=False)
class TwoMarketTurn:
    """`everyone` has the standing bids, the firm's own among them. Money is for an hour.

    New offers are stated in the first of the `stances` that costs the firm nothing.
    """

    responder: TwoMarketResponder
    everyone: Mapping[str, Bids]
    budget: Budget
    stances: tuple[Stance, ...] = ()

    @property
    def problem(self) -> TwoMarketProblem:
        """The firm and its markets."""
        return self.responder.problem

    @cached_property
    def now(self) -> Valued:
        """What the firm's last bids earn."""
        return self.problem.valued(self.everyone)

    def valued(self, bids: Bids) -> Valued:
        """What other bids would."""
        return self.problem.valued({**self.everyone, self.problem.firm.name: bids})

    # One market at a time.

    def in_first(self, own: Valued) -> Optimiser:
        """Its turn in the first market, with its offers in the second held."""
        return self._turn(own.in_first, self._offers(0), own.bids.first)

    def in_second(self, own: Valued, sold: Floats | None = None) -> list[Optimiser]:
        """Its turn in each outcome, with its expected sales in the first market held, or others."""
        problem = self.problem
        expected, prices = problem.expected_sales(own)
        sales = expected if sold is None else sold
        return [
            self._turn(problem.in_second(w, sales, prices), self._offers(w + 1), own.bids.second[w])
            for w in range(len(problem.physical))
        ]

    def _offers(self, stage: int) -> dict[str, Offers]:
        """Everyone's in the first market, which is 0, or in an outcome, counted from 1."""
        return {name: (own.first, *own.second)[stage] for name, own in self.everyone.items()}

    def _turn(self, responder: Responder, others: dict[str, Offers], own: Offers) -> Optimiser:
        return Optimiser.of(responder, others | {self.problem.firm.name: own}, self.budget)

    # Offers.

    def improved(self) -> Bids:
        """Better bids if the firm can gain more than its allowance, or else the last ones."""
        now, best = self.now, self.responder.found.get(self._key)
        if best is None or self.standing().settled:
            best = now if self.standing_so_far().may_be_settled else self._searched
        if best is now or not self.stances:
            return best.bids
        pairs = zip(
            (now.bids.first, *now.bids.second), (best.bids.first, *best.bids.second), strict=True
        )
        stated = self.restated(
            best, [changed_periods(*own, self.problem.firm.periods) for own in pairs]
        )
        return (stated if stated.beats(now) else best).bids

    def restated(self, own: Valued, periods: Sequence[Bools]) -> Valued:
        """Some bids in the turn's stances, in some periods of each market."""

        def stated(turn: Optimiser, when: Bools) -> Offers:
            return in_stance(turn, turn.offers, self.stances, when) if when.any() else turn.offers

        with self.problem.plain.troubles.counting_failures():
            if second := tuple(map(stated, self.in_second(own), periods[1:])):
                own = self.valued(own.bids._replace(second=second))
            first = stated(self.in_first(own), periods[0])
            return self.valued(own.bids._replace(first=first))
        return own

    def gain_found(self) -> float:
        """What the best bids found, really cleared, earn more than the last ones."""
        now, best = self.now, [self._searched, self.responder.found.get(self._key) or self.now]
        if self._options:
            best.append(self._jointly(np.zeros(self.problem.firm.periods)))
        elif response := self.in_first(now).search():
            best.append(self.valued(now.bids._replace(first=response.offers)))
        return max(map(self._gain, best))

    def _gain(self, other: Valued) -> float:
        worse = other.appraisal.at_fault > self.now.appraisal.at_fault
        return 0.0 if worse else max(other.payoff - self.now.payoff, 0.0)

    @cached_property
    def _key(self) -> bytes:
        return b"".join(own.key for own in self.everyone.values())

    @cached_property
    def _searched(self) -> Valued:
        now = self.now
        if not self._options:
            return self._alternated(now)
        if self._standing_over_both().settled:
            return now
        best = self._jointly(self.problem.allowance_by_period(now.appraisal))
        return best if best.beats(now) else self._alternated(now)

    def _alternated(self, best: Valued, passes: int = _PASSES) -> Valued:
        """Answer in the second market and then in the first, while that gains."""
        for _ in range(passes if self.problem.physical else 1):
            if second := tuple(turn.improved() for turn in self.in_second(best)):
                best = _better(best, self.valued(best.bids._replace(second=second)))
            first = self.in_first(best).improved()
            moved = _better(best, self.valued(best.bids._replace(first=first)))
            if moved is best or self.budget.spent:
                return moved
            best = moved
        return best

    def _widely_searched(self) -> Valued:
        """The same from both extremes of the first market, as a gain may need both offers to change."""
        if known := self.responder.found.get(self._key):
            return known
        best, firm = self._searched, self.problem.firm
        sides = best.in_first.problem.firm.cost_curves()
        for side, price in (("sell", firm.rules.price_floor), ("buy", firm.rules.price_cap)):
            if not self.budget.spent:
                first = checked(firm, sides.where(sides.side == side).replace(price=price))
                start = self.valued(best.bids._replace(first=first))
                best = self._merged(best, self._alternated(start, passes=2))
        return self.responder.found.keep(self._key, best)

    def _merged(self, one: Valued, other: Valued) -> Valued:
        """The better bids, period by period where those have nothing to do with each other."""
        problem, old, new = self.problem, one.appraisal, other.appraisal
        if not problem.separable or old.at_fault or new.at_fault:
            return _better(one, other)
        gains = new.by_period - old.by_period > _SLACK * problem.allowance_by_period(old)
        return self.valued(one.bids.spliced(other.bids, gains)) if gains.any() else one

    def _jointly(self, allowed: Floats) -> Valued:
        """The exact optimum, in the periods whose regret is above what is `allowed`."""
        now, joint, options = self.now, self.responder.joint, self._options
        assert joint and options
        regrets = np.array([own.bound for own in options]) - now.appraisal.by_period
        slack = np.where((regrets > allowed) | now.appraisal.at_fault, _SLACK * allowed, np.inf)
        with self.problem.plain.troubles.counting_failures():
            budget = self.budget.extended(_GRACE)
            bids = delivered(self.problem, joint, options, self._situations, now, slack, budget)
            then = self.valued(bids)
            worse = (then.appraisal.by_period <= now.appraisal.by_period) & (slack < np.inf)
            if worse.any() and not now.appraisal.at_fault:
                then = self.valued(bids.spliced(now.bids, worse))
            return _better(now, then)
        return now

    # Bounds.

    def standing(self) -> Standing:
        """The payoff of the firm's last bids, and its regret."""
        if self._options:
            return self._standing_over_both()
        if not self.problem.physical:
            return replace(self.in_first(self.now).standing(), over=OVER_BOTH)
        return self._standing_in_each().with_gain(self._gain(self._widely_searched()))

    def standing_so_far(self) -> Standing:
        """The same, without the long proofs and the wide search."""
        if self._options:
            return self._standing_over_both()
        if not self.problem.physical:
            return replace(self.in_first(self.now).standing_so_far(), over=OVER_BOTH)
        now, gain = self.now.appraisal, self._gain(self._searched)
        allowance = self.problem.allowance(now.payoff)
        return Standing(now.payoff, math.inf, allowance, OVER_EACH, now.at_fault, gain, "awaited")

    @cached_property
    def _situations(self) -> list[Situation]:
        joint, name = self.responder.joint, self.problem.firm.name
        assert joint
        return [
            problem.situation({n: own for n, own in self._offers(stage).items() if n != name})
            for stage, problem in enumerate(joint.problems)
        ]

    @cached_property
    def _options(self) -> list[PeriodOptions] | None:
        if joint := self.responder.joint:
            with self.problem.plain.troubles.counting_failures():
                budget = self.budget.at_most(self.problem.method.time_limit).at_least(_GRACE)
                return joint.options(self._situations, budget)
        return None

    def _standing_over_both(self) -> Standing:
        problem, now = self.problem, self.now.appraisal
        bounds = np.array([own.bound for own in self._options or ()])
        known = Standing(
            now.payoff, math.inf, problem.allowance(now.payoff), OVER_BOTH, now.at_fault
        )
        excess = now.by_period - bounds
        self.responder.by_market, self.responder.by_period = {}, -excess
        if excess.max() > 2 * problem.plain.rounding(now.payoff) and not now.at_fault:
            t = excess.argmax()
            problem.plain.troubles.refuted = float(bounds[t]), float(now.by_period[t])
            return replace(known, proof="failed")
        return replace(known, regret=max(float(bounds.sum()) - now.payoff, 0.0))

    def _standing_in_each(self) -> Standing:
        """The greater of the regrets in the two markets."""
        problem, now = self.problem, self.now.appraisal
        first = self.in_first(self.now).standing()
        # CVaR weighs the firm's scenarios unevenly, so each is bounded as if it were known.
        sold = problem.positions(self.now)
        cases = list(sold.reshape(-1, *sold.shape[2:])) if problem.firm.risk.beta else [None]
        each = [[turn.standing() for turn in self.in_second(self.now, own)] for own in cases]
        regrets = np.array([[own.regret for own in case] for case in each])
        second = math.inf
        if np.isfinite(regrets).all():
            shape = *sold.shape[:2], len(problem.physical)
            more = np.broadcast_to(regrets, (math.prod(shape[:2]), shape[2])).reshape(shape)
            profits = now.profits + more.transpose(0, 2, 1).reshape(now.profits.shape)
            second = max(problem.firm.risk.objective(profits, now.probabilities) - now.payoff, 0.0)
        self.responder.by_market = {"first": first.regret, "second": second}
        self.responder.by_period = None
        proofs = {first.proof, *(own.proof for case in each for own in case)}
        return Standing(
            now.payoff,
            max(first.regret, second),
            problem.allowance(now.payoff),
            OVER_EACH,
            now.at_fault,
            proof=next(proof for proof in WEAKEST_FIRST if proof in proofs),
        )


def _better(one: Valued, other: Valued) -> Valued:
    return other if other.beats(one) else one
