"""A comparison's tables and summary."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from nashgrid.markets.errors import listed
from nashgrid.scenarios import Scenario
from nashgrid.sim.analysis.compared.cases import TITLES, has_range
from nashgrid.sim.analysis.compared.change import SIDES, Change, Pair
from nashgrid.sim.analysis.compared.playing import Outcomes
from nashgrid.sim.analysis.compared.remedy.search import Remedy
from nashgrid.sim.analysis.compared.remedy.wording import remedy_sentences
from nashgrid.sim.analysis.compared.table import changes
from nashgrid.sim.analysis.compared.wording import sentences, sentences_by_setting
from nashgrid.sim.analysis.findings import Findings
from nashgrid.sim.results.caveats.warnings import NO_CONTRACTS
from nashgrid.sim.results.tables import with_times

FILES = ("changes.csv", "prices.csv", "before.yaml", "after.yaml")
REMEDY_FILES = ("remedies.csv", "remedy.yaml")
_MARKET = ("status", "average_price", "buyers_payments", "welfare", "unserved_mwh", "band")


def findings_of(
    title: str,
    change: Change,
    pairs: Sequence[Pair],
    outcomes: Sequence[Outcomes],
    remedy: Remedy | None,
    seconds: float,
) -> Findings:
    """The summary has each side's figures by case, and the tables set them side by side.

    With several settings of both sides, the summary's own figures and the scenarios are the first's.
    """
    played, first = list(zip(pairs, outcomes, strict=True)), pairs[0]
    tables = {
        "changes": _by_setting(pairs, [changes(*own) for own in played]),
        "prices": _by_setting(pairs, [_prices(*own) for own in played]),
    }
    owners = first.owners
    summary: dict[str, Any] = {
        "analysis": "compare",
        "title": title,
        **_sides(outcomes[0]),
        "changed": {"after": list(change.values), "both": list(first.setting)},
        "parties": [*owners.parts, *filter(None, [owners.buyer])],
    }
    if len(pairs) > 1:
        summary["settings"] = [{"both": pair.setting, **_sides(own)} for pair, own in played]
        summary["sentences"] = sentences_by_setting(tables["changes"], outcomes)
    else:
        summary["sentences"] = sentences(tables["changes"], outcomes[0])
    if change.values and (change.merge or change.divest):
        summary["sentences"].append(
            f"Only the market after has the new {listed(list(change.values))}, so these figures mix "
            "its effect with that of the change of owners. --both changes both sides."
        )
    scenarios = {f"{side}.yaml": scenario.to_yaml for side, scenario in first.sides.items()}
    if remedy:
        summary["remedy"], tables["remedies"] = remedy.summary, remedy.tried
        summary["sentences"] += remedy_sentences(remedy.summary)
        scenarios |= {"remedy.yaml": remedy.scenario.to_yaml} if remedy.scenario else {}
    summary |= {"notes": _of_all_settings(played), "seconds": seconds}

    def page(findings: Findings) -> str:
        from nashgrid.sim.analysis.compared.page import page  # Matplotlib is slow to import

        return page(findings)

    return Findings(summary, tables, page, scenarios)


def _sides(outcomes: Outcomes) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {side: {} for side in SIDES}
    for (side, case), own in outcomes.items():
        figures = {key: own[key] for key in _MARKET}
        figures["profit"] = {name: agent["profit"] for name, agent in own["agents"].items()}
        if own["order"]:
            by_order = {row["order"]: row["average_price"] for row in own["orders"]}
            figures |= {"order": own["order"], "price_by_order": by_order}
        found[side] |= {"hhi": own["hhi"], case: figures}
    return found


def _prices(pair: Pair, outcomes: Outcomes) -> pd.DataFrame:
    def of_side(side: str, case: str, prices: list[float]) -> pd.DataFrame:
        columns = {"case": case, "side": side, "average_price": prices}
        table = pd.DataFrame({"period": range(1, len(prices) + 1), **columns})
        return with_times({"prices": table}, times[side])["prices"]

    times = {side: scenario.times for side, scenario in pair.sides.items()}
    each = (of_side(side, case, own["prices"]) for (side, case), own in outcomes.items())
    return pd.concat(each, ignore_index=True)


def _by_setting(pairs: Sequence[Pair], tables: list[pd.DataFrame]) -> pd.DataFrame:
    if not pairs[0].setting:
        return tables[0]
    each = (table.assign(setting=pair.label) for pair, table in zip(pairs, tables, strict=True))
    return pd.concat(each, ignore_index=True)


def _of_all_settings(played: Sequence[tuple[Pair, Outcomes]]) -> list[str]:
    """Each note once. One that does not hold for every setting names those for which it does."""
    where: dict[str, list[str]] = {}
    for pair, outcomes in played:
        for note in dict.fromkeys([*pair.owners.notes, *_notes(pair.sides, outcomes)]):
            where.setdefault(note, []).append(pair.label)
    return [
        note if len(labels) == len(played) else f"With {' or '.join(labels)}: {note}"
        for note, labels in where.items()
    ]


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
