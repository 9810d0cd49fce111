"""A run's outcome in plain words."""

import math
from typing import Any

from nashgrid.sim.report.clock import during
from nashgrid.sim.report.price_range import on_the_range, price_line

_MEANINGS = {
    "running": "The run has not ended yet.",
    "equilibrium": "Nobody can gain more than its allowance by changing its offers alone. "
    "Other equilibria may exist.",
    "mixed_equilibrium": "Some agents draw their offers from a list of plans, and nobody can gain "
    "more than its allowance against that. Prices and profits are shown for the likeliest plans.",
    "stalled": "Play stopped before every regret was proved to be within its allowance.",
    "cycle": "The firms go on taking profit from each other, so this is not an equilibrium. "
    "On a congested grid there may be no pure one: `schedule: {on_cycle: mix}` looks for a mixed one.",
    "round_limit": "The rounds ran out before an equilibrium was reached.",
    "cleared": "Everyone bid at cost.",
    "completed": "All rounds were played. Regret is in hindsight, and prices are the last round's.",
}
SETTLED = ("equilibrium", "mixed_equilibrium", "cleared", "completed")
_MOST_LISTED = 6


def headline(summary: dict[str, Any]) -> str:
    """The scenario, how far its run has come, and its range or band of prices if it has one."""
    name, status, rounds = summary["scenario"], summary["status"], summary["rounds"]
    if not rounds:
        return f"{name}: round 0, with everyone at cost"
    played = "" if status == "cleared" else f" after {rounds} round{'s' * (rounds != 1)}"
    if windows := summary.get("windows"):
        played = f" in {windows['count']:,} window{'s' * (windows['count'] != 1)}"
        if windows["settled"] < windows["count"]:
            status, played = f"{windows['settled']:,}", f" of {windows['count']:,} windows settled"
    ended = f"{name}: {status}{played}, {summary['seconds']:.1f} s"
    return f"{ended}. {prices}" if (prices := price_line(summary)) else ended


def meaning(summary: dict[str, Any]) -> str:
    """What the status means, and who could still gain."""
    status, agents = summary["status"], summary["agents"]
    sentences = [_MEANINGS[status] if summary["rounds"] else "Press Step or Play to begin."]
    covered = {None, "all offers in both markets"}
    narrower = "second" in summary and any(a["regret_over"] not in covered for a in agents.values())
    if status == "equilibrium" and narrower:
        sentences = ["Nobody can gain more than its allowance in the ways that follow."]
    if status == "cycle" and "second" in summary:
        sentences = [
            "The firms go on taking profit from each other, so this is not an equilibrium. "
            "These are the offers with the least regret seen."
        ]
    if summary["timed_out"] and status == "stalled":
        sentences = ["Time ran out before the run could end. The regrets are still upper bounds."]
    if (windows := summary.get("windows")) and not windows["apart"] and status != "cleared":
        sentences.append("Regret is for each window, given how it began. See the table `windows`.")
    if restarts := summary.get("restarts"):
        kept = " These are the offers with the least regret seen." if summary["unsettled"] else ""
        tried = f"{restarts['attempts']} restart{'s' * (restarts['attempts'] != 1)}"
        sentences.append(
            f"Plain play did not settle {during(summary, restarts['periods'])}; {tried} followed.{kept}"
        )
    unsettled = [
        name
        for name, agent in agents.items()
        if agent["allowance"] is not None
        and (agent["regret"] is None or agent["regret"] > agent["allowance"])
    ]
    if unsettled and status != "completed":
        sentences += _why_unsettled({name: agents[name] for name in unsettled})
    for part in summary.get("unsettled", [])[:_MOST_LISTED]:
        who, lines = ", ".join(part["agents"]), ", ".join(part["lines"]) or "none"
        sentences.append(
            f"Unsettled {during(summary, part['periods'])}: {who} (full lines: {lines})."
        )
    for over in dict.fromkeys(agent["regret_over"] for agent in agents.values()):
        if over not in (None, "all offers"):
            who = ", ".join(name for name, agent in agents.items() if agent["regret_over"] == over)
            sentences.append(f"The regret of {who} is over {over}.")
    if searched := [name for name, agent in agents.items() if "regret_by_market" in agent]:
        sentences.append(
            f"For {', '.join(searched)}, changes in both markets at once were searched, and are in "
            "the gain found, but nothing is proved of them."
        )
    if found := summary.get("equilibria"):
        sentences.append(
            f"Of {found['starts']} starts, {found['settled']} settled, on {found['distinct']} distinct "
            + ("equilibrium." if found["distinct"] == 1 else "equilibria.")
        )
    return " ".join(sentences + on_the_range(summary))


def _why_unsettled(agents: dict[str, dict[str, Any]]) -> list[str]:
    """Tell the firms that really can gain from those whose proof fell short."""
    gains = {name: own.get("gain_found") or 0.0 for name, own in agents.items()}
    able = [name for name, own in agents.items() if gains[name] > own["allowance"]]
    sentences = []
    for name in able[:_MOST_LISTED]:
        payoff = abs(agents[name]["payoff"])
        share = f" ({gains[name] / payoff:.1%} of its profit)" if payoff > gains[name] else ""
        sentences.append(f"{name} can really gain {whole(gains[name])}{share}.")
    if more := able[_MOST_LISTED:]:
        sentences.append(f"{', '.join(more)} can gain too.")
    rest = [name for name in agents if name not in able]
    searching = [name for name in rest if agents[name]["strategy"] == "search"]
    if unbounded := [name for name in searching if agents[name].get("proof") is None]:
        sentences.append(
            f"`search` found no further gain for {', '.join(unbounded)}. It proves nothing, so "
            "these offers may or may not be an equilibrium."
        )
        rest = [name for name in rest if name not in unbounded]
    if sought := [name for name in rest if _is_known(agents[name].get("gain_found"))]:
        sentences.append(
            f"Regret is not proved to be within the allowance for {', '.join(sought)}: "
            "no such gain was found, but the proof could not rule it out."
        )
    if unsought := [name for name in rest if name not in sought]:
        sentences.append(
            f"Regret is not proved to be within the allowance for {', '.join(unsought)}."
        )
    return sentences


def _is_known(figure: float | None) -> bool:
    """A figure that was not sought is NaN in memory, and None once it has been saved."""
    return figure is not None and not math.isnan(figure)


def money(value: float | None) -> str:
    """Two decimals; three digits where that would hide a small amount; none from 100 million."""
    if value is None or math.isnan(value):
        return "-"
    if value == math.inf:
        return "unproved"
    if abs(value) >= 1e8:
        return f"{value:,.0f}"
    return f"{value:.3g}" if 1e-4 <= abs(value) < 0.1 else f"{round(value, 2) + 0:,.2f}"


def whole(amount: float) -> str:
    """As `money`, but a whole amount, or one of 100 or more, has no decimals."""
    if 100 <= abs(amount) < math.inf:
        return f"{amount:,.0f}"
    return money(round(amount, 2)).removesuffix(".00")


def percent(change: float) -> str:
    """A share by which something changes, with its sign unless it rounds to nothing."""
    return f"{change:+,.1%}" if round(change, 3) else "0.0%"
