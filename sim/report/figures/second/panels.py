"""Prices, trades and profits in both markets."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nashgrid.sim.report.figures.common import in_hour, weighted, when
from nashgrid.sim.report.plotting import COLOURS, label, shown
from nashgrid.sim.results.results import Results

FIRST, SECOND = COLOURS[0], COLOURS[3]
_MOST_FIRMS, _MOST_NAMED = 8, 24


def by_hour(axes: Axes, results: Results) -> None:
    """Each market's price, weighted alike by what is bought in the first."""
    first, second = _names(results)
    each = results.second_prices.groupby("outcome")
    outcomes = pd.DataFrame({number: weighted(results, own) for number, own in each})
    edges = [0.5, *(outcomes.index + 0.5)]
    for number, (_, own) in enumerate(outcomes.items() if outcomes.shape[1] > 1 else ()):
        name = None if number else "Each outcome"
        axes.stairs(own, edges, baseline=None, color=SECOND, alpha=0.35, label=name)
    price = weighted(results, results.prices)
    axes.stairs(price, edges, baseline=None, color=FIRST, linewidth=3, label=first)
    expected = outcomes @ results.outcomes.set_index("outcome").probability
    axes.stairs(expected, edges, baseline=None, color=SECOND, linewidth=1.8, label=second)
    axes.use_sticky_edges = False
    label(axes, "Prices in both markets: average by load", "Price")


def by_bus(axes: Axes, results: Results, hour: int) -> None:
    """Both prices at each bus, in order of the second. The line between them is the spread."""
    first, second = _names(results)
    table = in_hour(results.spreads, hour).sort_values("second_price", kind="stable")
    places, few = np.arange(len(table)), len(table) <= _MOST_NAMED
    axes.vlines(places, table.first_price, table.second_price, color="#cccccc", linewidth=2 * few)
    axes.plot(places, table.first_price, "s", color=FIRST, markersize=9 if few else 3, label=first)
    axes.plot(
        places, table.second_price, "o", color=SECOND, markersize=6 if few else 2, label=second
    )
    axes.set_xlim(-0.5, len(table) - 0.5)
    if few:
        crowded = table.bus.str.len().sum() > 45
        axes.set_xticks(places, list(map(shown, table.bus)), rotation=90 * crowded)
    label(axes, f"The spread at each bus {when(results, hour)}", "Price", "Bus" if few else "Buses")


def trades(axes: Axes, results: Results) -> None:
    """What each firm sells in the first market, and what it expects to deliver."""
    chance = results.outcomes.set_index("outcome").probability
    second = results.second_dispatch
    table = pd.DataFrame(
        {
            "first": results.dispatch.groupby("agent").mw.sum(),
            "second": (second.mw * second.outcome.map(chance)).groupby(second.agent).sum(),
        }
    )
    _pairs(
        axes, results, table / results.prices.period.nunique(), [_names(results)[0], "Delivered"]
    )
    label(axes, "Sold in the first market, and delivered", "Mean MW (buying is negative)", "")


def profits(axes: Axes, results: Results) -> None:
    """Each firm's profit on its first schedule, and what the second market adds to that."""
    table = pd.DataFrame(
        {n: own["profit_by_market"] for n, own in results.summary["agents"].items()}
    )
    _pairs(axes, results, table.T[["first", "second"]], list(_names(results)))
    label(axes, "Profit by market", "Profit", "")


def _names(results: Results) -> tuple[str, str]:
    if "redispatch" in results.summary:
        return "Auction", "Redispatch"
    return "Day-ahead", "Real time" + ", expected" * (len(results.outcomes) > 1)


def _pairs(axes: Axes, results: Results, table: pd.DataFrame, names: list[str]) -> None:
    """Two bars for each of the largest firms. Consumers are left out, unless they play."""
    agents = results.summary["agents"].items()
    firms = [n for n, own in agents if own["kind"] != "consumer" or own["allowance"] is not None]
    table = table.reindex(firms).dropna()
    table = table[table.index.isin(table.abs().sum(axis=1).nlargest(_MOST_FIRMS).index)]
    places = np.arange(len(table))
    for column, shift, colour, name in zip(table, (-0.2, 0.2), (FIRST, SECOND), names, strict=True):
        axes.bar(places + shift, table[column], 0.38, color=colour, label=name)
    crowded = sum(map(len, table.index)) > 45
    axes.set_xticks(places, list(map(shown, table.index)), rotation=20 * crowded)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.grid(False, axis="x")
