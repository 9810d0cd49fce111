"""What the figures of one run agree on: each firm's colour, the average price, and the time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter

from nashgrid.agents.strategies.truthful import PASSIVE
from nashgrid.sim.report.clock import period_word
from nashgrid.sim.report.plotting import COLOURS
from nashgrid.sim.results.results import Results

OTHERS = "#b0b0b0"  # the colour of the firms that have none of their own
_MOST_TICKS = 6
_TICK_MINUTES = (
    5,
    15,
    30,
    60,
    120,
    240,
    360,
    720,
    *(1440 * days for days in (1, 2, 7, 14, 28, 70)),
)
_DAY = pd.Timedelta(days=1)


def in_hour(table: pd.DataFrame, hour: int) -> pd.DataFrame:
    """The rows of one period."""
    return table[table.period == hour]


def strategic(results: Results) -> list[str]:
    """The agents that do not bid at cost, in the scenario's order."""
    agents = results.summary["agents"].items()
    return [name for name, own in agents if own["strategy"] not in PASSIVE]


def firms(results: Results) -> list[str]:
    """The energy bidders whose offers can be drawn: the strategic first, by what they have gained."""
    agents, players = results.summary["agents"], strategic(results)

    def rank(name: str) -> tuple[bool, bool, float]:
        own = agents[name]
        gain = own["profit"] - (own["profit_at_cost"] or 0.0)
        return name not in players, own["kind"] == "consumer", -gain

    return sorted(results.offers.agent.unique(), key=rank)


def firm_colours(results: Results, chosen: str | None = None) -> dict[str, str]:
    """Colours for the strategic agents, and then for the largest sellers, as far as they go.

    They do not depend on the round. A `chosen` firm always has one.
    """
    offers = results.tables.get("competitive_offers", results.offers)
    size = offers.mw.where(offers.side == "sell", 0.0).groupby(offers.agent).sum()
    names, players = list(results.summary["agents"]), strategic(results)
    named = sorted(names, key=lambda n: (n not in players, -size.get(n, 0.0)))[: len(COLOURS)]
    named.sort(key=lambda name: (name not in players, names.index(name)))
    if chosen in names and chosen not in named:
        named[-1] = chosen
    return dict(zip(named, COLOURS, strict=False))


def average_prices(results: Results) -> pd.DataFrame:
    """By period, the `price` that buyers pay on average, and the `competitive_price`.

    A folder without that table has both weighted by what is bought in the run itself.
    """
    if "average_prices" in results.tables:
        return results.average_prices.set_index("period")
    tables = {"price": results.prices, "competitive_price": results.competitive_prices}
    return pd.DataFrame({name: weighted(results, own) for name, own in tables.items()})


def weighted(results: Results, prices: pd.DataFrame) -> pd.Series:
    """Bus prices averaged in each period by what the run buys at each bus, or evenly if nothing."""
    buses = results.offers[["agent", "asset", "bus"]].drop_duplicates(["agent", "asset"])
    bought = results.dispatch[results.dispatch.mw < 0].merge(buses)
    weights = -bought.groupby(["period", "bus"]).mw.sum()
    price = prices.set_index(["period", "bus"]).price.astype(float)
    weights = weights.reindex(price.index, fill_value=0.0)
    mean = (price * weights).groupby("period").sum() / weights.groupby("period").sum()
    return mean.fillna(price.groupby("period").mean())


def when(results: Results, hour: int) -> str:
    """As in `in hour 17`, or `at 16:00 on 20 Mar 2019` if the results have times."""
    if (times := times_of(results)) is None:
        return f"in {period_word(results.summary)} {hour}"
    return f"at {pd.Timestamp(times[hour]):%H:%M on %d %b %Y}"


def show_times(axes: Axes, results: Results) -> None:
    """Mark an axis of periods with the local times at which they begin, if the results have any."""
    mark_times(axes, times_of(results), period_word(results.summary).capitalize())


def mark_times(axes: Axes, times: pd.Series | None, otherwise: str) -> None:
    """The same with the times from `times_in`. With none, the axis is named `otherwise`."""
    if times is None:
        axes.set_xlabel(otherwise)
        return
    first, last = pd.Timestamp(times.iloc[0]), pd.Timestamp(times.iloc[-1])
    minutes = max((last - first).total_seconds() / 60 / max(len(times) - 1, 1), 1.0)
    apart = next((m for m in _TICK_MINUTES if m * _MOST_TICKS >= minutes * len(times)), np.inf)
    every = max(round(min(apart / minutes, len(times) / 2)), 1)
    one_day = first.date() == last.date()
    form = "%H:%M" if one_day else "%d %b" if apart >= _DAY.total_seconds() / 60 else "%d %b\n%H:%M"
    axes.xaxis.set_major_locator(FixedLocator(list(times.index[::every] - 0.5)))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{pd.Timestamp(times[round(x + 0.5)]):{form}}")
    )
    axes.set_xlabel(f"{first:%d %b %Y}" if one_day else f"{first:%Y}")


def times_in(table: pd.DataFrame) -> pd.Series | None:
    """When each period of a table begins, if it says."""
    if "time" not in table or table.empty:
        return None
    return table.drop_duplicates("period").set_index("period").time.sort_index()


def times_of(results: Results) -> pd.Series | None:
    """When each period of a run begins, if it has a clock."""
    each = (times_in(results.tables[name]) for name in ("settlement", *results.tables))
    return next((times for times in each if times is not None), None)
