"""The figures of a run, drawn from its result tables for the dashboard and the report alike."""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from nashgrid.markets.errors import InputError, unknown
from nashgrid.sim.report.figures import agents, ends, grid, long_run, market, offers, play, regret
from nashgrid.sim.report.figures.common import show_times
from nashgrid.sim.report.figures.second import panels as second
from nashgrid.sim.report.plotting import panels, svg_address
from nashgrid.sim.results.results import Results
from nashgrid.sim.results.stored_tables import rows_in, unloaded

_LONG_RUN = "Over the whole run"
_DRAWING = threading.Lock()  # Matplotlib's settings are global


class Panel(NamedTuple):
    """A figure, and the table that it needs.

    It is drawn with the results, then the hour if it is `hourly`, and then a firm if it is `by_firm`.
    """

    section: str
    title: str
    table: str
    draw: Callable[..., None]
    hourly: bool = False
    by_firm: bool = False

    def image(self, results: Results, hour: int, firm: str | None = None) -> str:
        """The figure as the address of an image."""
        with _DRAWING, panels(size=(5.8, 4.0)) as (figure, (axes,)):
            self.draw(axes, results, *[hour] * self.hourly, *[firm] * self.by_firm)
            if axes.get_xlabel() == "Hour":
                show_times(axes, results)
            return svg_address(figure)


_PANELS = (
    Panel(_LONG_RUN, "Price duration curve", "average_prices", long_run.duration),
    Panel(_LONG_RUN, "Monthly means", "average_prices", long_run.monthly),
    Panel(_LONG_RUN, "The rise over cost", "average_prices", long_run.rise),
    Panel("Market", "Range by hour", "range_prices", ends.by_hour),
    Panel("Market", "The grid", "lines", grid.grid, hourly=True, by_firm=True),
    Panel("Market", "Supply and demand", "offers", offers.cleared, hourly=True),
    Panel("Market", "A firm's offers", "competitive_offers", offers.of_firm, True, by_firm=True),
    Panel("Market", "Prices by hour", "prices", market.prices),
    Panel("Market", "Withheld by hour", "withheld", market.withheld),
    Panel("Market", "Prices of reserves", "reserve_prices", market.reserve_prices),
    Panel("Second market", "Prices in both markets", "spreads", second.by_hour),
    Panel("Second market", "The spread by bus", "second_flows", second.by_bus, hourly=True),
    Panel("Second market", "Sold and delivered", "second_dispatch", second.trades),
    Panel("Second market", "Profit by market", "second_settlement", second.profits),
    Panel("Rounds", "Price by round", "rounds", play.prices),
    Panel("Rounds", "Profit by round", "rounds", play.profits),
    Panel("Rounds", "Regret by round", "rounds", regret.by_round),
    Panel("Rounds", "Gain and allowance", "rounds", regret.standing),
    Panel("Mixture", "Plans", "plans", play.plans),
    Panel(
        "Mixture", "Distribution of prices", "price_distribution", play.distribution, hourly=True
    ),
    Panel("Equilibria", "Range of prices", "equilibrium_prices", play.price_range),
    Panel("Equilibria", "Range of profits", "equilibria", play.profit_range),
    Panel("Agents", "Dispatch", "dispatch", market.dispatch),
    Panel("Agents", "State of charge", "storage", agents.storage),
    Panel("Agents", "Virtual positions", "virtual", agents.virtual),
    Panel("Agents", "Portfolio", "portfolio", agents.portfolio),
    Panel("Agents", "Profit against emissions", "front", agents.front),
    Panel("Agents", "Commitments", "commitment", agents.commitments),
    Panel("Agents", "Payoff against markup", "markups", agents.markups),
    Panel("Agents", "Unserved energy", "region", agents.unserved),
    Panel("Agents", "Reserve trades", "reserves", agents.trades),
    Panel("Agents", "Reserve held and needed", "reserves", agents.reserves),
)


def panel_named(title: str) -> Panel:
    """The panel with that title."""
    by_title = {panel.title: panel for panel in _PANELS}
    if title not in by_title:
        raise InputError(unknown("figure", str(title), by_title))
    return by_title[title]


def sections(results: Results) -> dict[str, list[Panel]]:
    """The panels that the results have something to show in."""
    found: dict[str, list[Panel]] = {}
    tables = unloaded(results.tables)
    for panel in _PANELS:
        idle = panel.section == "Rounds" and results.status == "cleared"
        if panel.draw in (regret.by_round, regret.standing):
            measured = results.agents if panel.draw is regret.standing else results.rounds
            idle = measured.allowance.isna().all()
        if panel.draw is play.prices:
            idle = idle or not {"history", "round_prices"} & set(results.tables)
        if panel.draw is market.withheld:
            idle = not withholders(results)
        rows = rows_in(tables[panel.table]) if panel.table in tables else 0
        if panel.section == _LONG_RUN:
            idle = rows <= long_run.LONG or (
                panel.draw is long_run.rise and results.status == "cleared"
            )
        if rows and not idle:
            found.setdefault(panel.section, []).append(panel)
    return found


def withholders(results: Results) -> list[str]:
    """The firms that withhold anything, the one that withholds most first."""
    mwh = {name: own.get("withheld_mwh") or 0.0 for name, own in results.summary["agents"].items()}
    return sorted(filter(mwh.get, mwh), key=lambda name: -mwh[name])


def telling_hour(results: Results, firm: str | None = None, among: Sequence[int] = ()) -> int:
    """That in which a firm withholds most. Else, that whose prices lie furthest apart, or are highest.

    It is `among` some hours, if any are given.
    """
    if not len(results.prices):
        return 1
    by_hour = results.prices.groupby("period").price
    telling = by_hour.max() - by_hour.min() + 1e-6 * by_hour.max()
    if firm in withholders(results):
        telling = results.withheld[results.withheld.agent == firm].set_index("period").withheld_mwh
    return int((telling[list(among)] if among else telling).idxmax())
