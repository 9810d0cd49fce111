"""The short tables that sum up a run, as text, for the terminal, the dashboard and the report."""

import re
from typing import Any, NamedTuple

from nashgrid.sim.report.clock import during
from nashgrid.sim.report.wording import money, percent, whole

_MOST_LISTED, _MOST_NOTES, _MOST_TRUTHFUL = 8, 20, 12
_LARGE = 1e6  # beside such a profit, cents would only make the table too wide
_IF_ANY = {
    "uplift": "Uplift",
    "losses_mwh": "Losses MWh",
    "reserve_payments": "Paid for reserves",
    "reserve_shortage_mwh": "Reserves short, MWh",
    "overload_mwh": "Overloads, MWh",
    "reserve_traded_mw": "Reserve traded, MW",
}


class Grid(NamedTuple):
    """The first `left` columns hold text, and the rest numbers."""

    headers: list[str]
    rows: list[list[str]]
    left: int = 1


def overview(summary: dict[str, Any]) -> list[Grid]:
    """The firms and the market; then the equilibria, the band and the range, if the run has them."""
    grids = [_firms(summary), _market(summary)]
    if (found := summary.get("equilibria", {})).get("distinct"):
        grids.append(_least_and_greatest("Over the equilibria", found))
    if band := summary.get("band"):
        strategic = {n: own for n, own in band["profit"].items() if _has_regret(summary, n)}
        grids.append(_least_and_greatest("Over the last moves", band | {"profit": strategic}))
        grids[-1].rows.append(["Largest regret", "", money(band["regret"])])
    return [*grids, range_grid(summary)] if "range" in summary else grids


def range_grid(summary: dict[str, Any]) -> Grid:
    """The market and the strategic firms at cost, and at each end of the range."""
    ends = summary["range"].values()
    rows = [["Status", "", *(own["status"] for own in ends)]]
    labels = {
        "average_price": "Average price",
        "welfare": "Welfare",
        "unserved_mwh": "Unserved MWh",
    }
    for key, label in labels.items():
        rows.append([label, *(money(own[key]) for own in (summary["competitive"], *ends))])
    for name, agent in summary["agents"].items():
        if _has_regret(summary, name):
            profits = [agent["profit_at_cost"], *(own["agents"][name]["profit"] for own in ends)]
            rows.append([f"Profit of {name}", *map(money, profits)])
    regrets = (
        [a["regret"] for a in own["agents"].values() if a["regret"] is not None] for own in ends
    )
    rows.append(["Largest regret", "", *(money(max(own, default=None)) for own in regrets)])
    return Grid(["Range found", "At cost", "Low end", "High end"], rows)


def _has_regret(summary: dict[str, Any], agent: str) -> bool:
    return summary["agents"][agent]["allowance"] is not None


def _least_and_greatest(title: str, spans: dict[str, Any]) -> Grid:
    labelled = {"Average price": spans["average_price"], "Welfare": spans["welfare"]}
    labelled |= {f"Profit of {name}": own for name, own in spans["profit"].items()}
    rows = [[label, *map(money, ends)] for label, ends in labelled.items()]
    return Grid([title, "Least", "Greatest"], rows)


def remarks(summary: dict[str, Any]) -> list[str]:
    """Congestion, the operator's gap, burned energy, broken limits and the notes."""
    lines = sorted(summary["congested_lines"].items(), key=lambda item: -len(item[1]))
    found = [
        _listed("Congested lines", [f"{name} {during(summary, when)}" for name, when in lines])
    ]
    if limits := sorted(summary.get("binding_limits", {}).items(), key=lambda item: -len(item[1])):
        found.append(
            _listed("Binding limits", [f"{name}, {during(summary, when)}" for name, when in limits])
        )
    if summary["gap"] is not None:
        found.append(f"The commitment is within {summary['gap']:.4%} of the least stated cost.")
    if summary["burned_mwh"]:
        found.append(
            f"Warning: at prices of 0 or less, {summary['burned_mwh']:,.6g} MWh are charged as "
            "losses that the flows do not cause. See losses.csv."
        )
    agents = summary["agents"].items()
    breaches = ((name, text) for name, agent in agents for text in agent["breaches"])
    if broken := [f"{name}, {_by_the_clock(summary, text)}" for name, text in breaches]:
        found.append(_listed("Broken limits", broken))
    notes = summary.get("notes", [])
    more = [f"{len(notes) - _MOST_NOTES} more notes are in summary.json."] * (
        len(notes) > _MOST_NOTES
    )
    return found + [f"Note: {note}" for note in notes[:_MOST_NOTES]] + more


