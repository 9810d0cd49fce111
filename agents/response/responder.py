"""One agent's best responses over a run: plans, the offers that deliver them, and their worth."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.bidder import Bidder
from nashgrid.agents.response.appraisal import Appraisal, appraise
from nashgrid.agents.response.curves import CurveFitter
from nashgrid.agents.response.kkt import Kkt
from nashgrid.agents.response.problem import Method, Plan, Problem, Situation
from nashgrid.agents.response.regions import Regions
from nashgrid.agents.response.search import Search
from nashgrid.markets import HourlyMarket, Offers
from nashgrid.markets.memo import Memo

_MARGIN = 1.5  # ticks: two prices this far apart have a whole tick strictly between them


@dataclass(frozen=True)
class Response:
    """Offers, and what really clearing them pays."""

    offers: Offers
    appraisal: Appraisal


class Responder:
    """Holds what is worth keeping between rounds."""

    def __init__(self, agent: Bidder, market: HourlyMarket, tolerance: float) -> None:
        self.agent = agent
        self.market = market
        self._problem = Problem(agent, market.network, tolerance)
        self.tick_allowance = float(self._problem.tick_allowance.sum())
        self._searches: dict[Method, Search] = {}
        self._plans: Memo[Plan] = Memo(4)

    @property
    def separable(self) -> bool:
        """Whether the agent's periods have nothing to do with each other."""
        return not len(self._problem.upper.link_first) and not self.agent.risk.beta

    def situation(self, others: Mapping[str, Offers]) -> Situation:
        """The others' offers as the agent believes that they may turn out."""
        factors, market = self.agent.beliefs.rival_prices, self.market
        periods = Offers.join(list(others.values())).blocks(market.network, market.periods)
        return Situation(
            np.array(factors.probabilities),
            [
                [real.scaled(factor, market.rules).merged()[0] for factor in factors.values]
                for real in (blocks[blocks.mw != 0] for blocks in periods)
            ],
        )

    def appraise(self, offers: Offers, situation: Situation) -> Appraisal:
        """What `offers` really earn."""
        return appraise(self._problem, self.market, offers, situation)

    def plan(self, situation: Situation, method: Method, deadline: float) -> Plan:
        """The best plan, and the bound on every payoff."""
        key = method, situation.key()
        return self._plans.get(key) or self._plans.keep(
            key, self._search(situation, method, deadline, 0.0)
        )

    def respond(self, situation: Situation, method: Method, deadline: float) -> Response | None:
        """The best offers found, or None if no plan was.

        A plan may count on a tie that no offers win. Then plan again, keeping clear of ties.
        """
        plan = self.plan(situation, method, deadline)
        best = self._deliver(plan, situation)
        if best is None or self._delivers(best, plan):
            return best
        safe = self._search(situation, method, deadline, _MARGIN * self.market.rules.tick)
        other = self._deliver(safe, situation)
        return other if other and other.appraisal.beats(best.appraisal) else best

    def _search(self, situation: Situation, method: Method, deadline: float, margin: float) -> Plan:
        problem = self._problem
        if method not in self._searches:
            planner = Kkt(problem, method.solver) if method.name == "kkt" else Regions(problem)
            self._searches[method] = Search(problem, planner)
        deadline = min(deadline, time.monotonic() + method.time_limit)
        return self._searches[method].best_plan(situation, deadline, margin)

    def _deliver(self, plan: Plan, situation: Situation) -> Response | None:
        """Offers for a plan. Slivers are dropped if they would break a ramp or another limit."""
        if plan.moves is None:
            return None
        at_cost = self.agent.cost_curves()
        own = [at_cost.where(rows) for rows in at_cost.rows_by_period(self.agent.periods)]
        best = None
        for slivers in (True, False):
            offers = Offers(
                offer
                for t, move in enumerate(plan.moves)
                for offer in CurveFitter(self._problem, self.market, situation, t, move).offers(
                    own[t], slivers
                )
            )
            response = Response(offers, self.appraise(offers, situation))
            if best is None or response.appraisal.beats(best.appraisal):
                best = response
            if self._delivers(best, plan):
                break
        return best

    def _delivers(self, response: Response, plan: Plan) -> bool:
        shortfall = plan.objective - response.appraisal.payoff
        return not response.appraisal.breaches and shortfall <= self.tick_allowance * (1 + 1e-6)
