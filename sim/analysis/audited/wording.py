"""An audit in plain sentences, and its tables as text."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from nashgrid.markets.errors import listed
from nashgrid.sim.report.overview import Grid
from nashgrid.sim.report.wording import money, whole

CAUTION = (
    "An outage or a wrong cost looks just like withholding. Before you read these figures as a "
    "finding, check each unit's availability and costs, with the value of its fuel or water later on."
)
_MOST_TOLD = 3  # firms that get a sentence of their own


def sentences(summary: dict[str, Any]) -> list[str]:
    """The price, who fails both tests, what cover would explain it, the caution and what is proved."""
    firms = summary["firms"]
    failing = [name for name, own in firms.items() if own["failed_hours"]]
    found = [
        f"The real offers give an average price of {money(summary['average_price'])}. With everyone "
        f"at cost it is {money(summary['competitive_price'])}."
    ]
    if not failing:
        found.append("No firm fails both the test of conduct and that of impact in any hour.")
    found += [" ".join(_on_a_firm(name, firms[name])) for name in failing[:_MOST_TOLD]]
    if rest := failing[_MOST_TOLD:]:
        found.append(f"These fail both tests too: {listed(rest)}.")
    found.append(CAUTION)
    if names := [name for name, own in firms.items() if not own["proved"]]:
        found.append(
            f"The proof is not finished for {listed(names)}: what better offers would have added lies "
            "between the gain found and its bound. Run again, or allow more time, to narrow that."
        )
    return found


def ranking(summary: dict[str, Any], wide: bool = True) -> Grid:
    """The firms by their cost to buyers. A table that is not `wide` fits a terminal."""

    def cells(own: dict[str, Any]) -> dict[str, str]:
        return {
            "Gap MWh": whole(own["output_gap_mwh"]),
            "Not offered": whole(own["not_offered_mwh"]),
            "Lerner": _rounded(own["lerner"]),
            "Price impact": _rounded(own["price_impact"]),
            "Cost to buyers": whole(own["buyers_cost"]),
            "Profit": whole(own["profit"]),
            "At cost": whole(own["profit_at_cost"]),
            "Gain": whole(own["gain"]),
            "At most": whole(own["gain_bound"]),
            "Implied cover": _cover(own) if own.get("cover_explains") else _no_cover(own),
            "Hours failed": whole(own["failed_hours"]),
        }

    rows = {name: cells(own) for name, own in summary["firms"].items()}
    narrow = ("Gap MWh", "Not offered", "Price impact", "Cost to buyers", "Hours failed")
    headers = list(next(iter(rows.values())) if wide else narrow)
    return Grid(["Firm", *headers], [[n, *(own[h] for h in headers)] for n, own in rows.items()])


def failures(periods: pd.DataFrame) -> Grid:
    """Some rows of the table `periods`."""
    columns = {
        "conduct_mwh": "MWh that fail",
        "output_gap_mwh": "Gap MWh",
        "not_offered_mwh": "Not offered",
        "price": "Price",
        "price_impact": "Price impact",
        "local_price_impact": "At its buses",
        "buyers_cost": "Cost to buyers",
    }
    when = "time" if "time" in periods else "period"
    rows = [
        [str(row[when]), row["agent"], *(whole(row[key]) for key in columns)]
        for row in periods.to_dict("records")
    ]
    return Grid([when.title(), "Firm", *columns.values()], rows, left=2)


def _on_a_firm(name: str, own: dict[str, Any]) -> Iterator[str]:
    hours, cost = own["failed_hours"], own["buyers_cost"]
    yield (
        f"{name} fails both tests in {whole(hours)} hour{'s' * (hours != 1)}. It left "
        f"{whole(own['output_gap_mwh'])} MWh unsold that would have paid, of which "
        f"{whole(own['not_offered_mwh'])} were never offered. With it alone at cost, buyers pay "
        f"{whole(abs(cost))} {'less' if cost >= 0 else 'more'}."
    )
    if own["profit"] < own["profit_at_cost"] - own["allowance"]:
        yield "It would itself have earned more at cost."
    if own.get("cover_explains"):
        yield f"No better offers were found for a firm with {_cover(own)} sold forward."
    elif "cover_explains" in own:
        yield (
            "No forward cover makes its offers a best response: at the nearest it still leaves "
            f"{whole(own['implied_cover_gain'])}."
        )


def _cover(own: dict[str, Any]) -> str:
    ends = (f"{own[f'implied_cover_{end}']:.0%}" for end in ("low", "high"))
    return " to ".join(dict.fromkeys(ends))


def _no_cover(own: dict[str, Any]) -> str:
    return f"none fits ({_cover(own)})" if "cover_explains" in own else "-"


def _rounded(value: float) -> str:
    return "-" if pd.isna(value) else f"{round(value, 2) + 0:,.2f}"
