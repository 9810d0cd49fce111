"""One agent's best responses over a run: plans, the offers that deliver them, and their worth."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np

from nashgrid.agents.firm.ancillary.with_reserves import stated_in_full
from nashgrid.agents.firm.valid_offers import mitigated
from nashgrid.agents.response.choose import Choice, choose
from nashgrid.agents.response.offers.fitting import CurveFitter
from nashgrid.agents.response.planning import Planning
from nashgrid.agents.response.problem.appraisal import Appraisal, hourly_outcome
from nashgrid.agents.response.problem.method import Method
from nashgrid.agents.response.problem.plan import Aim, Move, Plan
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets import Offer, Offers
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo

_ROUNDING = 1e-6  # of a tick on each MWh
_GRACE = 0.25  # seconds past the budget in which a plan's ties may still be settled


@dataclass(frozen=True)
class Response:
    """Offers, and what really clearing them pays."""

    offers: Offers
    appraisal: Appraisal


class _Planned(NamedTuple):
    """`seconds` went into it. If it is `final`, a second prover has had its try."""

    aim: Aim
    plan: Plan
    seconds: float
    final: bool = False

    def serves(self, aim: Aim) -> bool:
        return get_args(Aim).index(self.aim) >= get_args(Aim).index(aim)


class _Delivered(NamedTuple):
    plan: Plan
    response: Response | None


class Responder:
    """Holds what is worth keeping between rounds."""

    def __init__(self, problem: Problem, method: Method) -> None:
        self.problem, self.method = problem, method
        self._assets, self._limits = problem.owner.assets, problem.owner.offer_limits
        self._planning: Planning | None = None
        self._plans: Memo[_Planned] = Memo(4)
        self._responses: Memo[_Delivered] = Memo(2)
        self._nearby: Memo[Response] = Memo(2)
        self._fitted: Memo[list[Offer]] = Memo(4 * problem.firm.periods)
        self._most_cleared: Memo[float] = Memo(16)

    @cached_property
    def choice(self) -> Choice:
        """The methods that serve this firm."""
        return choose(self.problem, self.method)

    def is_stale(self) -> bool:
        """Whether the firm's assets, or the periods in which it is mitigated, have changed since."""
        firm = self.problem.owner
        return firm.assets is not self._assets or firm.offer_limits != self._limits

    def has_proved(self, situation: Situation) -> bool:
        """Whether a bound was already sought against these offers."""
        known = self._plans.get(situation.key())
        return bool(known and known.aim != "search")

    def note_cleared(self, faced: Hashable, appraisal: Appraisal) -> None:
        """Remember what some offers really earned, as no true bound can lie below that."""
        if not appraisal.at_fault:
            self._most_cleared.keep(faced, max(self.most_cleared(faced), appraisal.payoff))

    def most_cleared(self, faced: Hashable) -> float:
        """The greatest payoff that was noted against the same offers."""
        known = self._most_cleared.get(faced)
        return -math.inf if known is None else known

    def planning(self, situation: Situation) -> Planning:
        """The methods themselves."""
        if self._planning is None:
            self._planning = Planning(self.problem, self.method, self.choice, situation)
        return self._planning

    def plan(self, situation: Situation, budget: Budget, aim: Aim = "proof") -> Plan:
        """The best plan, and unless the aim is only a search, the bound on every payoff."""
        aim, key = aim if self.choice.searches_first else "proof", situation.key()
        if (known := self._plans.get(key)) and known.serves(aim):
            return known.plan
        planning, budget = self.planning(situation), budget.at_most(self.method.time_limit)
        start = time.monotonic()
        if aim == "search":
            plan = planning.search(situation, budget)
        else:
            plan = planning.prove(situation, budget, aim, known.plan if known else None)
        return self._plans.keep(key, _Planned(aim, plan, time.monotonic() - start)).plan

    def respond(self, situation: Situation, budget: Budget, aim: Aim = "proof") -> Response | None:
        """The best offers found, or None if no plan was.

        A plan may count on a tie that no offers win. Then plan again, keeping clear of ties.
        If the offers still fall short of the bound, a second prover may lower it or find better ones.
        """
        plan, key = self.plan(situation, budget, aim), situation.key()
        planned, known = self._plans.get(key), self._responses.get(key)
        assert planned is not None
        budget = budget.at_most(self.method.time_limit - planned.seconds)
        best = known.response if known else None
        if not known or known.plan.moves is not plan.moves:
            best = _better(self._deliver(plan, situation, budget), best)
            if best and not self._delivers(best, plan) and not self.choice.fleet:
                safe = self.planning(situation).clear_of_ties(situation, budget.share(1 / 4))
                best = _better(best, self._deliver(safe, situation, budget))
        may_prove_again = planned.aim != "search" and not (planned.final or budget.spent)
        if may_prove_again and not self._meets_bound(best, plan):
            doubted = self._missed(best, plan)
            second = self.planning(situation).prove_again(situation, budget, doubted)
            best = _better(best, self._deliver(second, situation, budget))
            plan = replace(plan, bound=plan.bound.or_lower(second.bound))
            self._plans.keep(key, planned._replace(plan=plan, final=True))
        return self._responses.keep(key, _Delivered(plan, best)).response

    def respond_nearby(self, situation: Situation, budget: Budget) -> Response | None:
        """Good offers near the firm's last ones. None where a full search is needed, or was made."""
        apart = self.problem.separable and len(situation.probabilities) == 1
        if not apart or situation.last_injection is None or self._plans.get(key := situation.key()):
            return None
        if known := self._nearby.get(key):
            return known
        budget = budget.at_most(self.method.time_limit)
        plan = self.planning(situation).search_nearby(situation, budget)
        found = self._deliver(plan, situation, budget)
        return self._nearby.keep(key, found) if found and not found.appraisal.at_fault else None

    def _meets_bound(self, response: Response | None, plan: Plan) -> bool:
        if response is None or response.appraisal.at_fault:
            return False
        payoff = response.appraisal.payoff
        return plan.bound.value - payoff <= self.problem.allowance(payoff)

    def _missed(self, response: Response | None, plan: Plan) -> frozenset[int]:
        """The periods in which offers do not clear as planned."""
        if response is None or plan.moves is None:
            return frozenset()
        problem, real, missed = self.problem, response.appraisal.outcome, []
        spread = problem.rules.price_cap - problem.rules.price_floor
        for t, move in enumerate(plan.moves):
            at_stake = move.injection - problem.firm.assets.sold_forward[t]
            lost = (at_stake * (move.prices - real.prices[:, t])).sum(axis=1)
            astray = np.abs(move.injection - real.injection[:, t]).sum(axis=1)
            if (lost + astray * spread).max() > problem.tick_allowance[t] / 2:
                missed.append(t)
        return frozenset(missed)

    def _deliver(self, plan: Plan, situation: Situation, budget: Budget) -> Response | None:
        """Offers for a plan. Slivers are dropped if they would break a ramp or another limit."""
        if plan.moves is None:
            return None
        best, budget = None, budget.extended(_GRACE)
        for slivers in (True, False):
            with self.problem.troubles.counting_failures():
                best = _better(best, self._fitted_to(plan.moves, situation, slivers, budget))
            if best and self._delivers(best, plan):
                break
        return best

    def _fitted_to(
        self, moves: list[Move], situation: Situation, slivers: bool, budget: Budget
    ) -> Response:
        problem, firm, fitted = self.problem, self.problem.firm, []
        at_cost = firm.cost_curves()
        by_period = zip(moves, at_cost.rows_by_period(firm.periods), strict=True)
        for t, (move, rows) in enumerate(by_period):
            planned = move.injection.tobytes(), move.prices.tobytes()
            key = t, slivers, situation.key(range(t, t + 1)), *planned
            if (found := self._fitted.get(key)) is None:
                fitter = CurveFitter(problem, situation, t, move, self.choice.fleet)
                found = self._fitted.keep(key, fitter.offers(at_cost.where(rows), slivers, budget))
            fitted += found
        offers = stated_in_full(firm, mitigated(firm, Offers(fitted)), withheld=True)
        outcome = hourly_outcome(problem, offers, situation)
        return Response(offers, Appraisal.of(firm, outcome, situation.probabilities))

    def _delivers(self, response: Response, plan: Plan) -> bool:
        shortfall = plan.objective - response.appraisal.payoff
        ticks = self.problem.tick_allowance.sum() * (1 + _ROUNDING)
        return not response.appraisal.at_fault and shortfall <= ticks


def _better(one: Response | None, other: Response | None) -> Response | None:
    return other if one is None or (other and other.appraisal.beats(one.appraisal)) else one
