"""A back-test's page."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, HourLocator
from matplotlib.figure import Figure

from nashgrid.sim.analysis.backtested.history import DAY
from nashgrid.sim.analysis.backtested.tables import CASES
from nashgrid.sim.analysis.backtested.wording import TITLES, grid
from nashgrid.sim.analysis.findings import Findings
from nashgrid.sim.analysis.html import document, paragraph, picture
from nashgrid.sim.report.figures.long_run import duration_curves
from nashgrid.sim.report.html import html_table
from nashgrid.sim.report.plotting import COLOURS, GREY, panels, shown

_COLOURS = {"competitive": GREY, "strategic": COLOURS[0], "observed": COLOURS[1]}
_LABELS = TITLES | {"observed": "Observed"}
_MOST_POINTS, _WORST_DAYS, _MOST_PRODUCERS = 800, 3, 12
_GROUPS = {"hour": "Hour of the day", "month": "Month", "load": "Load, in tenths (MW)"}
_KEY = "Bias is the modelled price less the observed. Several buses are drawn as their plain mean."
_PROFILES = (
    "The line moves one value, with the others held at or near their best. The dots are all runs, and "
    "those in the shaded part fit as well as the best. All of this is on the fitted periods."
)


def page(findings: Findings) -> str:
    """The whole page."""
    parts = [html_table(grid(findings.summary)), paragraph(_KEY)]
    drawn = {"Prices": _prices, "Where the error lies": _errors, "The worst days": _worst_days}
    drawn |= {"Output": _output} if "output" in findings.tables else {}
    drawn |= {"The fitted values": _profiles} if "trials" in findings.tables else {}
    for title, draw in drawn.items():
        parts += [f"<h2>{title}</h2>", picture(draw(findings), title)]
    parts += [paragraph(_PROFILES)] * ("trials" in findings.tables)
    return document(f"Back-test of {findings.summary['scenario']}", findings.summary, parts)


def _by_period(findings: Findings) -> pd.DataFrame:
    """The mean over the buses that were observed, by time or by period. `day` is as in `errors`."""
    prices = findings.prices
    seen = prices.observed.notna()
    prices = prices[seen | ~seen.groupby(prices.period).transform("any")]
    table = prices.groupby("period")[[*_COLOURS, "held_out"]].mean()
    times = prices.groupby("period").time.first()
    if times.isna().any():
        return table.assign(day=(table.index - 1) * findings.summary["period_minutes"] // DAY + 1)
    return table.assign(day=times.str[:10]).set_index(pd.to_datetime(times.str[:19]))


def _lines(axes: Axes, table: pd.DataFrame, title: str) -> None:
    for case, colour in _COLOURS.items():
        marker = "o" if len(table) == 1 else None
        axes.plot(table[case], color=colour, label=_LABELS[case], linewidth=1.3, marker=marker)
    if isinstance(table.index, pd.DatetimeIndex):
        axes.xaxis.set_major_locator(ticks := AutoDateLocator(minticks=3, maxticks=8))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    else:
        axes.set_xlabel("Period")
    axes.set(title=title, ylabel="Price")


def _prices(findings: Findings) -> Figure:
    whole = table = _by_period(findings)
    title = "Prices over time"
    if len(whole) > _MOST_POINTS:
        table = whole.groupby("day").mean().set_index(whole.index[~whole.day.duplicated()])
        title = "Daily mean prices"
    with panels(2, size=(5.5, 3.8)) as (figure, [first, second]):
        _lines(first, table, title)
        if findings.summary["fitted"]:
            place, held = first.get_xaxis_transform(), table.held_out > 0.5
            first.fill_between(
                table.index, held, step="post", transform=place, color="#eeeeee", label="Held out"
            )
        first.legend(ncols=2)
        duration_curves(second, {_LABELS[case]: whole.dropna()[case] for case in _COLOURS})
    return figure


def _errors(findings: Findings) -> Figure:
    groups = {by: own for by, own in findings.errors.groupby("by", sort=False) if by in _GROUPS}
    groups = {by: own for by, own in groups.items() if len(own) > 1 or by == "hour"}
    with panels(len(groups), size=(11 / max(len(groups), 2), 3.8)) as (figure, each):
        for axes, (by, own) in zip(each, groups.items(), strict=True):
            at = own.group.tolist()
            for case in CASES:
                colour, name = _COLOURS[case], _LABELS[case]
                axes.plot(at, own[f"{case}_mae"], ".-", color=colour, label=f"{name}: MAE")
                axes.plot(at, own[f"{case}_bias"], ":", color=colour, label=f"{name}: bias")
            axes.axhline(0, color="black", linewidth=0.6)
            axes.set_xlabel(_GROUPS[by])
            if by != "hour":
                axes.tick_params(axis="x", labelrotation=90 if by == "month" else 30)
        each[0].set_ylabel("Error of the price")
        figure.legend(*each[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _worst_days(findings: Findings) -> Figure:
    table, errors = _by_period(findings), findings.errors
    days = errors[errors.by == "day"].nlargest(_WORST_DAYS, "strategic_mae")
    with panels(len(days), size=(11 / max(len(days), 2), 3.2)) as (figure, each):
        for axes, day, mae in zip(each, days.group, days.strategic_mae, strict=True):
            name = day if isinstance(day, str) else f"Day {day}"
            _lines(axes, table[table.day == day], f"{name}: MAE {mae:,.2f}")
            if isinstance(day, str):
                axes.xaxis.set_major_locator(HourLocator((0, 6, 12, 18)))
                axes.xaxis.set_major_formatter(DateFormatter("%H:%M"))
        each[0].legend()
    return figure


def _output(findings: Findings) -> Figure:
    known = findings.output.dropna(subset="observed")
    means = known.groupby("name")[["observed", "strategic"]].mean()
    largest = means.nlargest(_MOST_PRODUCERS, "observed")
    with panels(size=(11, 3.4)) as (figure, [axes]):
        for case, shift in (("observed", -0.2), ("strategic", 0.2)):
            at = np.arange(len(largest)) + shift
            bars = axes.bar(at, largest[case], 0.4, color=_COLOURS[case], label=_LABELS[case])
            axes.bar_label(bars, fmt="{:,.0f}", fontsize=8)
        axes.set_xticks(range(len(largest)), map(shown, largest.index))
        some = f" of the {len(largest)} largest of {len(means)}" * (len(largest) < len(means))
        axes.set(title=f"Mean output{some}", ylabel="MW")
        axes.grid(False, axis="x")
        axes.legend()
    return figure


def _profiles(findings: Findings) -> Figure:
    values, trials = findings.summary["fit"]["values"], findings.trials
    across, best = min(len(values), 3), trials.mae.min()
    size = 11 / max(across, 2), 3.2
    with panels(across, math.ceil(len(values) / across), size) as (figure, each):
        for axes, (path, own) in zip(each, values.items(), strict=False):
            line = findings.profiles[findings.profiles.path == path]
            axes.axvspan(*own["as_good"], color=COLOURS[0], alpha=0.12, linewidth=0)
            axes.plot(trials[path], trials.mae, ".", color=GREY)
            axes.plot(line.value, line.mae, ".-", color=COLOURS[0])
            axes.axvline(findings.summary["fitted"][path], color=COLOURS[0], linewidth=0.8)
            axes.set(xlabel=path, ylabel="MAE")
            top = min(line.mae.max(), max(2 * best, line.mae.median()))
            if top > best:
                axes.set_ylim(best - (top - best) / 10, top + (top - best) / 10)
        for axes in each[len(values) :]:
            axes.set_visible(False)
    return figure