def _by_the_clock(summary: dict[str, Any], breach: str) -> str:
    """The summary keeps a breach as text, which begins with its period if it has one."""
    start = re.match(r"period (\d+):", breach)
    if not (start and summary.get("start") and 0 < int(start[1]) <= summary["periods"]):
        return breach
    return f"{during(summary, [int(start[1])])}:{breach[start.end() :]}"


def _listed(title: str, items: list[str]) -> str:
    more = [f"and {len(items) - _MOST_LISTED} more, in summary.json"] * (len(items) > _MOST_LISTED)
    return f"{title}: {'; '.join(items[:_MOST_LISTED] + more) or 'none'}"


def _firms(summary: dict[str, Any]) -> Grid:
    agents = summary["agents"]
    columns = {"profit": "Profit"}
    if any(abs(a["expected_profit"] - a["profit"]) > 0.005 for a in agents.values()):
        columns["expected_profit"] = "Expected"
    if any("mean_profit" in agent for agent in agents.values()):
        columns |= {"regret": "Regret", "mean_profit": "Mean profit", "mean_regret": "Mean regret"}
    elif summary["status"] != "cleared":
        columns["profit_at_cost"] = "At cost"
        if any("gain_found" in agent for agent in agents.values()):
            columns["gain_found"] = "Gain found"
        columns |= {"regret": "Regret", "allowance": "Allowance"}
    if any(agent.get("withheld_mwh") for agent in agents.values()):
        columns["withheld_mwh"] = "Withheld MWh"
    firms = {n: a for n, a in agents.items() if a["kind"] != "consumer" or _has_regret(summary, n)}
    truthful = [name for name, agent in firms.items() if agent["strategy"] == "truthful"]
    if len(truthful) > _MOST_TRUTHFUL:
        truthful.sort(key=lambda name: -abs(agents[name]["profit"]))
        rest = [firms.pop(name) for name in truthful[_MOST_LISTED:]]
        sums = {k: None if rest[0].get(k) is None else sum(own[k] for own in rest) for k in columns}
        firms[f"{len(rest)} other firms, together"] = sums | {"strategy": "truthful"}
    large = any(abs(agent["profit"]) >= _LARGE for agent in firms.values())

    def cell(agent: dict[str, Any], key: str) -> str:
        figure = agent.get(key)
        return (
            whole(figure)
            if figure is not None and (large or key == "withheld_mwh")
            else money(figure)
        )

    rows = [[name, a["strategy"], *(cell(a, key) for key in columns)] for name, a in firms.items()]
    return Grid(["Firm", "Strategy", *columns.values()], rows, left=2)


def _market(summary: dict[str, Any]) -> Grid:
    labels = {
        "average_price": "Average price",
        "served_mwh": "Served MWh",
        "production_cost": "Production cost",
        "welfare": "Welfare",
        "congestion_rent": "Congestion rent",
        "unserved_mwh": "Unserved MWh",
    }
    if summary["average_price"] is None:
        del labels["average_price"], labels["congestion_rent"]
    if summary["average_price"] is None or "served_mwh" not in summary:
        del labels["served_mwh"]
    for key, label in _IF_ANY.items():
        if summary.get(key) or summary["competitive"].get(key):
            labels[key] = label
    if "second" in summary:
        first = {"average_price": labels.pop("average_price") + ", first market"}
        second = {"second_price": "Average price, second market", "spread": "First less second"}
        labels = first | second | {"buyers_bill": "Buyers' whole bill"} | labels
        summary = _with_second(summary) | {"competitive": _with_second(summary["competitive"])}
    if "redispatch" in summary:
        if "second" not in summary:
            labels = {"average_price": "", "buyers_bill": "Buyers' whole bill"} | labels
        labels |= {"up_mwh": "Redispatch up, MWh", "down_mwh": "Redispatch down, MWh"}
        labels["cost"] = "Cost of redispatch"
        at_cost = summary["competitive"] | summary["competitive"]["redispatch"]
        summary = summary | summary["redispatch"] | {"competitive": at_cost}
    if summary["status"] == "cleared":
        return Grid(["Market", "At cost"], [[v, money(summary[k])] for k, v in labels.items()])
    rows = []
    for key, label in labels.items():
        now, base = summary[key], summary["competitive"].get(key)
        change = percent((now - base) / abs(base)) if abs(base or 0) > 1e-6 else ""
        rows.append([label, money(now), money(base), change * (key != "spread")])
    return Grid(["Market", "This run", "Competitive", "Change"], rows)


def _with_second(totals: dict[str, Any]) -> dict[str, Any]:
    second = totals["second"]
    return totals | {"second_price": second["average_price"] or 0.0, "spread": second["spread"]}
