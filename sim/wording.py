"""A run's outcome in plain words."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

_MEANINGS = {
    "running": "The run has not ended yet.",
    "equilibrium": "Nobody can gain more than its allowance by changing its offers alone. "
    "Other equilibria may exist.",
    "stalled": "Nobody moves, but this is not a proved equilibrium.",
    "cycle": "The offers came back to an earlier state, so this is not an equilibrium. "
    "On a congested grid there may be no pure one.",
    "round_limit": "The rounds ran out before an equilibrium was reached.",
    "cleared": "Everyone bid at cost.",
}


def meaning(summary: dict[str, Any]) -> str:
    """What the status means, and who could still gain."""
    words = _MEANINGS[summary["status"]]
    if summary["timed_out"] and summary["status"] == "stalled":
        words = "Time ran out before an equilibrium was proved. The regrets are still upper bounds."
    unsettled = [
        name
        for name, agent in summary["agents"].items()
        if agent["allowance"] is not None
        and (agent["regret"] is None or agent["regret"] > agent["allowance"])
    ]
    if unsettled:
        words += f" Regret is not proved to be within the allowance for {', '.join(unsettled)}."
    for name, agent in summary["agents"].items():
        if agent["regret_over"] not in (None, "all offers"):
            words += f" The regret of {name} is over {agent['regret_over']}."
    return words


def spans(numbers: Iterable[int]) -> str:
    """Rising numbers in short, as in `1-3, 7`."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def money(value: float | None) -> str:
    """Two decimals, or three digits where that would hide a small amount."""
    if value is None:
        return "-"
    if value == math.inf:
        return "unproved"
    return f"{value:.3g}" if 1e-4 <= abs(value) < 0.1 else f"{round(value, 2) + 0:,.2f}"
