"""What a built-in strategy or the scheduler can ask about one firm's turn."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.offers.stances import Stance, at_cost_if_cleared, restated
from nashgrid.agents.response.problem.appraisal import Appraisal
from nashgrid.agents.response.problem.plan import Aim, Bound
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.agents.response.problem.turn import Turn
from nashgrid.agents.response.provers.one_price.residual_demand import Best
from nashgrid.agents.response.responder import Responder, Response
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.tolerances import TINY


@dataclass(frozen=True, eq=False)
class Optimiser(Turn):
    """A turn, with the means to search for better offers and to bound what any can earn.

    In a `quick` turn a fleet searches only near its last offers. Its proofs are as ever.
    """

    responder: Responder = field(kw_only=True)
    quick: bool = field(default=False, kw_only=True)

    @classmethod
    def of(cls, responder: Responder, offers: Mapping[str, Offers], budget: Budget) -> Optimiser:
        """That of one firm, given everyone's offers."""
        name = responder.problem.firm.name
        others = {other: own for other, own in offers.items() if other != name}
        return cls(responder.problem, offers[name], others, budget, responder=responder)

    def for_variant(self, firm: Firm) -> Optimiser:
        """The same turn, as a variant of the firm meets it."""
        problem = Problem(firm, self.problem.market, self.problem.tolerance)
        problem.troubles = self.problem.troubles
        return replace(self, problem=problem, responder=Responder(problem, self.responder.method))

    def appraise(self, offers: Offers) -> Appraisal:
        appraisal = super().appraise(offers)
        self.responder.note_cleared(self.key, appraisal)
        return appraisal

    # Offers.

    def search(self) -> Response | None:
        """Good offers, without waiting for a proof. None if none keep the firm's limits."""
        quick = self.quick and not self.optimum
        if quick and (nearby := self.responder.respond_nearby(self.faced, self.budget)):
            self.responder.note_cleared(self.key, nearby.appraisal)
            return nearby
        return self._respond("search")

    def best_response(self) -> Response | None:
        """The best offers found by the search or on the way to the proof."""
        return self._respond("proof")

    def improved(self) -> Offers:
        """Better offers if the firm can gain more than its allowance, or else the last ones."""
        if self.optimum and (offers := self.improved_at_one_price(self.optimum)) is not None:
            return offers
        return self.improved_by_solver()

    def improved_by_solver(self) -> Offers:
        """The same by the general methods."""
        standing = self.standing_so_far()
        if standing.may_be_settled or not (best := self.search()):
            return self.offers
        if not best.appraisal.beats(self.now):
            return self.offers
        if not standing.awaits_proof and (standing := self.standing_so_far()).settled:
            return self.offers  # a second prover has lowered the bound
        if standing.awaits_proof or standing.proof == "failed":
            return self._keep_settled_periods(best, best.appraisal.payoff)
        small = standing.gain_found <= standing.allowance and not standing.at_fault
        if small and self.bound() - best.appraisal.payoff > standing.allowance:
            return self.offers  # the proof ran out of time, and this move would not mend that
        return self._keep_settled_periods(best, self.bound())

    def gain_found(self) -> float:
        """What the best offers found so far, really cleared, earn more than the last ones."""
        best = self.search()
        if best is None or best.appraisal.at_fault > self.now.at_fault:
            return 0.0
        return max(best.appraisal.payoff - self.now.payoff, 0.0)

    # Bounds.

    def bound(self) -> float:
        """A proved bound on the payoff of any offers that keep the firm's limits, or infinity."""
        return (self._proved("proof") or Bound()).value

    def standing(self) -> Standing:
        """The payoff of the firm's last offers, and its regret over all offers."""
        standing = self.standing_at(self.now.payoff, self.now.at_fault)
        if not self.responder.choice.searches_first:
            return standing
        gain = self.gain_found()
        aim: Aim = "fine" if gain <= standing.allowance < standing.regret else "proof"
        return self.standing_at(standing.payoff, standing.at_fault, aim).with_gain(gain)

    def standing_so_far(self) -> Standing:
        """The same, but with only the gain found where a proof would take much longer than that."""
        responder = self.responder
        if not responder.choice.searches_first or responder.has_proved(self.situation):
            return self.standing()
        return replace(self.standing_unsearched(), gain_found=self.gain_found())

    def standing_unsearched(self) -> Standing:
        """The payoff alone, with neither a search nor a proof."""
        now = self.now
        allowance = self.problem.allowance(now.payoff)
        return Standing(now.payoff, math.inf, allowance, at_fault=now.at_fault, proof="awaited")

    def standings_by_period(self) -> list[Standing] | None:
        """What a fleet's search says of each period alone. None if some offers break its limits."""
        problem, now, best = self.problem, self.now, self.search()
        if best is None or best.appraisal.at_fault or now.at_fault:
            return None
        gains = np.maximum(best.appraisal.by_period - now.by_period, 0.0)
        allowances = problem.tolerance * np.abs(now.by_period) + problem.tick_allowance
        return [
            Standing(payoff, math.inf, allowance, gain_found=gain, proof="awaited")
            for payoff, allowance, gain in np.c_[now.by_period, allowances, gains].tolist()
        ]

    def standing_at(self, payoff: float, at_fault: bool, aim: Aim = "proof") -> Standing:
        """The standing of offers, or of a mixture of them, that really earn `payoff`."""
        known = Standing(payoff, math.inf, self.problem.allowance(payoff), at_fault=at_fault)
        if (bound := self._proved(aim)) is None:
            return replace(known, proof="failed")
        # What is left below zero is rounding, or was earned by breaking a limit.
        regret = max(bound.value - payoff, 0.0)
        return replace(known, regret=regret, proof="solver" if bound.from_milp else "checked")

    def allowance_by_period(self) -> Floats:
        """The allowance of the last offers, shared among the periods."""
        problem, now = self.problem, self.now
        shares = problem.tolerance * np.abs(now.by_period) + problem.tick_allowance
        return shares * problem.allowance(now.payoff) / max(shares.sum(), TINY)

    @cached_property
    def faced(self) -> Situation:
        """The situation, with what the firm's last offers inject if a search can start from that."""
        if not self.responder.choice.searches_first:
            return self.situation
        return replace(self.situation, last_injection=self.now.outcome.injection)

    # Where one merit order clears the market.

    @cached_property
    def optimum(self) -> Best | None:
        """The exact optimum of every period, where that needs no solver."""
        one_price = None if self.mixture else self.responder.choice.one_price
        return one_price.best(self.others) if one_price else None

    @property
    def stance(self) -> Stance:
        """How offers for that optimum are stated."""
        return "cleared"

    def improved_at_one_price(self, best: Best) -> Offers | None:
        """What `improved` gives, or None if a tie leaves these offers short of the optimum."""
        regret = best.profit - self.now.by_period
        if regret.sum() <= self.problem.allowance(self.now.payoff) and not self.now.at_fault:
            return self.offers
        moved = self.moved_to(best, regret > self.allowance_by_period())
        return moved.offers if self.reaches(best, moved) else None

    def reaches(self, best: Best, response: Response) -> bool:
        """Whether some offers keep the firm's limits and come within its allowance of the optimum."""
        then = response.appraisal
        near = best.profit.sum() - then.payoff <= self.problem.allowance(then.payoff)
        return bool(near) and not then.at_fault

    def moved_to(self, best: Best, periods: Bools) -> Response:
        """Offers for the optimum in those of `periods` where they gain, and what they really earn."""
        firm, now = self.problem.firm, self.now
        if not periods.any():
            return Response(self.offers, now)
        stances = np.where(periods, self.stance, "withhold").tolist()
        stated = restated(
            firm, at_cost_if_cleared(firm, best.outcome, periods), best.outcome, stances
        )
        offers = checked(firm, self.offers.spliced(stated, periods))
        then = replace(self, offers=offers).now
        in_vain = periods & (then.by_period <= now.by_period)
        if (in_vain == periods).all():
            return Response(self.offers, now)
        if in_vain.any():
            offers = offers.spliced(self.offers, in_vain)
            then = replace(self, offers=offers).now
        return Response(offers, then)

    @cached_property
    def _at_optimum(self) -> Response | None:
        if not (best := self.optimum):
            return None
        moved = self.moved_to(best, best.profit > self.now.by_period)
        return moved if self.reaches(best, moved) else None

    def _respond(self, aim: Aim) -> Response | None:
        response = self._at_optimum or self.responder.respond(self.faced, self.budget, aim)
        if response:
            self.responder.note_cleared(self.key, response.appraisal)
        return response

    def _proved(self, aim: Aim) -> Bound | None:
        """None if some offers really earned more: the proof has then failed."""
        if self.optimum:
            bound = Bound(float(self.optimum.profit.sum()))
        else:
            bound = self.responder.plan(self.faced, self.budget, aim).bound
        if not self.mixture:
            self.responder.note_cleared(self.key, self.now)
        cleared = self.responder.most_cleared(self.key)
        if math.isfinite(cleared) and bound.value < cleared - self.problem.rounding(cleared):
            self.problem.troubles.refuted = bound.value, cleared
            return None
        return bound

    def _keep_settled_periods(self, best: Response, most: float) -> Offers:
        """Change only the periods that gain, if the day then stays within the allowance of `most`."""
        problem, now = self.problem, self.now
        gains = best.appraisal.by_period - now.by_period > self.allowance_by_period()
        with problem.troubles.counting_failures():
            then = self.appraise(mixed := self.offers.spliced(best.offers, gains))
            if not then.at_fault and most - then.payoff <= problem.allowance(then.payoff):
                return mixed
        return best.offers
