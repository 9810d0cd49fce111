"""A comparison's tables and summary."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from nashgrid.scenarios import Scenario
from nashgrid.sim.analysis.compared.cases import TITLES, has_range
from nashgrid.sim.analysis.compared.ownership import Ownership
from nashgrid.sim.analysis.compared.table import SIDES, Outcomes, changes
from nashgrid.sim.analysis.compared.wording import sentences
from nashgrid.sim.analysis.findings import Findings
from nashgrid.sim.results.caveats.warnings import NO_CONTRACTS

FILES = ("changes.csv", "prices.csv", "before.yaml", "after.yaml")
_MARKET = ("status", "average_price", "buyers_payments", "welfare", "unserved_mwh", "band")


def findings_of(
    title: str, sides: Mapping[str, Scenario], outcomes: Outcomes, owners: Ownership, seconds: float
) -> Findings:
    """The summary has each side's figures by case, and the tables set them side by side."""
    table = changes(sides, outcomes, owners.parts)
    summary: dict[str, Any] = {
        "analysis": "compare",
        "title": title,
        **{side: {} for side in SIDES},
    }
    for (side, case), own in outcomes.items():
        profits = {name: agent["profit"] for name, agent in own["agents"].items()}
        summary[side] |= {
            "hhi": own["hhi"],
            case: {k: own[k] for k in _MARKET} | {"profit": profits},
        }
    summary |= {
        "sentences": sentences(table, outcomes),
        "notes": list(dict.fromkeys([*owners.notes, *_notes(sides, outcomes)])),
        "seconds": seconds,
    }
    prices = pd.DataFrame(
        (period, case, side, price)
        for (side, case), own in outcomes.items()
        for period, price in enumerate(own["prices"], 1)
    ).set_axis(["period", "case", "side", "average_price"], axis=1)

    def page(findings: Findings) -> str:
        from nashgrid.sim.analysis.compared.page import page  # Matplotlib is slow to import

        return page(findings)

    scenarios = {f"{side}.yaml": scenario.to_yaml for side, scenario in sides.items()}
    return Findings(summary, {"changes": table, "prices": prices}, page, scenarios)


def _notes(sides: Mapping[str, Scenario], outcomes: Outcomes) -> Iterator[str]:
    before, after = sides.values()
    yield from (*before.notes, *after.notes)
    if len({side.periods * side.market.rules.hours for side in sides.values()}) > 1:
        yield "The two markets cover different lengths of time, so their sums of money do not compare."
    without = [side for side, scenario in sides.items() if not has_range(scenario)]
    why = "no `mpec` agent, or is repeated, so it has no range of equilibria"
    if len(without) == 1:
        yield f"The market {without[0]} the change has {why}. Its one result stands at both ends."
    elif without:
        yield f"Each market has {why}."
    if any(side.schedule.mode == "repeated" for side in sides.values()):
        yield "The figures of a repeated market are those of its last round."
    if any(own["windows"] and not own["windows"]["apart"] for own in outcomes.values()):
        yield "Each window of the horizon is a game of its own, given how it began."
    if lacking := dict.fromkeys(
        side for (side, _), own in outcomes.items() if own["lacks_contracts"]
    ):
        yield f"({next(iter(lacking))}) " * (len(lacking) == 1) + NO_CONTRACTS
    where: dict[str, list[str]] = {}
    for (side, case), own in outcomes.items():
        for note in own["notes"]:
            where.setdefault(note, []).append(f"{side}, {TITLES[case]}")
    for note, places in where.items():
        yield note if len(places) == len(outcomes) else f"({'; '.join(places)}) {note}"
