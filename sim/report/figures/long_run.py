"""The figures that suit months and years."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nashgrid.sim.report.plotting import COLOURS, GREY
from nashgrid.sim.results.results import Results

LONG = 14 * 24  # periods: past this, a run counts as long
_TOP = 12


def duration(axes: Axes, results: Results) -> None:
    """Each period's average price, from the highest to the lowest."""
    prices = results.average_prices
    duration_curves(axes, {label: prices[key] for label, key in _cases(results).items()})


def duration_curves(axes: Axes, series: dict[str, pd.Series]) -> None:
    """One curve for each series. A few spikes are cut off, and the title says how high they go."""
    for (label, prices), colour in zip(series.items(), (GREY, *COLOURS), strict=False):
        falling = np.sort(prices.dropna())[::-1]
        axes.plot(np.linspace(0, 100, len(falling)), falling, label=label, color=colour)
    everything = pd.concat(series.values()).dropna()
    low, high = everything.quantile([0.003, 0.99])
    top, title = high + (high - low) / 2, "Price duration curve"
    if everything.max() > top > low:
        axes.set_ylim(max(everything.min(), low - (high - low) / 2) - (high - low) / 20, top)
        title += f" (highest: {everything.max():,.0f})"
    axes.set(title=title, xlabel="Share of periods (%)", ylabel="Price")
    axes.legend()


def monthly(axes: Axes, results: Results) -> None:
    """The average price in each month, or with no clock in each twelfth of the run."""
    prices, cases = results.average_prices, _cases(results)
    month = prices.time.str[:7] if "time" in prices else (prices.period - 1) * 12 // len(prices) + 1
    bought, width = prices.bought_mw.groupby(month).sum(), 0.8 / len(cases)
    for place, ((label, key), colour) in enumerate(
        zip(cases.items(), (GREY, *COLOURS), strict=False)
    ):
        mean = (prices[key] * prices.bought_mw).groupby(month).sum() / bought
        at = np.arange(len(mean)) + width * (place - (len(cases) - 1) / 2)
        axes.bar(at, mean, width, label=label, color=colour)
    axes.set_xticks(range(len(bought)), bought.index, rotation=45, ha="right")
    title = "Monthly mean price" if "time" in prices else "Mean price in each twelfth of the run"
    axes.set(title=title, ylabel="Price")
    axes.margins(y=0.15)
    axes.legend(ncols=2, loc="upper center")


def rise(axes: Axes, results: Results) -> None:
    """The periods that add most to what buyers pay beyond cost."""
    prices = results.average_prices
    extra = (prices.price - prices.competitive_price) * prices.bought_mw
    shares = 100 * extra.nlargest(_TOP) / max(extra.clip(lower=0).sum(), 1e-9)
    top = prices.loc[shares.index]
    when = top.time.str[:16] if "time" in top else "period " + top.period.astype(str)
    bars = axes.barh(range(len(top)), shares, color=COLOURS[0])
    pairs = zip(top.competitive_price, top.price, strict=True)
    axes.bar_label(bars, [f" {before:,.0f} to {after:,.0f}" for before, after in pairs], fontsize=8)
    axes.set_yticks(range(len(top)), when)
    axes.invert_yaxis()
    axes.margins(x=0.25)
    half = int((extra.sort_values(ascending=False).cumsum() < extra.sum() / 2).sum()) + 1
    axes.set(
        title=f"{half:,} of {len(prices):,} periods make half the rise",
        xlabel="Share of the rise over cost (%)",
    )


def _cases(results: Results) -> dict[str, str]:
    played = {} if results.status == "cleared" else {"This run": "price"}
    return {"At cost": "competitive_price", **played}
