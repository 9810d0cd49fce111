"""The inter-regional electricity transaction aggregator (IRETA) of Guo et al."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import mesa
import numpy as np
import pandas as pd

from nashgrid.agents.assets.asset import Connection
from nashgrid.agents.assets.parts.algebra import dot, pyo, restate, spend, variables
from nashgrid.agents.assets.parts.breach import Breach
from nashgrid.agents.core.bidder import Bidder
from nashgrid.agents.core.strategy import Strategy
from nashgrid.agents.firm.beliefs import Beliefs, Risk
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.kinds.ireta.all_states import eens_error, with_all_states
from nashgrid.agents.kinds.ireta.costs import RegionCosts
from nashgrid.agents.kinds.ireta.operation import Operation
from nashgrid.agents.kinds.ireta.parts import PlanFor, Region
from nashgrid.agents.kinds.ireta.redispatch import StateProgram
from nashgrid.markets import Offer, Offers
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.clearing import by_period

_SMALL = 250  # states x parts: up to here, a region with ramps is stated in full
_COSTS = ("dispatch_cost", "shedding_cost", "penalty")


class Aggregator(Bidder):
    """Its one asset is its connection to the market. Its profit is minus the region's expected cost.

    It bids for the faults that it plans for, and its profit is taken over all of them.
    """

    kind = "ireta"

    def __init__(
        self,
        model: mesa.Model,
        name: str,
        connection: Connection,
        region: Region,
        strategy: Strategy,
        beliefs: Beliefs | None = None,
        risk: Risk | None = None,
        plan_for: PlanFor = "weighted",
    ) -> None:
        super().__init__(model, name, [connection], strategy, beliefs, risk)
        self._as_stated, self._plan_for = region, plan_for
        self._limits = connection.least, connection.most
        self._fixed = sum(group.count * group.unit.fixed_cost for group in region.groups)
        self.vary_load_and_wind(1.0, 1.0)

    def vary_load_and_wind(self, load: float, wind: float) -> bool:
        self.region = region = replace(self._as_stated, load=self._as_stated.load * load)
        self._real = self._planned = RegionCosts(region, self._limits, self.rules)
        if self._plan_for != "weighted":
            self._planned = RegionCosts(region.as_planned(self._plan_for), self._limits, self.rules)
        self._all_states: RegionCosts | None = None
        self.forget_upper_level()
        return True

    def cost_curves(self) -> Offers:
        """The slopes of each hour's cost: what an import saves, and what an export takes."""
        (asset,), offers = self.assets, list[Offer]()
        for t, (trades, costs) in enumerate(self._planned.curves, 1):
            slopes = np.maximum.accumulate(np.diff(costs) / np.diff(trades)).round(6)
            for start, mw, price in zip(trades, np.diff(trades), slopes, strict=False):
                side: Any = "buy" if start < 0 else "sell"
                last = offers[-1] if offers else None
                if last and (last.period, last.side, last.price) == (t, side, price):
                    mw += offers.pop().mw
                offers.append(Offer(t, asset.name, float(mw), float(price), side, asset.bus))
        return Offers(offers)

    def offers_at_cost(self) -> Offers:
        curve, floor, cap = self.cost_curves(), self.rules.price_floor, self.rules.price_cap
        curve = curve.where(
            np.where(curve.side == "sell", curve.price <= cap, curve.price >= floor)
        )
        return curve.replace(price=curve.price.clip(floor, cap))

    def upper_level(self, block: pyo.Block) -> None:
        """A small region with ramps is stated in full. Any other is stated by tangents to its cost."""
        region, (asset,) = self._planned.region, self.assets
        parts = sum(len(g.unit.priced) for g in region.groups) + len(region.load_buses)
        self._in_full = bool(region.ramped) and len(region.states.faults) * parts <= _SMALL
        add = self._add_states if self._in_full else self._add_cuts
        for t, (trade, cost) in enumerate(add(block.asset[asset.name], block.periods), 1):
            block.injection[t, asset.name] = trade
            spend(block, t, cost + self._fixed)

    def _add_cuts(self, part: pyo.Block, periods: pyo.Set) -> list[tuple[Any, Any]]:
        """cost >= each tangent. Tangents lie below the cost, so a bound on profit stays a bound."""
        region, curves = self._planned.region, self._planned.curves
        most = (region.load * (region.shedding_cost + region.eens_penalty)).sum(axis=1)
        for group in region.groups:
            most += group.count * np.abs(group.unit.mw * group.unit.price).sum(axis=1)
        most = np.maximum(most, [costs.max() for _, costs in curves]) + 1
        part.trade = pyo.Var(periods, bounds=lambda _, t: tuple(curves[t - 1][0][[0, -1]].tolist()))
        part.cost = pyo.Var(periods, bounds=lambda _, t: (-float(most[t - 1]), float(most[t - 1])))
        part.cuts = pyo.ConstraintList()
        for span, cuts in self._planned.cuts.items():
            trades, cost = [part.trade[t + 1] for t in span], sum(part.cost[t + 1] for t in span)
            for cut in cuts:
                part.cuts.add(cost >= cut.intercept + dot(cut.slopes, trades))
        return [(part.trade[t], part.cost[t]) for t in periods]

    def _add_states(self, part: pyo.Block, periods: pyo.Set) -> list[tuple[Any, Any]]:
        program = StateProgram(self._planned.region, range(self.periods), self._limits)
        limited = np.zeros((*program.x.shape[:2], len(self.region.network.lines)), bool)
        limited[..., self.region.network.limited] = True
        columns, coefficients, *bounds = program.line_rows(*np.nonzero(limited))
        program.put(program.rows(len(columns), *bounds)[:, None], columns, coefficients)
        lower, upper, _ = program.column_bounds()
        part.x = variables(lower[program.every], upper[program.every], first=1)
        part.limits, terms = pyo.ConstraintList(), list(part.x.values())
        restate(program.constraints(), terms, part.limits)
        cost = -program.gains()
        return [(terms[own[0]], dot(cost[own], [terms[j] for j in own])) for own in program.every]

    @property
    def links_periods(self) -> bool:
        return bool(self.region.ramped)

    def refine_costs(self, injection: Floats, gap: float) -> bool:
        return not self._in_full and sum(self._planned.refine(q[:, 0], gap) for q in injection) > 0

    def costs(self, outcome: Outcome, probabilities: Floats) -> Floats:
        return np.array([self._total(self._planned, q[:, 0]) for q in outcome.injection])[..., None]

    def true_cost(self, outcome: Outcome) -> Floats:
        return self._total(self._real, outcome.injection[:, 0])

    def reported_profit(self, outcome: Outcome, probabilities: Floats) -> float:
        each = (outcome[s] for s in range(len(probabilities)))
        return float(probabilities @ [(o.revenue - self.true_cost(o)).sum() for o in each])

    def production_cost(self, outcome: Outcome) -> float:
        return float(self._hours(outcome).dispatch_cost.sum())

    def breaches(self, outcome: Outcome) -> list[str]:
        missed_mw = _field(self._planned.operations(outcome.injection[:, 0]), "missed_mw")
        return [
            Breach(f"in some state the region misses its trade by {missed_mw[t]:.6g} MW", t + 1)
            for t in np.flatnonzero(missed_mw > 10 * MW_TOLERANCE)
        ]

    def decision(self, outcome: Outcome) -> dict[str, Any]:
        hours = self.rules.hours
        sums, (region, everywhere) = (
            self._hours(outcome).sum() * hours,
            self._in_all_states(outcome),
        )
        return super().decision(outcome) | {
            "expected_cost": float((self.true_cost(outcome) - outcome.revenue).sum()) * hours,
            **sums[[*_COSTS, "trade_cost", "eens_mwh", "undelivered_mwh"]].to_dict(),
            "lole_hours": float(sums.lolp),
            "probability_left_out": self.region.probability_left_out,
            "eens_all_states_mwh": float(_field(everywhere, "eens").sum()) * hours,
            "eens_all_states_error_mwh": eens_error(region, everywhere) * hours,
        }

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        found, buses = (
            self._real.operations(outcome.injection[:, 0]),
            list(self.region.network.buses),
        )
        by_bus = by_period("bus", buses, "eens_mwh", _field(found, "eens"))
        by_bus["lolp"] = _field(found, "lolp_by_bus").ravel()
        everywhere = _field(self._in_all_states(outcome)[1], "eens")
        by_bus["eens_all_states_mwh"] = everywhere.ravel()
        hours = self._hours(outcome).assign(eens_all_states_mwh=everywhere.sum(axis=1))
        for table in (hours, by_bus):
            for name in table.filter(regex="(_mwh|_cost|penalty)$"):
                table[name] *= self.rules.hours
        return {"region": hours, "reliability": by_bus}

    def _in_all_states(self, outcome: Outcome) -> tuple[Region, list[Operation]]:
        """The region with no state left out, and how it runs around the same trades."""
        if self._all_states is None:
            whole = with_all_states(self.region)
            self._all_states = (
                self._real if whole is self.region else RegionCosts(whole, self._limits, self.rules)
            )
        return self._all_states.region, self._all_states.operations(outcome.injection[:, 0])

    def _hours(self, outcome: Outcome) -> pd.DataFrame:
        trades = outcome.injection[:, 0]
        found = self._real.operations(trades)
        table = pd.DataFrame(
            {
                "period": np.arange(self.periods) + 1,
                "import_mw": 0.0 - trades,
                "price": outcome.prices[:, 0],
                "trade_cost": 0.0 - outcome.revenue,
                **{name: _field(found, name) for name in _COSTS},
                "eens_mwh": _field(found, "eens").sum(axis=1),
                "lolp": _field(found, "lolp"),
                "undelivered_mwh": _field(found, "undelivered"),
            }
        )
        return table.assign(dispatch_cost=table.dispatch_cost + self._fixed)

    def _total(self, costs: RegionCosts, trades: Floats) -> Floats:
        """A trade that cannot be met costs the cap, or the dearest shedding if that is more."""
        price = max(self.rules.price_cap, self.region.shedding_cost.max(initial=0))
        found = costs.operations(trades)
        hours = [
            o.dispatch_cost + o.shedding_cost + o.penalty + price * o.undelivered for o in found
        ]
        return np.concatenate(hours) + self._fixed


def _field(operations: list[Operation], name: str) -> Floats:
    return np.concatenate([getattr(operation, name) for operation in operations])
