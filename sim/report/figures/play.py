"""How the run went: rounds, mixtures and many equilibria."""

import pandas as pd
from matplotlib.axes import Axes

from nashgrid.sim.report.figures.common import (
    OTHERS,
    average_prices,
    firm_colours,
    in_hour,
    strategic,
    weighted,
    when,
)
from nashgrid.sim.report.plotting import COLOURS, label, shown, spread
from nashgrid.sim.results.results import Results

_MANY_ROUNDS = 60


def profits(axes: Axes, results: Results) -> None:
    """The strategic agents' profits, from round 0, when everyone is at cost."""
    names, colours = strategic(results) or list(results.summary["agents"]), firm_colours(results)
    table = results.rounds.pivot(index="round", columns="agent", values="profit")[names].astype(
        float
    )
    title, many = "Profit by round", len(table) > _MANY_ROUNDS
    if many:
        window = len(table) // 15
        table = table.rolling(window, min_periods=1).mean()
        title += f", as a running mean of {window}"
    else:
        table.loc[0] = results.agents.profit_at_cost
    for name, own in table.sort_index().items():
        if name in colours:
            axes.plot(own, "o-", color=colours[name], lw=1.8, ms=4 * (not many), label=shown(name))
        else:
            axes.plot(own, color=OTHERS, lw=0.9, zorder=1)
    if not set(names) <= set(colours):
        axes.plot([], [], color=OTHERS, lw=0.9, label="other firms")
    label(axes, title, "", "Round")


def prices(axes: Axes, results: Results) -> None:
    """The summary's average price after each round, from round 0, when everyone is at cost.

    A repeated market has the plain mean of each round, as `history.csv` has it.
    """
    if "history" in results.tables:
        axes.plot(results.history["round"], results.history.mean_price, ".", markersize=4)
        plain = " (a plain mean over buses and hours)" * (len(results.prices) > 1)
        label(axes, f"Price by round{plain}", "Price", "Round")
        return
    price = results.round_prices.set_index("round").average_price
    at_cost, last = price.iloc[0], f"After round {price.index[-1]}, {price.iloc[-1]:,.2f}"
    axes.plot(
        price, "o-", color=COLOURS[0], lw=1.8, ms=4 * (len(price) <= _MANY_ROUNDS), label=last
    )
    axes.axhline(at_cost, color=COLOURS[1], lw=1.2, ls="--", label=f"At cost, {at_cost:,.2f}")
    label(axes, "Average price by round", "Price", "Round")


def plans(axes: Axes, results: Results) -> None:
    """The probability of each plan of each agent that mixes."""
    chances = results.plans.pivot_table("probability", "agent", "plan", "first").dropna(thresh=2)
    for plan, own in chances.items():
        axes.barh(chances.index, own, left=chances.cumsum(axis=1)[plan] - own, edgecolor="white")
    axes.set_ylim(-1, len(chances))
    label(axes, "The probability of each plan", "", "Probability")


def distribution(axes: Axes, results: Results, hour: int) -> None:
    """The prices that the mixture may give, with a dot's area for its probability."""
    own = in_hour(results.price_distribution, hour)
    axes.scatter(own.bus, own.price, 10 + 300 * own.probability, alpha=0.6)
    axes.margins(0.15)
    label(axes, f"The distribution of prices {when(results, hour)}", "Price", "Bus")


def price_range(axes: Axes, results: Results) -> None:
    """The average price, over the equilibria found. All are weighted by the run's own load."""
    found = results.equilibrium_prices.groupby("equilibrium")
    averages = pd.concat([weighted(results, own).rename("price") for _, own in found])
    spread(axes, averages.reset_index(), "Equilibria", COLOURS[0])
    at_cost = average_prices(results).competitive_price.rename("price")
    spread(axes, at_cost.reset_index(), "At cost", COLOURS[1])
    label(axes, "Average price by load: its range over the equilibria", "Price")


def profit_range(axes: Axes, results: Results) -> None:
    """A dot for each equilibrium."""
    own = results.equilibria[results.equilibria.agent.isin(strategic(results))]
    axes.scatter(own.profit, own.agent, 70, alpha=0.6)
    axes.margins(y=0.25)
    label(axes, "Profit in each equilibrium", "", "Profit")
