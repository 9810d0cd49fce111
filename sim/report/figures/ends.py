"""The range of equilibria, by hour."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from nashgrid.sim.report.figures.common import average_prices
from nashgrid.sim.report.figures.market import cycle_band
from nashgrid.sim.report.plotting import COLOURS, label
from nashgrid.sim.results.results import Results

_WIDE = 8  # where the top price is this many times the usual one at cost, the axis is logarithmic
_MANY = 200  # periods: beyond this many, lines are thin


def by_hour(axes: Axes, results: Results) -> None:
    """The average price at each end, with the range between them shaded."""
    average = average_prices(results)
    at_cost, own = average.competitive_price, average.price
    by_end = results.range_average_prices.groupby("end", sort=False)
    ends = {end: rows.set_index("period").price for end, rows in by_end}
    edges, width = [0.5, *(at_cost.index + 0.5)], 2.0 if len(own) <= _MANY else 0.5
    if len(ends) == 2:
        axes.stairs(
            ends["high"], edges, baseline=ends["low"], fill=True, color=COLOURS[0], alpha=0.12
        )
    bands = results.tables.get("range_band_prices", pd.DataFrame(columns=["end", "greatest"]))
    # The widest line is drawn first, so that where they meet none hides another.
    for end, colour, wider in (("high", COLOURS[3], 2), ("low", COLOURS[2], 1)):
        if end in ends:
            settled = results.summary["range"][end]["status"] == "equilibrium"
            name = f"{end.capitalize()} end{'' if settled else ', not settled'}"
            axes.stairs(ends[end], edges, baseline=None, color=colour, lw=wider * width, label=name)
        if len(band := bands[bands.end == end]):
            cycle_band(axes, band, colour, f"Band of the {end} end")
    if not any(np.allclose(own, prices) for prices in ends.values()):
        style: dict[str, Any] = {"color": COLOURS[0], "lw": 0.7 * width, "ls": ":"}
        axes.stairs(own, edges, baseline=None, label="This run", **style)
    axes.stairs(
        at_cost, edges, baseline=None, color="black", lw=width / 2, ls="--", label="At cost"
    )
    shown = pd.concat([at_cost, own, *ends.values()])
    name = log_scale_if_wide(axes, shown, max(at_cost.abs().median(), 1.0))
    axes.use_sticky_edges = False
    label(axes, "Range of equilibria found: average price by load", name)


def log_scale_if_wide(axes: Axes, prices: pd.Series, usual: float) -> str:
    """Keep a few prices at the cap from flattening the `usual` ones. Returns the axis's name."""
    if wide := prices.max() > _WIDE * usual:
        _compress(axes, prices.min(), usual)
    return "Price" + ", log scale" * bool(wide)


def _compress(axes: Axes, least: float, usual: float) -> None:
    """A logarithmic axis, which is linear near zero if prices go there."""
    if least > usual / _WIDE:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(usual)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
