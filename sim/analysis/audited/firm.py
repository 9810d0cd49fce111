"""One firm's figures, from the real clearing and from the one with this firm alone at cost."""

from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents import Unit
from nashgrid.markets import Clearing
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.clearing import by_period
from nashgrid.sim.analysis import effects
from nashgrid.sim.analysis.audited.conduct import Thresholds, shortfalls
from nashgrid.sim.analysis.baseline import Baseline, ratio
from nashgrid.sim.sweeps.task import Row

SHORTFALLS = ("output_gap_mwh", "not_offered_mwh", "conduct_mwh")
_SUMMED = (*SHORTFALLS, "sold_mwh", "profit", "profit_at_cost")


class AuditedFirm:
    """`record` is the firm's from `assess_part`, in which gains are over its real offers."""

    def __init__(self, baseline: Baseline, name: str, record: Row, thresholds: Thresholds) -> None:
        self.name, self.record, self._thresholds = name, record, thresholds
        self._firm = firm = baseline.firms[name]
        self._real, self._hours = baseline.clearing, firm.rules.hours
        self._at_cost = baseline.cleared_with(name, firm.offers_at_cost(), {})
        self._purchases = [
            effects.Purchases.of(baseline.firms.values(), own)
            for own in (self._real, self._at_cost)
        ]
        self._units = {a: own for a, own in enumerate(firm.assets) if isinstance(own, Unit)}
        self._margins = effects.margins_by_asset(firm, self._real)
        self._tolerance = baseline.scenario.schedule.tolerance
        self.plant_periods = self._by_plant_and_period()
        self.periods = self._by_period()

    @property
    def plants(self) -> pd.DataFrame:
        """Each unit's sums over the periods."""
        sums = self.plant_periods.groupby(["asset", "bus"], sort=False, observed=True)[
            list(_SUMMED)
        ]
        margin, output = (own[:, list(self._units)].sum(axis=0) for own in self._margins)
        table = sums.sum().reset_index().assign(lerner=ratio(margin, output))
        table.insert(0, "agent", self.name)
        return table

    @property
    def figures(self) -> dict[str, Any]:
        """Its row of `firms.csv` but for the cover, and what the summary adds to that."""
        table, sums = self.periods, self.record["sums"]
        found: dict[str, Any] = {
            key: float(table[key].sum()) for key in (*_SUMMED, "buyers_cost", "gain")
        }
        real, at_cost = (effects.average_price([own.totals]) for own in self._purchases)
        allowance = self._tolerance * abs(found["profit"]) + sums["ticks"]
        return found | {
            "lerner": float(ratio(*(np.array(own.sum()) for own in self._margins))),
            "price_impact": real - at_cost,
            "gain_bound": found["gain"] + sums["unproved"],
            "failed_hours": float((table.fails_conduct & table.fails_impact).sum()) * self._hours,
            "allowance": allowance,
            "can_gain": found["gain"] > allowance,
            "proved": self.record["proved"],
        }

    def _by_plant_and_period(self) -> pd.DataFrame:
        firm, units, hours = self._firm, self._units, self._hours
        real, offers = firm.outcome_of(self._real), self._real.offers[self.name]
        sold, asset = real.injection.clip(0), firm.assets.positions(offers)
        short = [
            shortfalls(
                unit, offers.where(asset == a), sold[:, a], real.prices[:, a], self._thresholds
            )
            for a, unit in units.items()
        ]
        chosen = list(units)
        columns = {
            f"{key}_mwh": np.array([own[key] for own in short]).T * hours for key in short[0]
        }
        columns |= {
            "sold_mwh": sold[:, chosen] * hours,
            "profit": self._earned(self._real),
            "profit_at_cost": self._earned(self._at_cost),
            "lerner": ratio(*self._margins)[:, chosen],
        }
        names = [unit.name for unit in units.values()]
        table = by_period("asset", names, "price", real.prices[:, chosen])
        table.insert(2, "bus", [unit.bus for unit in units.values()] * firm.periods)
        return table.assign(**{key: own.ravel() + 0.0 for key, own in columns.items()})

    def _earned(self, clearing: Clearing) -> Floats:
        """Each unit's revenue less its cost, by period. Contracts are the firm's, and no unit's."""
        outcome = self._firm.outcome_of(clearing)
        costs = np.array([own.cost(outcome.injection[:, a]) for a, own in self._units.items()]).T
        return (
            np.asarray((outcome.injection * outcome.prices)[:, list(self._units)] - costs)
            * self._hours
        )

    def _by_period(self) -> pd.DataFrame:
        firm, hours, thresholds = self._firm, self._hours, self._thresholds
        table = self.plant_periods.groupby("period")[[*SHORTFALLS, "sold_mwh"]].sum().reset_index()
        (real, at_cost), gains = self._purchases, self.record["tables"]["periods"]
        local, local_at_cost = (
            firm.outcome_of(own).prices[:, list(self._units)] for own in (self._real, self._at_cost)
        )
        raised = real.prices > thresholds.highest(at_cost.prices, thresholds.impact)
        raised |= (local > thresholds.highest(local_at_cost, thresholds.impact)).any(axis=1)
        return table.assign(
            lerner=ratio(*(own.sum(axis=1) for own in self._margins)),
            price=real.prices,
            price_impact=real.prices - at_cost.prices,
            local_price_impact=(local - local_at_cost).max(axis=1),
            buyers_cost=(real.paid - at_cost.paid) * hours,
            profit=effects.profits(firm, self._real) * hours,
            profit_at_cost=effects.profits(firm, self._at_cost) * hours,
            gain=gains["gain"],
            gain_bound=gains["gain_bound"],
            fails_conduct=table.conduct_mwh > MW_TOLERANCE * hours,
            fails_impact=raised,
        )
