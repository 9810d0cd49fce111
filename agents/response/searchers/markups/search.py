"""An agent's payoff across its grid of markups."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.valid_offers import highest_prices
from nashgrid.agents.response.problem.appraisal import Appraisal, clear_against
from nashgrid.agents.response.problem.turn import Turn
from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.agents.response.searchers.markups.knots import Probe, knots
from nashgrid.agents.response.searchers.markups.schedules import PROVED_GAP, ScheduleTrace
from nashgrid.markets import CommitmentMarket, Offers
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.tolerances import money_noise
from nashgrid.markets.trade.ancillary.levels import ReserveLevels
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.market import PeriodMarket, period_by_period


@dataclass(frozen=True)
class Curve:
    """The `payoffs` at some points of the grid. If it is `proved`, the best point is among them.

    `keeps` tells the points at which the agent's own limits hold.
    """

    points: list[int]
    payoffs: Floats
    keeps: np.ndarray
    clearings: int
    proved: bool

    @property
    def best(self) -> int:
        """The position of the least markup with the best payoff, among those that keep the limits."""
        merit = np.where(self.keeps | ~self.keeps.any(), self.payoffs, -np.inf)
        return int(np.argmax(merit >= merit.max() - money_noise(merit.max())))


class Search:
    """Between two knots the clearing is linear, so profit is convex, side payments and all.

    The best markup is therefore a knot. CVaR is not convex, nor is a buyer's share of the
    side payments, so with either every point is tried. So it is where the operator stops at a gap.
    """

    def __init__(self, turn: Turn, grid: Grid, count_uplift: bool) -> None:
        self._turn, self._grid = turn, grid
        self._firm = turn.problem.firm
        self._at_cost = self._firm.offers_at_cost()
        self._limits = highest_prices(self._firm, self._at_cost)
        self._corners = grid.corners(self._at_cost, self._firm.rules, self._limits)
        self._count_uplift = count_uplift
        self._probabilities = np.array(self._firm.beliefs.rival_prices.probabilities)

    def offers(self, point: float) -> Offers:
        """The agent's offers at a point of the grid."""
        return self._grid.offers(self._at_cost, point, self._firm.rules, self._limits)

    def counted(self, outcome: Outcome) -> Appraisal:
        """An outcome in each scenario, as the agent counts it."""
        if not self._count_uplift:
            outcome = replace(outcome, uplift=np.zeros(outcome.uplift.shape))
        return Appraisal.of(self._firm, outcome, self._probabilities)

    def enumerate(self, budget: Budget) -> Curve:
        """Really clear each point, in an order that covers the grid ever more finely."""
        outcomes, points = {}, range(self._grid.last + 1)
        for point in coarse_to_fine(points):
            outcomes[point] = self._turn.outcome(self.offers(point))
            if budget.spent:
                break
        clearings = len(outcomes) * len(self._probabilities)
        return self._curve(sorted(outcomes.items()), clearings, len(outcomes) == len(points))

    def trace(self, budget: Budget) -> Curve:
        """Clear only where something changes."""
        problem = self._turn.problem
        if isinstance(problem.market.levels, ReserveLevels):
            return self.enumerate(budget)
        if problem.provable:
            return self._trace_hours(period_by_period(problem.market), budget)
        if isinstance(problem.market, CommitmentMarket) and problem.market.gap <= PROVED_GAP:
            return self.trace_days(problem.market, problem.believed(self._turn.others), budget)
        return self.enumerate(budget)

    def trace_days(
        self, market: CommitmentMarket, scenarios: list[Mapping[str, Offers]], budget: Budget
    ) -> Curve:
        """Trace the commitments in each scenario, and then the prices within each."""
        firm, proved, points = self._firm, True, set[int]()
        traces = [ScheduleTrace(market, firm.name, self.offers, others) for others in scenarios]
        outcomes: dict[tuple[int, int], Outcome] = {}

        def probe(s: int, point: int) -> Probe:
            schedule = traces[s].schedule(point)
            day = market.day({**scenarios[s], firm.name: self.offers(point)})
            clearing, pricing_cost = market.settle(day, schedule)
            outcomes[s, point] = outcome = firm.outcome_of(clearing)
            figures = np.r_[schedule.cost, pricing_cost, clearing.prices.ravel()]
            return Probe(figures, np.r_[outcome.injection.ravel(), schedule.on])

        for s, trace in enumerate(traces):
            trace.trace(self._corners, budget.share(1 / 2))
            found, complete = knots(partial(probe, s), trace.corners, budget)
            proved &= complete and trace.proved
            points |= found.keys()
        tried = []
        for point in self._candidates(points):
            missing = [s for s in range(len(traces)) if (s, point) not in outcomes]
            if missing and point and budget.spent:
                proved = False
                continue
            for s in missing:
                probe(s, point)
            tried.append((point, Outcome.stack([outcomes[s, point] for s in range(len(traces))])))
        return self._curve(tried, sum(trace.clearings for trace in traces), proved)

    def _trace_hours(self, market: PeriodMarket, budget: Budget) -> Curve:
        """Each period and scenario has knots of its own, and is interpolated between them."""
        firm, problem = self._firm, self._turn.problem
        situation = self._turn.situation
        own, asset = (
            self._at_cost.blocks(market.levels.nodes, firm.periods),
            firm.assets.positions(self._at_cost),
        )
        rows = self._at_cost.rows_by_period(firm.periods)

        def probe(t: int, others: Blocks, point: int) -> Probe:
            blocks = replace(own[t], price=self.offers(point).price[rows[t]])
            both = Blocks.join([blocks, others])
            cleared = market.clear_at_nodes(both, t)
            injection, prices, _ = clear_against(problem, t, blocks, asset[rows[t]], [others])
            return Probe(
                np.r_[prices[0], cleared.prices, both.price @ cleared.injection], injection[0]
            )

        traced = [
            knots(partial(probe, t, others), self._corners, budget)
            for t, period in enumerate(situation.others)
            for others in period
        ]
        points = self._candidates({point for found, _ in traced for point in found})
        width = 2 * len(firm.assets)
        values = np.array(
            [
                [
                    np.interp(points, list(found), column)
                    for column in np.array(
                        [np.r_[p.dispatch, p.costs_and_prices] for p in found.values()]
                    ).T[:width]
                ]
                for found, _ in traced
            ]
        ).reshape(firm.periods, len(self._probabilities), 2, len(firm.assets), len(points))
        outcomes = (Outcome.hourly(*each) for each in values.transpose(4, 2, 1, 0, 3))
        clearings = max(len(found) for found, _ in traced) * len(self._probabilities)
        return self._curve(
            zip(points, outcomes, strict=True), clearings, all(ok for _, ok in traced)
        )

    def _candidates(self, found: set[int]) -> list[int]:
        risky = self._firm.risk.beta and len(self._probabilities) * len(self._firm.outcomes) > 1
        pays_uplift = (
            getattr(self._turn.problem.market, "uplift", "none") != "none"
            and self._firm.lowest.any()
        )
        return list(range(self._grid.last + 1)) if risky or pays_uplift else sorted(found)

    def _curve(
        self, outcomes: Iterable[tuple[int, Outcome]], clearings: int, proved: bool
    ) -> Curve:
        rows = [(point, (a := self.counted(o)).payoff, not a.at_fault) for point, o in outcomes]
        points, payoffs, keeps = zip(*rows, strict=True)
        return Curve(list(points), np.array(payoffs), np.array(keeps), clearings, proved)


def coarse_to_fine(points: range) -> list[int]:
    """The first point, and then the rest by the greatest power of two that divides each."""
    return [points[0], *sorted(points[1:], key=lambda point: -math.gcd(point, 2**30))]
