"""An audit's page: its sentences, the firms, the hours that fail both tests, and the worst of them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.sim.analysis.audited.wording import failures, ranking
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.findings import Findings
from nashgrid.sim.analysis.html import document, paragraph, picture
from nashgrid.sim.report.figures.common import mark_times, times_in
from nashgrid.sim.report.html import html_table
from nashgrid.sim.report.plotting import COLOURS, GREY, label, largest, panels, shown, stack

_MOST_LISTED = 200  # rows of failed hours
_KEY = (
    '"Gap MWh" would have paid at the unit\'s bus price and were not sold. "Price impact", "Cost to '
    'buyers" and "At cost" set the real clearing against one with this firm alone at cost. "Gain" is '
    'what the best offers found would have added to its profit, and "At most" is the proved bound. '
    '"Implied cover" is the share of its competitive output, sold forward, under which its real offers '
    "come nearest to a best response. A wide range says little."
)


def page(findings: Findings, baseline: Baseline, at_cost: Floats) -> str:
    """`at_cost` is each period's average price with everyone at cost."""
    summary, periods = findings.summary, findings.periods
    failed = periods[periods.fails_conduct & periods.fails_impact]
    conduct, impact, margin = summary["thresholds"].values()
    tests = (
        "A firm fails the test of conduct if MW that would have paid were not offered within "
        f"{100 * conduct:g}% of their cost. It fails that of impact if the average price, or that at "
        f"one of its buses, is more than {100 * impact:g}% above the one with it at cost. A rise of "
        f"{margin:g} or less never counts."
    )
    parts = [
        *("<h2>Firms</h2>", html_table(ranking(summary)), paragraph(_KEY)),
        *("<h2>When</h2>", picture(by_period(periods, failed, at_cost), "Prices and output gaps")),
        *("<h2>Hours that fail both tests</h2>", paragraph(tests)),
    ]
    if failed.empty:
        return document(
            f"Audit of {summary['scenario']}", summary, [*parts, paragraph("None does.")]
        )
    parts.append(html_table(failures(failed.nlargest(_MOST_LISTED, "buyers_cost").sort_index())))
    if len(failed) > _MOST_LISTED:
        told = f"These are the {_MOST_LISTED} dearest of {len(failed):,}. All are in periods.csv."
        parts.append(paragraph(told))
    worst = failed.loc[failed.buyers_cost.idxmax()]
    parts += ["<h2>The dearest of them</h2>", picture(curves(baseline, worst), "Offers and costs")]
    return document(f"Audit of {summary['scenario']}", summary, parts)


def by_period(periods: pd.DataFrame, failed: pd.DataFrame, at_cost: Floats) -> Figure:
    """The price beside that at cost, and below it each firm's output gap."""
    price, edges = periods.groupby("period").price.first(), np.arange(len(at_cost) + 1) + 0.5
    gaps = periods.pivot(index="period", columns="agent", values="output_gap_mwh")
    with panels(rows=2, size=(9.0, 3.0)) as (figure, [prices, gap]):
        prices.stairs(at_cost, edges, baseline=None, color=GREY, lw=2, label="everyone at cost")
        prices.stairs(price, edges, baseline=None, color="black", lw=1.2, label="real offers")
        if len(marked := failed.period.unique()):
            prices.plot(
                marked, price[marked], "o", color=COLOURS[3], ms=5, label="a firm fails both"
            )
        label(prices, "Average price", "Price", "")
        stack(gap, largest(gaps.loc[:, gaps.any()]))
        label(gap, "Output that would have paid, and was not sold", "MWh", "")
        for axes in (prices, gap):
            axes.set_xlim(edges[0], edges[-1])
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            mark_times(axes, times_in(periods), "Period")
    return figure


def curves(baseline: Baseline, worst: pd.Series) -> Figure:
    """One firm's real offers and its costs in one period, as supply curves."""
    firm, t = baseline.firms[worst.agent], int(worst.period) - 1
    moment = f"at {worst.time}" if "time" in worst else f"in period {t + 1}"
    with panels(size=(7.0, 3.8)) as (figure, [axes]):
        _supply(axes, firm.offers_at_cost().in_period(t), color=GREY, lw=3, label="costs")
        real = baseline.clearing.offers[firm.name].in_period(t)
        _supply(axes, real, color=COLOURS[3], lw=1.6, label="real offers")
        sold = worst.sold_mwh / firm.rules.hours
        axes.plot(sold, worst.price, "o", color="black", label="MW sold, and average price")
        label(axes, f"{shown(firm.name)} {moment}", "Price", "MW")
    return figure


def _supply(axes: Axes, offers: Offers, **style: Any) -> None:
    offers = offers.where(offers.injection > 0)
    order = np.argsort(offers.price, kind="stable")
    if len(order):
        axes.stairs(
            offers.price[order], np.r_[0, offers.mw[order].cumsum()], baseline=None, **style
        )
