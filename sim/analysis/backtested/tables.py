"""The tables of a back-test."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.trade.clearing import by_period
from nashgrid.scenarios import Scenario
from nashgrid.sim.analysis.backtested.history import DAY, History
from nashgrid.sim.results.results import Results

CASES = ("competitive", "strategic")
_LOAD_GROUPS = 10


@dataclass(frozen=True, eq=False)
class Modelled:
    """The scenario's `run`, and its prices in each of `CASES`, laid out as the history's are."""

    scenario: Scenario
    history: History
    run: Results
    prices: dict[str, Floats]

    def price_table(self) -> pd.DataFrame:
        """A row for each period and observed place."""
        history = self.history
        table = self._timed(by_period("bus", history.places, "observed", history.prices))
        modelled = {case: self.prices[case].ravel() for case in CASES}
        return table.assign(**modelled, held_out=history.held_out[table.period - 1])

    def error_table(self) -> pd.DataFrame:
        """The errors by hour of the day, day, month and tenth of load."""
        prices = self.price_table().dropna(subset="observed")
        parts = []
        for by, labels in self._groups().items():
            group = labels[prices.period - 1]
            columns = {"observed": prices.observed}
            for case in CASES:
                error = prices[case] - prices.observed
                columns |= {f"{case}_mae": error.abs(), f"{case}_bias": error}
            means = pd.DataFrame(columns).groupby(group).mean().rename_axis("group").reset_index()
            parts.append(means.assign(by=by, group=means.group.astype(object)))
        table = pd.concat(parts, ignore_index=True)
        return table[["by", *table.columns[:-1]]]

    def output_table(self) -> pd.DataFrame:
        """The observed MW and those of the run, for each fuel, owner or plant that was observed."""
        assert self.scenario.observed
        observed, producers = self.scenario.observed.output, self.scenario.producers
        owned = [(name, *unit) for name in observed for unit in producers[name]]
        units = pd.DataFrame(owned, columns=["name", "agent", "asset"])
        mw = self.run.dispatch[["period", "agent", "asset", "mw"]].merge(units)
        modelled = mw.groupby(["period", "name"]).mw.sum().unstack()[list(observed)]
        real = np.array(list(observed.values()), float).T
        table = self._timed(by_period("name", list(observed), "observed", real))
        return table.assign(strategic=modelled.to_numpy().ravel())

    def _timed(self, table: pd.DataFrame) -> pd.DataFrame:
        times = [time.isoformat(" ") for time in self.scenario.times or ()]
        table.insert(1, "time", np.array(times, object)[table.period - 1] if times else None)
        return table

    def _groups(self) -> dict[str, np.ndarray]:
        """With no clock, the run is taken to begin at midnight."""
        scenario, load = self.scenario, self.run.average_prices.competitive_bought_mw
        tenth = np.ceil(_LOAD_GROUPS * load.rank(pct=True))
        by_load = {"load": load.groupby(tenth).transform("mean").round(1).to_numpy()}
        if not (times := scenario.times):
            day, minute = np.divmod(np.arange(scenario.periods) * scenario.period_minutes, DAY)
            return {"hour": minute // 60, "day": day + 1} | by_load
        return {
            "hour": np.array([time.hour for time in times]),
            "day": np.array([f"{time:%Y-%m-%d}" for time in times]),
            "month": np.array([f"{time:%Y-%m}" for time in times]),
        } | by_load


def prices_of(results: Results, history: History, prefix: str = "") -> Floats:
    """A run's prices at the observed places. The `prefix` picks those at cost."""
    if not history.buses:
        return np.asarray(results.average_prices[[f"{prefix}price"]], float)
    table = results.tables[f"{prefix}prices"]
    table = table[table.bus.isin(history.buses)]
    return np.asarray(
        table.pivot(index="period", columns="bus", values="price")[history.buses], float
    )
