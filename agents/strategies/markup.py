"""The `markup` strategy."""

import copy
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.core.strategy import BuiltInStrategy
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.kinds.genco import GenCo
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.papers.primal_dual.solve import Relaxation, primal_dual
from nashgrid.agents.response.searchers.markups.choices import MarkupChoices
from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.agents.response.searchers.markups.search import Curve, Search
from nashgrid.markets import CommitmentMarket, InputError, Offers
from nashgrid.markets.errors import unknown
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.trade.market import Design
from nashgrid.markets.trade.unit_model import UnitTerms

_METHODS = ("trace", "enumeration", "primal_dual", "convex")


class Markup(BuiltInStrategy):
    """Offer everything at one factor, from 1 to `max` in steps of `step`, on one kind of `cost`.

    `trace` finds the grid's best. The other methods are those of Ye et al. (2019); `penalty` and
    `relaxation` belong to `primal_dual`, which no longer needs `bits`. Whichever chooses, regret is
    measured against the grid's best.
    """

    name = "markup"

    def __init__(
        self,
        max: float = 2.0,
        step: float = 0.01,
        cost: Literal["variable", "no_load"] = "variable",
        method: Literal["trace", "enumeration", "primal_dual", "convex"] = "trace",
        count_uplift: bool = True,
        penalty: float = 1000.0,
        bits: int = 5,
        time_limit: float = 300.0,
        relaxation: Relaxation = "tight",
    ) -> None:
        if method not in _METHODS:
            raise InputError(unknown("method", str(method), _METHODS))
        if not (time_limit > 0 and penalty >= 0 and isinstance(bits, int) and 1 <= bits <= 20):
            raise InputError(
                "a markup needs a `time_limit` above 0, a `penalty` of 0 or more, and 1 to 20 `bits`"
            )
        if relaxation not in ("tight", "paper"):
            raise InputError(unknown("relaxation", str(relaxation), ["tight", "paper"]))
        if not isinstance(count_uplift, bool):
            raise InputError("`count_uplift` must be true or false")
        self._grid, self._method = Grid(max, step, cost), method
        self.markups = MarkupChoices(self._grid, count_uplift, method == "enumeration", time_limit)
        self._penalty, self._relaxation, self._hours = penalty, relaxation, 1.0
        self._picks: Memo[tuple[int, dict[str, Any]]] = Memo(4)
        self._decision: dict[str, Any] = {"markup": 1.0}

    def bid(self, agent: Firm, market: MarketView) -> Offers:
        """After its first move, it keeps its markup unless it gains more than its allowance."""
        turn, self._hours = market.optimiser, market.rules.hours
        if market.round > 1 and self.markups.standing(turn).settled:
            return market.offers
        point, details = self._picks.get(turn.key) or self._picks.keep(turn.key, self._pick(turn))
        self._decision = {"markup": self._grid.factor(point), **details}
        return self.markups.search(turn).offers(point)

    def decision(self) -> dict[str, Any]:
        return self._decision | {"proved": self.markups.proved}

    def result_tables(self) -> dict[str, pd.DataFrame]:
        if (curve := self.markups.last) is None:
            return {}
        markups = [self._grid.factor(point) for point in curve.points]
        return {"markups": pd.DataFrame({"markup": markups, "payoff": curve.payoffs * self._hours})}

    def check_design(self, design: Design) -> None:
        if not design.commits_units:
            if self._grid.cost == "no_load":
                raise InputError("no-load costs are offered only under `clearing: commitment`")
            if self._method in ("primal_dual", "convex"):
                raise InputError(f"`method: {self._method}` needs `clearing: commitment`")
        elif (self._method, self._grid.cost) == ("convex", "no_load"):
            raise InputError("`method: convex` ignores the no-load cost, so it cannot mark it up")

    def _pick(self, turn: Optimiser) -> tuple[int, dict[str, Any]]:
        operator, agent = turn.problem.market, turn.problem.firm
        if self._method in ("trace", "enumeration") or not isinstance(operator, CommitmentMarket):
            curve = self.markups.curve(turn)
        elif operator.reserves:
            raise InputError(f"`method: {self._method}` does not work with `market.reserves`")
        elif self._method == "convex":
            curve = self._convex_curve(turn, operator)
        else:
            offers = {**turn.others, agent.name: agent.offers_at_cost()}
            settings = (self._grid, self._penalty, self._relaxation, self.markups.budget(turn))
            found = primal_dual(operator, agent.name, offers, *settings)
            return round((found["markup"] - 1) / self._grid.step), found
        return curve.points[curve.best], {"clearings": curve.clearings}

    def _convex_curve(self, turn: Optimiser, operator: CommitmentMarket) -> Curve:
        """The exact optimum of the MPEC that knows only variable costs, capacities and ramps."""

        def convex(terms: UnitTerms) -> UnitTerms:
            return replace(terms, commitment=None)

        def without_commitments(offers: Offers) -> Offers:
            return offers.with_terms({name: convex(terms) for name, terms in offers.terms.items()})

        twin = copy.copy(turn.problem.firm)
        if not isinstance(twin, GenCo):
            raise InputError("`method: convex` is for a GenCo")
        twin.replace_assets(
            [replace(a, terms=convex(a.terms)) if isinstance(a, Unit) else a for a in twin.assets]
        )
        others = {name: without_commitments(offers) for name, offers in turn.others.items()}
        relaxed = CommitmentMarket(
            operator.network, operator.rules, operator.periods, levels=operator.levels
        )
        search = Search(variant := turn.for_variant(twin), self._grid, count_uplift=False)
        scenarios = variant.problem.believed(others)
        return replace(
            search.trace_days(relaxed, scenarios, self.markups.budget(turn)), clearings=0
        )
