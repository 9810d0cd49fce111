"""A comparison's page: its sentences, its prices before and after, and its tables."""

from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nashgrid.sim.analysis.compared.cases import AT_COST, TITLES
from nashgrid.sim.analysis.compared.change import SIDES
from nashgrid.sim.analysis.compared.remedy.wording import remedy_grid
from nashgrid.sim.analysis.compared.wording import grid, grid_by_setting
from nashgrid.sim.analysis.findings import Findings
from nashgrid.sim.analysis.html import document, paragraph, picture
from nashgrid.sim.report.figures.common import mark_times, times_in
from nashgrid.sim.report.figures.ends import log_scale_if_wide
from nashgrid.sim.report.html import html_table
from nashgrid.sim.report.plotting import COLOURS, GREY, label, panels, shown
from nashgrid.sim.report.wording import SETTLED

Drawings = dict[str, Callable[[Axes], None]]  # by title
_COLOURS = {"before": COLOURS[0], "after": COLOURS[3]}
_WIDTHS = {"before": 3.0, "after": 1.6}  # so that neither line hides the other
_BAR = 0.38  # of the space between two cases
_MANY = 200  # periods: beyond this many, lines are thin
_KEY = (
    "Each case before the change is set against the same case after it. An equilibrium is exact only "
    "to within each firm's allowance, so a change that is within the allowances may be none. "
    'One that is "in spread" is no larger than what the order of moves alone changes. '
    "A merged firm is set against the sum of the firms that it was."
)


def page(findings: Findings) -> str:
    """The whole page."""
    parts = _by_setting(findings) if "settings" in findings.summary else _of_one(findings)
    return document(findings.summary["title"], findings.summary, [*parts, paragraph(_KEY)])


def _of_one(findings: Findings) -> Iterator[str]:
    drawings: Drawings = {"Average prices before and after": partial(_averages, findings)}
    if findings.prices.period.max() > 1:
        for case, prices in findings.prices.groupby("case", sort=False):
            drawings[f"Prices by period, {TITLES[case]}"] = partial(_by_period, prices)
    yield from ("<h2>Prices</h2>", _figures(drawings))
    if len(tried := findings.tables.get("remedies", ())):
        yield from ("<h2>The sales that were tried</h2>", html_table(remedy_grid(tried)))
        yield _figures({"The price after each sale": partial(_remedies, findings)})
    yield "<h2>Before and after</h2>"
    yield html_table(grid(findings.changes, always=findings.summary["parties"]))


def _by_setting(findings: Findings) -> Iterator[str]:
    table = findings.changes
    prices = table[table.measure == "average_price"]
    drawings: Drawings = {
        f"Average price, {TITLES[case]}": partial(_over_settings, findings, rows)
        for case, rows in prices.groupby("case", sort=False)
        if case != AT_COST or prices.case.nunique() == 1
    }
    yield from ("<h2>Prices</h2>", _figures(drawings), html_table(grid_by_setting(table)))
    for setting, rows in table.groupby("setting", sort=False):
        yield f"<h2>With {escape(setting)}</h2>"
        yield html_table(grid(rows, always=findings.summary["parties"]))


def _figures(drawings: Drawings) -> str:
    """Each is an image of its own, so that they stack on a narrow screen."""
    images = []
    for title, draw in drawings.items():
        with panels(size=(5.4, 3.6)) as (figure, [axes]):
            draw(axes)
        images.append(picture(figure, title))
    return f'<div class="figures">{"".join(images)}</div>'


def _averages(findings: Findings, axes: Axes) -> None:
    cases = list(dict.fromkeys(findings.prices.case))
    for side, shift in zip(SIDES, (-_BAR / 2, _BAR / 2), strict=True):
        own = [findings.summary[side][case] for case in cases]
        heights = [each["average_price"] for each in own]
        bars = axes.bar(
            np.arange(len(cases)) + shift, heights, _BAR, color=_COLOURS[side], label=side
        )
        texts = [
            f"{each['average_price']:z,.1f}" + "\nunsettled" * (each["status"] not in SETTLED)
            for each in own
        ]
        axes.bar_label(bars, texts, fontsize=8)
    axes.set_xticks(range(len(cases)), [TITLES[case] for case in cases])
    axes.margins(y=0.12)
    axes.grid(False, axis="x")
    label(axes, "Average price", "Price", "")


def _by_period(prices: pd.DataFrame, axes: Axes) -> None:
    for side, own in prices.groupby("side", sort=False):
        width = _WIDTHS[side] / (1 if len(own) <= _MANY else 4)
        style: dict[str, Any] = {"baseline": None, "color": _COLOURS[side], "linewidth": width}
        axes.stairs(own.average_price, np.arange(len(own) + 1) + 0.5, label=side, **style)
    axes.use_sticky_edges = False
    name = _price_axis(axes, prices.average_price)
    label(axes, TITLES[prices.case.iloc[0]].capitalize(), name, "Period")
    alike = "time" in prices and (prices.groupby("period").time.nunique(dropna=False) == 1).all()
    mark_times(axes, times_in(prices) if alike else None, "Period")


def _over_settings(findings: Findings, rows: pd.DataFrame, axes: Axes) -> None:
    """One case. Values of one path that are numbers stand to scale, and any others in turn."""
    settings = [own["both"] for own in findings.summary["settings"]]
    paths = [
        path for path in settings[0] if any(own[path] != settings[0][path] for own in settings)
    ]
    values = [own[paths[0]] for own in settings] if len(paths) == 1 else []
    numbers = bool(values) and all(type(value) in (int, float) for value in values)
    rows = rows.assign(x=values if numbers else range(len(rows))).sort_values("x")
    for side in SIDES:
        axes.plot(rows.x, rows[side], "o-", color=_COLOURS[side], lw=_WIDTHS[side], label=side)
    if len(unsettled := rows[~rows.settled]):
        axes.plot(unsettled.x, unsettled.after, "kx", ms=10, label="not settled")
    if not numbers:
        names = [", ".join(str(own[path]) for path in paths) for own in settings]
        axes.set_xticks(range(len(names)), map(shown, names))
    name = _price_axis(axes, pd.concat([rows.before, rows.after]))
    label(axes, f"Average price, {TITLES[rows.case.iloc[0]]}", name, ", ".join(paths))


def _remedies(findings: Findings, axes: Axes) -> None:
    tried, target = findings.remedies, findings.summary["remedy"]["target_price"]
    for restores, own in tried.groupby("restores"):
        name, colour = ("restores the price", COLOURS[2]) if restores else ("does not", COLOURS[3])
        axes.plot(own.mw, own.average_price, "o", color=colour, label=name)
    axes.axhline(target, color=GREY, ls="--", lw=1, label=f"target, {target:,.2f}")
    name = _price_axis(axes, pd.Series([*tried.average_price, target]))
    label(axes, "The low end after each sale", name, "MW sold")


def _price_axis(axes: Axes, prices: pd.Series) -> str:
    """Scale the axis so that neither the cap nor rounding fills the picture. Returns its name."""
    if prices.max() - prices.min() < (least := 0.1 * max(prices.abs().max(), 1.0)):
        axes.set_ylim(prices.mean() - least, prices.mean() + least)
    return log_scale_if_wide(axes, prices, max(prices.abs().quantile(0.1), 1.0))
