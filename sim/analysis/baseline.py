"""The market with everyone at cost: what each firm's market power is measured from."""

import copy
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.one_period import periods_apart
from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.choose import choose
from nashgrid.agents.response.problem.method import Method
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.searchers.by_unit.statement import Statements, stated_terms
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.dispatch.shortfall import Shortfall
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.trade.market import Market, PeriodMarket, each_period
from nashgrid.scenarios import BidderSpec, Scenario
from nashgrid.scenarios.kinds.reserve_trader import ReserveSpec
from nashgrid.scenarios.sections.beliefs import BeliefsSpec, RiskSpec
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.scenarios.sections.strategy import StrategySpec
from nashgrid.sim.analysis.pivotal import supply_and_load
from nashgrid.sim.model import MarketModel

_MOST_APART = 744  # periods; past a month of hours, cutting a firm up costs more than it saves


def truthful(scenario: Scenario) -> Scenario:
    """The energy market alone. Everyone offers at cost, knows the others' offers and ignores risk."""
    plain = {"strategy": StrategySpec(use="truthful")}
    certain = plain | {"beliefs": BeliefsSpec(), "risk": RiskSpec()}
    agents = [
        agent.model_copy(update=certain if isinstance(agent, BidderSpec) else plain)
        for agent in scenario.agents
        if agent.trades == "energy"
    ]
    schedule = ScheduleSpec(tolerance=scenario.schedule.tolerance)
    changes = {"agents": agents, "schedule": schedule, "reserve": ReserveSpec()}
    return scenario.model_copy(update=changes)


def played(scenario: Scenario) -> MarketModel:
    """The model once its run has ended."""
    model = MarketModel(scenario)
    while model.running:
        model.step()
    return model


class Baseline:
    """A scenario with no player, such as one from `truthful`, cleared."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.model = scenario, played(scenario)
        self.market: Market = self.model.operator.market
        self.clearing: Clearing = self.model.operator.history[-1]
        self.firms: dict[str, Firm] = {firm.name: firm for firm in self.model.bidders}
        self._apart: dict[str, list[Firm]] = {}

    def spans(self, name: str) -> list[range]:
        """The parts of the horizon in which a firm's offers can be chosen apart."""
        periods = self.market.periods
        problem = Problem(self.firms[name], self.market, self.scenario.schedule.tolerance)
        all_at_once = choose(problem, Method()).one_price is not None
        if 1 < periods <= _MOST_APART and not all_at_once and problem.separable:
            return [range(t, t + 1) for t in range(periods)]
        return [range(periods)]

    def problem(self, name: str, span: range, tolerance: float) -> Problem:
        """The firm's choice of offers in one of its spans."""
        firm = self.firms[name]
        if len(span) == self.market.periods:
            return Problem(firm, self.market, tolerance)
        if name not in self._apart:
            self._apart = {name: list(periods_apart(firm, self.clearing))}
        return Problem(self._apart[name][span.start], self._periods[span.start], tolerance)

    def with_firm(self, firm: Firm) -> "Baseline":
        """The same market and offers, with a variant of one firm, such as one with more contracts."""
        other = copy.copy(self)
        other.firms, other._apart = self.firms | {firm.name: firm}, {}
        return other

    def cleared_with(self, name: str, offers: Offers, stated: Statements) -> Clearing:
        """The clearing of one firm's offers and `stated` terms, with everyone else's as they were."""
        firm = self.firms[name]
        terms = {**self.clearing.offers[name].terms, **stated_terms(firm, stated)}
        offers = checked(firm, offers.with_terms(terms))
        return self.market.clear({**self.clearing.offers, name: offers})

    def shortfall(self, span: range) -> Shortfall:
        """The load that goes unserved in one of a firm's spans, if some sellers are absent."""
        return Shortfall(
            self.market.levels.starting_at(span.start),
            self.cut(self._supply_and_load, span),
            len(span),
        )

    def cut(self, offers: Mapping[str, Offers], span: range) -> dict[str, Offers]:
        """Everyone's offers in one of a firm's spans."""
        whole = len(span) == self.market.periods
        return {name: own if whole else own.in_period(span.start) for name, own in offers.items()}

    @cached_property
    def _supply_and_load(self) -> dict[str, Offers]:
        return {name: supply_and_load(firm, self.clearing) for name, firm in self.firms.items()}

    @cached_property
    def _periods(self) -> list[PeriodMarket]:
        return each_period(self.market)


def ratio(above: Floats, below: Floats) -> Floats:
    """A quotient that is NaN where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.nan))
