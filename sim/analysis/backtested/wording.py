"""What a back-test says, in the terminal and on its page."""

from __future__ import annotations

from typing import Any

from nashgrid.sim.report.overview import Grid
from nashgrid.sim.report.wording import SETTLED, money

Summary = dict[str, Any]
TITLES = {"competitive": "At cost", "strategic": "This run"}
_SPANS = {"held_out": "held out", "fitted": "fitted", "all": "all"}


def sentences(summary: Summary) -> list[str]:
    """The headline error with its yardsticks, and then what the fit does and does not show."""
    span = "held_out" if summary["fitted"] else "all"
    own, at_cost = (summary["errors"][case][span] for case in ("strategic", "competitive"))
    which = "held-out prices, which the fit never saw" if summary["fitted"] else "observed prices"
    found = [
        f"On the {own['count']:,} {which}, the mean absolute error is {money(own['mae'])}. "
        f"At cost it is {money(at_cost['mae'])}."
    ]
    if (naive := summary["naive"]) and (mae := naive[span]["mae"]) is not None:
        found[0] += f" Repeating the price of a {naive['lag']} before gives {money(mae)}."
    if gaps := summary["gaps"]["prices"]:
        found.append(f"{gaps:,} observed prices are missing, and are left out.")
    if summary["status"] not in SETTLED:
        found.append(
            f"The run did not settle ({summary['status']}): its prices are its last round's."
        )
    return found + _on_the_fit(summary) + [f"Warning: {text}" for text in summary["warnings"]]


def _on_the_fit(summary: Summary) -> list[str]:
    if not summary["fitted"]:
        return []
    found = []
    for path, own in summary["fit"]["values"].items():
        text = f"Fitted: {path} = {summary['fitted'][path]:g}."
        least, most = own["as_good"]
        if not own["determined"]:
            text += f" The data do not determine it: {least:g} to {most:g} fit as well."
            if (best := summary["fit"]["least_error_at"][path]) != summary["fitted"][path]:
                text += " So the scenario's own value is kept."
                text += f" The least error, at {best:g}, is at most 1% lower."
        elif own["at_an_end"]:
            text += " That is an end of its range, so the best may lie beyond."
        found.append(text)
    found += [
        "The data cannot tell {} from {}: a change in one makes up for a change in the other.".format(
            *pair["paths"]
        )
        for pair in summary["fit"]["alike"]
    ]
    if any("contract" in path for path in summary["fitted"]):
        found.append(
            "A fitted cover is no measure of firms' contracts or conduct. Outages, wrong costs and "
            "withholding raise prices alike, and the cover takes up whatever else the model lacks."
        )
    return found


def grid(summary: Summary) -> Grid:
    """The errors in each span that has any. With no fit, all periods count alike."""
    rows, cases = [], {TITLES[case]: own for case, own in summary["errors"].items()}
    if naive := summary["naive"]:
        cases[f"A {naive['lag']} before"] = naive
    for span in _SPANS if summary["fitted"] else ["all"]:
        for title, own in ((title, each[span]) for title, each in cases.items()):
            if own["count"]:
                figures = (money(own[key]) for key in ("mae", "rmse", "bias", "correlation"))
                rows.append([_SPANS[span], title, *figures])
    return Grid(["Periods", "Prices", "MAE", "RMSE", "Bias", "Correlation"], rows, left=2)
