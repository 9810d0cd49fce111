"""A remedy in plain sentences, and the sales that were tried as text."""

from typing import Any

import pandas as pd

from nashgrid.sim.report.overview import Grid
from nashgrid.sim.report.wording import SETTLED, money, percent, whole


def remedy_sentences(remedy: dict[str, Any]) -> list[str]:
    """`remedy` is that of the summary."""
    share, before = f"{100 * remedy['within']:g}%", money(remedy["price_before"])
    near = f"within {share} of its price before, {before}"
    buyer, count = remedy["buyer"] or "a new firm", remedy["tried"]
    if remedy["units"] == []:
        return [f"No remedy is needed: the low end does not rise by more than {share}."]
    if not count:
        return ["No remedy can be tried: the merged firm has only one station or plant to sell."]
    if remedy["units"] is None:
        nearest = remedy["nearest"]
        return [
            f"No remedy was found: no sale to {buyer} of the {count} tried is shown to bring the low "
            f"end to {near}. The nearest is {_sale(nearest)}, at {money(nearest['average_price'])}"
            f"{_doubt(nearest)}."
        ]
    return [
        f"Remedy: selling {_sale(remedy)} to {buyer} brings the low end to "
        f"{money(remedy['average_price'])}{_doubt(remedy)}, against {before} before.",
        f"That is the smallest sale that leaves a rise of {share} or less, of the {count} tried. "
        "A smaller one may exist. "
        f"After it, the high end is at {money(remedy['high']['average_price'])}"
        f"{_doubt(remedy['high'])}.",
    ]


def remedy_grid(tried: pd.DataFrame) -> Grid:
    """Those that restore the price come first, by their MW."""
    rows = [
        [
            row.sold.replace(",", ", "),
            whole(row.mw),
            money(row.average_price),
            "-" if pd.isna(row.rise) else percent(row.rise),
            ("yes" if row.restores else "no") + f" ({row.status})" * (row.status not in SETTLED),
        ]
        for row in tried.itertuples()
    ]
    return Grid(["Sold", "MW", "Low end", "On before", "Restores"], rows)


def _sale(sale: dict[str, Any]) -> str:
    return f"{', '.join(sale['sold'])} ({whole(sale['mw'])} MW)"


def _doubt(outcome: dict[str, Any]) -> str:
    return "" if outcome["status"] in SETTLED else f" (not settled: {outcome['status']})"
