"""One firm's figures, from really clearing its best offers over all of a market's periods."""

import numpy as np
import pandas as pd

from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.sim.analysis import effects, screens
from nashgrid.sim.analysis.baseline import Baseline, ratio
from nashgrid.sim.analysis.deviation import bound_in, bounds_in, offers_in, statements_in
from nashgrid.sim.analysis.pivotal import Need, reserve_needs
from nashgrid.sim.sweeps.task import Row


class Structure:
    """What all firms are set against: the available MW, the load and the purchases at cost."""

    def __init__(self, baseline: Baseline) -> None:
        firms, at_cost = baseline.firms.values(), baseline.clearing
        self.baseline = baseline
        self.available: Floats = np.sum([screens.available(f).sum(axis=1) for f in firms], axis=0)
        self.load = screens.load(firms, at_cost)
        self.purchases = effects.Purchases.of(firms, at_cost)


class AssessedFirm:
    """`rows` are the firm's, one for each span and in order."""

    def __init__(self, structure: Structure, rows: list[Row]) -> None:
        self._structure, self._rows, self._baseline = structure, rows, structure.baseline
        self.name = rows[0]["agent"]
        self._firm, self._at_cost = self._baseline.firms[self.name], self._baseline.clearing
        self._hours = self._firm.rules.hours
        self._needs = [Need(*need) for row in rows for need in row["needs"]]
        stated = statements_in(rows[0])
        self.clearing = self._baseline.cleared_with(self.name, self._offers(), stated)
        self._purchases = effects.Purchases.of(self._baseline.firms.values(), self.clearing)
        self._profit_at_cost = effects.profits(self._firm, self._at_cost)
        self._gain = effects.profits(self._firm, self.clearing) - self._profit_at_cost
        self._margins = effects.margins(self._firm, self.clearing)
        self.withheld = effects.withheld(self._firm, self._at_cost, self.clearing)

    @property
    def by_period(self) -> pd.DataFrame:
        """The columns of `firms.csv`, for each period."""
        structure, hours, periods = self._structure, self._hours, self._firm.periods
        own = screens.available(self._firm).sum(axis=1)
        withheld = np.bincount(self.withheld.period - 1, self.withheld.withheld_mwh, periods)
        return pd.DataFrame(
            {
                "period": np.arange(periods) + 1,
                "capacity_mw": own,
                "share": ratio(own, structure.available),
                "rsi": ratio(structure.available - own, structure.load),
                "pivotal_mwh": [need.mw * hours for need in self._needs],
                "gain": self._gain * hours,
                "gain_bound": (self._gain + self._unproved_by_period()) * hours,
                "price_rise": self._purchases.prices - structure.purchases.prices,
                "buyers_cost": (self._purchases.paid - structure.purchases.paid) * hours,
                "withheld_mwh": withheld,
                "lerner": ratio(*self._margins),
                **self._of_reserves(),
            }
        )

    def _of_reserves(self) -> dict[str, Floats]:
        market = self._baseline.market
        if not any(firm.reserve_providers for firm in self._baseline.firms.values()):
            return {}
        return {
            "reserve_pivotal_mwh": reserve_needs(market, self._firm, self._at_cost) * self._hours
        }

    def record(self) -> Row:
        """Its `tables` by column, and the `sums` that add up over windows, as plain data."""
        hours, tolerance = self._hours, self._baseline.scenario.schedule.tolerance
        ticks, unproved = sum(row["ticks"] for row in self._rows), self._unproved
        tables = {
            "periods": self.by_period,
            "withheld": self.withheld,
            "pivotal_lines": self.lines,
            "offers": (offers := self.clearing.offers[self.name]).to_frame(),
        }
        tables["offers"]["priced"] = offers.priced
        margin, output = np.sum(self._margins, axis=1).tolist()
        return {
            "tables": {
                name: {key: column.tolist() for key, column in table.items()}
                for name, table in tables.items()
            },
            "sums": {
                "profit_at_cost": float(self._profit_at_cost.sum()) * hours,
                "unproved": unproved * hours,
                "ticks": ticks * hours,
                "margin": margin,
                "output": output,
            },
            "purchases": self._purchases.totals,
            "proved": unproved <= tolerance * sum(abs(r["payoff"]) for r in self._rows) + ticks,
            "breaks_limits_at_cost": self.breaks_limits_at_cost,
            **{key: self._rows[0][key] for key in ("stated", "search") if key in self._rows[0]},
        }

    @property
    def lines(self) -> pd.DataFrame:
        """The full lines that keep others from taking its place, and the load that this leaves."""
        rows = [
            (t, line, need.mw * self._hours, need.grid_mw * self._hours)
            for t, need in enumerate(self._needs, 1)
            for line in need.lines
        ]
        return pd.DataFrame(rows, columns=["period", "line", "pivotal_mwh", "grid_mwh"])

    @property
    def breaks_limits_at_cost(self) -> bool:
        """Whether its profit at cost counts on a schedule that it could not really run."""
        return bool(self._firm.breaches(self._firm.outcome_of(self._at_cost)))

    @property
    def _unproved(self) -> float:
        """How much more than its best offers others might still earn, by the hour."""
        earned = float((self._profit_at_cost + self._gain).sum())
        bounds = (max(bound_in(row), row["payoff"]) for row in self._rows)
        return max(sum(bounds) - earned, 0.0)

    def _unproved_by_period(self) -> Floats:
        """Periods that are coupled have no bound of their own. Others share one at worst."""
        periods = self._firm.periods
        if len(bounds := [own for row in self._rows for own in bounds_in(row)]) == periods:
            return np.maximum(np.array(bounds) - self._profit_at_cost - self._gain, 0.0)
        separable = self._baseline.problem(self.name, range(periods), 0.0).separable
        return np.full(periods, self._unproved if separable else np.nan)

    def _offers(self) -> Offers:
        parts = [(offers_in(row), row["span"][0]) for row in self._rows]
        return Offers.join([own.replace(period=own.period + first) for own, first in parts])
