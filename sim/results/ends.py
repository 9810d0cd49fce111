"""The two ends of the range of equilibria, as they are added to a run's results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nashgrid.sim.results.results import Results

_MARKET = ("status", "average_price", "welfare", "unserved_mwh", "rounds", "seconds", "timed_out")
_AGENT = ("profit", "regret", "gain_found", "allowance")
_TABLES = ("prices", "average_prices", "offers", "band_prices")


@dataclass(frozen=True)
class EndResults:
    """What is kept of the run at one end."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, results: Results) -> "EndResults":
        """The figures of the market and of each agent, the band if any, the prices and the offers."""
        whole = results.summary
        summary = {key: whole[key] for key in (*_MARKET, "band") if key in whole}
        summary["agents"] = {
            name: {key: own[key] for key in _AGENT} for name, own in whole["agents"].items()
        }
        return cls(
            summary, {name: results.tables[name] for name in _TABLES if name in results.tables}
        )

    @classmethod
    def not_played(cls, reason: str, agents: list[str]) -> "EndResults":
        """An end with no figures."""
        figures = {name: dict.fromkeys(_AGENT) for name in agents}
        told = {"status": "not_played", "reason": reason, "agents": figures}
        return cls(dict.fromkeys(_MARKET) | told)


def add_range(results: Results, ends: Mapping[str, EndResults]) -> None:
    """Add `range` to the summary, and the tables `range_prices`, `range_offers` and so on."""
    results.summary["range"] = {end: own.summary for end, own in ends.items()}
    for name in _TABLES:
        if parts := [
            own.tables[name].assign(end=end) for end, own in ends.items() if name in own.tables
        ]:
            results.tables[f"range_{name}"] = pd.concat(parts, ignore_index=True)
    results.summary["tables"] = list(results.tables)
