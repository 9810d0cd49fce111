"""Each figure before and after, and how far its change can be trusted."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, money_noise
from nashgrid.scenarios import Scenario
from nashgrid.sim.analysis.compared.cases import AT_COST, ENDS
from nashgrid.sim.analysis.compared.change import SIDES, Pair
from nashgrid.sim.analysis.compared.playing import Outcomes
from nashgrid.sim.report.wording import SETTLED
from nashgrid.sim.sweeps.task import Row

MEASURES = {
    "average_price": "Average price",
    "buyers_payments": "Buyers' payments",
    "profit": "All firms' profit",
    "welfare": "Welfare",
    "unserved_mwh": "Unserved MWh",
    "redispatch_mwh": "Redispatch up, MWh",
    "redispatch_cost": "Cost of redispatch",
    "hhi": "HHI",
}


Key = tuple[str, str]  # a measure, and an agent or none


class _Figure(NamedTuple):
    """`room` is how far it may lie from an exact equilibrium's, and `spread` how far orders move it."""

    value: float = 0.0
    room: float = 0.0
    spread: float = 0.0


def changes(pair: Pair, outcomes: Outcomes) -> pd.DataFrame:
    """A row for each figure and case. A merged firm is set against the sum of its parts."""
    rows: list[dict[str, Any]] = []
    for case in dict.fromkeys(case for _, case in outcomes):
        before = _over_orders(pair.before, outcomes["before", case], case, pair.owners.parts)
        after = _over_orders(pair.after, outcomes["after", case], case, {})
        settled = all(outcomes[side, case]["status"] in SETTLED for side in SIDES)
        for key in sorted(after | before, key=lambda own: bool(own[1])):
            old, new = (own.get(key, _Figure()) for own in (before, after))
            change, noise = new.value - old.value, money_noise(abs(old.value) + abs(new.value))
            allowance, spread = old.room + new.room, max(old.spread, new.spread)
            rows.append(
                {
                    "measure": key[0],
                    "agent": key[1],
                    "case": case,
                    "before": old.value,
                    "after": new.value,
                    "change": change,
                    "allowance": allowance,
                    "within_allowance": abs(change) <= allowance + noise,
                    "settled": settled or key[0] == "hhi",
                    "sign_depends_on_end": False,
                    "spread": spread,
                    "within_spread": noise < spread and abs(change) <= spread + noise,
                    "only": "after" * (key not in before) + "before" * (key not in after),
                }
            )
    table = pd.DataFrame(rows)
    figure = table.groupby(["measure", "agent"], sort=False).ngroup()
    clear = table.case.isin(ENDS) & ~table.within_allowance & ~table.within_spread
    sign = np.sign(table.change).where(clear, 0)
    by_figure = sign.groupby(figure)
    table["sign_depends_on_end"] = by_figure.transform("min") * by_figure.transform("max") < 0
    return table.iloc[np.argsort(figure, kind="stable")].reset_index(drop=True)


def _over_orders(
    scenario: Scenario, outcome: Row, case: str, groups: Mapping[str, list[str]]
) -> dict[Key, _Figure]:
    each = [[own[1] for own in _figures(scenario, row, case, groups)] for row in outcome["orders"]]
    figures = zip(_figures(scenario, outcome, case, groups), np.ptp(each, axis=0), strict=True)
    return {key: _Figure(value, room, float(spread)) for (key, value, room), spread in figures}


def _figures(
    scenario: Scenario, outcome: Row, case: str, groups: Mapping[str, list[str]]
) -> Iterator[tuple[Key, float, float]]:
    """Each measure and agent, its value, and how far that may lie from an exact equilibrium's.

    A firm may be its allowance short of its best. A price may be off by a tick and the tolerance.
    """
    agents = outcome["agents"]
    room = sum(own["allowance"] for own in agents.values())
    price = outcome["average_price"]
    exact = case == AT_COST or outcome["status"] == "cleared"
    price_room = 0.0 if exact else scenario.market.tick + scenario.schedule.tolerance * abs(price)
    paid_room = max(room, price_room * outcome["bought_mwh"])
    yield ("average_price", ""), price, price_room
    yield ("buyers_payments", ""), outcome["buyers_payments"], paid_room
    yield ("profit", ""), sum(own["profit"] for own in agents.values()), paid_room
    yield ("welfare", ""), outcome["welfare"], room
    yield ("unserved_mwh", ""), outcome["unserved_mwh"], room / _span(scenario) + MW_TOLERANCE
    if moved := outcome.get("redispatch"):
        yield ("redispatch_mwh", ""), moved["up_mwh"], MW_TOLERANCE
        yield ("redispatch_cost", ""), moved["cost"], room
    yield ("hhi", ""), outcome["hhi"], 0.0
    grouped = {part: name for name, parts in groups.items() for part in parts}
    for name in dict.fromkeys(grouped.get(agent, agent) for agent in agents):
        members = [own for agent, own in agents.items() if grouped.get(agent, agent) == name]
        profit, allowance = (sum(own[key] for own in members) for key in ("profit", "allowance"))
        # A firm that offers at cost has no allowance, but its price is no more exact than the rest.
        yield ("profit", name), profit, allowance or price_room * sum(m["mwh"] for m in members)


def _span(scenario: Scenario) -> float:
    """The most money that one MWh can be worth."""
    return scenario.market.price_cap - scenario.market.price_floor
