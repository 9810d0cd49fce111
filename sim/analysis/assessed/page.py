"""An assessment's page: its sentences, the ranking, each firm by period, and the grid."""

from typing import NamedTuple

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from nashgrid.agents.response.searchers.by_unit.statement import Statements
from nashgrid.markets import Clearing, Offers
from nashgrid.sim.analysis.assessed.wording import ranking
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.findings import Findings
from nashgrid.sim.analysis.html import document, paragraph, wide_picture
from nashgrid.sim.report.figures.common import mark_times, times_in, when
from nashgrid.sim.report.figures.grid import grid
from nashgrid.sim.report.html import html_table
from nashgrid.sim.report.plotting import label, panels, shown
from nashgrid.sim.report.wording import whole
from nashgrid.sim.results import energy
from nashgrid.sim.results.results import Results

_MOST_DRAWN = 25  # firms
_MOST_COLUMNS = 400  # past this, a period is too thin to see
_MOST_LETTERS = 22  # of a name beside the picture
_OFF_SCALE = 0.005  # of the cells with a gain, so that a few hours at the cap do not pale the rest
_FEW_BUSES = 8
_MOST_MARKED = 200  # periods: past this, a dot is wider than its period
_KEY = (
    '"Gain" is what the firm\'s best offers earn above offering at cost, in a real clearing, and '
    '"At most" is the proved bound on any offers. The RSI is the others\' available capacity over the '
    'load, and ignores the grid. "Pivotal MWh" go unserved without the firm, given the grid, and '
    '"Pivotal hours" are those in which any do. The Lerner index is price less marginal cost, over '
    'price. "Missed by" names each usual screen that '
    "would pass a firm that can gain."
)


class Worst(NamedTuple):
    """The first firm's best `offers` in a market at cost, and that market's `period` of most gain."""

    baseline: Baseline
    offers: Offers
    period: int
    stated: Statements


def page(findings: Findings, worst: Worst | None) -> str:
    """A market with no grid has no `worst` period to draw."""
    summary = findings.summary
    concentration = f"The HHI of capacity is {summary['hhi']:,.0f}, on a scale from 0 to 10,000."
    parts = [
        *("<h2>Ranking</h2>", html_table(ranking(summary)), paragraph(f"{concentration} {_KEY}")),
        *("<h2>When</h2>", wide_picture(by_period(findings), "Each firm's gain by period")),
    ]
    if (left_out := len(findings.firms) - _MOST_DRAWN) > 0:
        most = whole(findings.firms.gain.iloc[_MOST_DRAWN])
        told = f"Not drawn: the {left_out} other firms, of which none gains more than {most}."
        parts.append(paragraph(f"{told} They are in the ranking and in periods.csv."))
    if worst:
        parts += ["<h2>Where</h2>", wide_picture(on_the_grid(findings, worst), "The grid")]
    return document(f"Market power in {summary['scenario']}", summary, parts)


def by_period(findings: Findings) -> Figure:
    """A row of colours for each firm, with a dot where it is pivotal."""
    names = list(findings.firms.agent[:_MOST_DRAWN])
    gain, pivotal = (
        findings.periods.pivot(index="agent", columns="period", values=column).loc[names].to_numpy()
        for column in ("gain", "pivotal_mwh")
    )
    periods = gain.shape[1]
    with panels(size=(9.0, 1.7 + 0.3 * len(names))) as (figure, [axes]):
        top = float(np.quantile(np.r_[gain[gain > 1], 1.0], 1 - _OFF_SCALE, method="higher"))
        scale = PowerNorm(0.5, 0.0, top)  # small gains still show
        box = 0.5, periods + 0.5, len(names) - 0.5, -0.5
        step = -(-periods // _MOST_COLUMNS)
        highest = np.maximum.reduceat(gain.clip(0), np.arange(0, periods, step), axis=1)
        cells = axes.imshow(
            highest, "YlOrRd", scale, aspect="auto", extent=box, interpolation="none"
        )
        beyond = "max" if gain.max() > top else "neither"
        figure.colorbar(
            cells, ax=axes, label="Gain", aspect=6 + len(names), pad=0.02, extend=beyond
        )
        some = f": the first {len(names)} of {len(findings.firms)}" * (
            len(findings.firms) > len(names)
        )
        pooled = f" (the most in each {step} periods)" * (step > 1)
        label(axes, f"What each firm can gain alone{some}{pooled}", "")
        if (marked := np.nonzero(pivotal))[0].size and periods <= _MOST_MARKED:
            axes.scatter(marked[1] + 1, marked[0], 22, "black", edgecolors="white", label="pivotal")
            axes.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0), borderaxespad=0.0)
        axes.set_yticks(range(len(names)), [shown(name, _MOST_LETTERS) for name in names])
        axes.grid(False)
        mark_times(axes, times_in(findings.periods), "Period")
    return figure


def on_the_grid(findings: Findings, worst: Worst) -> Figure:
    """The period in which the first firm gains the most, under its best offers."""
    name, period = findings.firms.agent[0], worst.period
    results = _results(
        worst.baseline, worst.baseline.cleared_with(name, worst.offers, worst.stated)
    )
    own = findings.periods[findings.periods.agent == name]
    in_the_run = int(own.period[own.gain.idxmax()])
    moment = when(results, period if "time" in own else in_the_run)
    few = results.prices.bus.nunique() <= _FEW_BUSES
    with panels(size=(7.0, 3.6) if few else (9.0, 6.5)) as (figure, [axes]):
        grid(axes, results, period, name)
        axes.set_title(f"The grid {moment}, under the best offers of {shown(name)}")
    return figure


def _results(baseline: Baseline, clearing: Clearing) -> Results:
    """Another clearing of the market at cost, in the form that figures are drawn from."""
    at_cost = baseline.model.results()
    summary = at_cost.summary | {"congested_lines": energy.congested_lines(clearing)}
    tables = at_cost.tables | energy.cleared_tables(baseline.model.bidders, clearing)
    return Results(summary, tables | {"competitive_offers": at_cost.offers}, str)
