"""Prices and dispatch over the day."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nashgrid.sim.report.figures.common import OTHERS, average_prices, firm_colours
from nashgrid.sim.report.plotting import COLOURS, label, lines, spread, stack
from nashgrid.sim.results.results import Results


def prices(axes: Axes, results: Results) -> None:
    """The average that buyers pay, as in the summary, in a band from the lowest bus to the highest."""
    average = average_prices(results)
    spread(axes, results.prices, "This run", COLOURS[0], average.price)
    if results.status != "cleared":
        spread(axes, results.competitive_prices, "At cost", COLOURS[1], average.competitive_price)
    if "band_prices" in results.tables:
        cycle_band(axes, results.band_prices, COLOURS[0], "Its band, as play cycles")
    band = ", and range over buses" * (results.prices.bus.nunique() > 1)
    label(axes, f"Prices: average by load{band}", "Price")


def cycle_band(axes: Axes, band: pd.DataFrame, colour: str, name: str) -> None:
    """From the least to the greatest price of a cycle, in each period that has one."""
    band = band.set_index("period").reindex(range(1, int(band.period.max()) + 1))
    style: dict[str, Any] = {
        "facecolor": (colour, 0.15),
        "edgecolor": colour,
        "linewidth": 1,
        "ls": "--",
    }
    edges = np.arange(len(band) + 1) + 0.5
    axes.stairs(band.greatest, edges, baseline=band.least, fill=True, label=name, **style)


def withheld(axes: Axes, results: Results) -> None:
    """What each strategic firm sells less than it does at cost."""
    table = results.withheld.pivot(index="period", columns="agent", values="withheld_mwh")
    colours = firm_colours(results)
    table = table.loc[:, table.any()]
    named, rest = (
        table[[n for n in colours if n in table]],
        table.drop(columns=colours, errors="ignore"),
    )
    named = named.assign(**{"other firms": rest.sum(axis=1)} if len(rest.columns) else {})
    stack(axes, named, colours=colours | {"other firms": OTHERS})
    axes.set_ylim(bottom=0)
    label(axes, "Withheld: what each firm sells less than at cost", "MWh")


def dispatch(axes: Axes, results: Results) -> None:
    """Each agent's net injection. Those with no colour are summed, sellers apart from buyers."""
    table = results.dispatch.pivot_table("mw", "period", "agent", "sum", sort=False)
    colours = firm_colours(results)
    named, rest = (
        table.loc[:, table.columns.isin(colours)],
        table.drop(columns=colours, errors="ignore"),
    )
    others = {"other sellers": rest.clip(lower=0), "other buyers": rest.clip(upper=0)}
    named = named.assign(**{n: own.sum(axis=1) for n, own in others.items() if own.any(axis=None)})
    stack(axes, named, colours=colours | {"other sellers": OTHERS, "other buyers": "#d9d9d9"})
    label(axes, "Dispatch", "MW (buying is negative)")


def reserve_prices(axes: Axes, results: Results) -> None:
    """Those of each product that the operator buys with energy."""
    table = results.reserve_prices.pivot(index="period", columns="product", values="price")
    lines(axes, table, drawstyle="steps-mid")
    label(axes, "Prices of reserves", "Price for a MW held")
