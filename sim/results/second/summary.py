"""What a second market adds to a run's summary, and changes in it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents import Bidder
from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.kinds.holder import is_sum_of_assets
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.sim.play.second.game import TwoSettlements
from nashgrid.sim.play.second.scheduler import TwoMarketPlay
from nashgrid.sim.play.second.settlement import Settlement
from nashgrid.sim.results import energy, grid
from nashgrid.sim.results.second.tables import expected_prices, redispatch_table, second_tables

TOGETHER = (
    "Firms choose their offers for both markets together, against their rivals' offers in both. "
    "No rival changes its second offers on seeing the first market clear, so this is not the "
    "subgame-perfect equilibrium of Allaz and Vila."
)
BELOW_COST = (
    "This equilibrium was found by offering spare capacity just above the price, whatever it costs. "
    "It may rest on offers that would lose money if they cleared."
)


def add_second(
    summary: dict[str, Any], tables: dict[str, pd.DataFrame], play: TwoMarketPlay, redispatch: bool
) -> None:
    """Profits become those of both markets, and costs and welfare those of the real grid."""
    game, settled = play.energy, play.energy.settlement
    firms, at_cost = game.agents, game.settlement_at_cost() if game.departs_from_cost else settled
    tables |= second_tables(firms, settled)
    summary |= _totals(firms, settled, redispatch)
    summary["competitive"] |= _totals(firms, at_cost, redispatch)
    if redispatch:
        tables["redispatch"] = redispatch_table(firms, settled)
    if "virtual" in tables:
        tables["virtual"] = _undone(tables["virtual"], firms, settled)
    for agent in firms:
        own = summary["agents"][agent.name]
        own |= _figures(agent, game, own) | {"profit_at_cost": at_cost.profit(agent)}
        if "virtual_profit" in own["decision"]:
            virtual = float(tables["virtual"].profit[tables["virtual"].agent == agent.name].sum())
            physical = own["profit"] - own.get("contract_payments", 0.0) - virtual
            own["decision"] |= {"physical_profit": physical, "virtual_profit": virtual}
    summary["congested_lines"] = _congested(settled, summary["congested_lines"], "zones" in tables)
    summary.pop("overload_mwh", None)  # the second market has mended those of a zonal auction
    summary["warnings"] = [own for own in summary["warnings"] if own != grid.OVERLOADED]
    summary["warnings"] += _warnings(game)
    summary["notes"] += _notes(game)
    if play.tried:
        periods = (np.flatnonzero(play.restarted) + 1).tolist()
        summary |= {"restarts": {"periods": periods, "attempts": len(play.tried)}, "unsettled": []}
    if play.status == "equilibrium" and {"limit", "firm"} & set(play.tried):
        summary["notes"].append(BELOW_COST)
    if play.status == "cycle":
        summary["band"] = _band(firms, play, redispatch)


def _totals(firms: Sequence[Bidder], settled: Settlement, redispatch: bool) -> dict[str, Any]:
    """Figures of the second market are expectations over its outcomes."""
    chances, hours, first = settled.probabilities, firms[0].rules.hours, settled.first
    spreads = first.prices - (expected := expected_prices(settled))
    sums = dict.fromkeys(("cost", "served", "worth", "spread", "bill", "changed", "paid"), 0.0)
    for firm in firms:
        own, buses = settled.account(firm), [first.network.index[a.bus] for a in firm.assets]
        real = np.array([not isinstance(asset, VirtualPosition) for asset in firm.assets])
        before, after = (np.maximum(-mw, 0) * real for mw in (own.scheduled, own.injection))
        served = after * [asset.consumes for asset in firm.assets]
        by_outcome = {
            "cost": own.cost,
            "served": served,
            "worth": served * expected[:, buses],
            "spread": served * spreads[:, buses],
            "changed": (after - before) * own.prices,
            "paid": own.revenue,
        }
        for key, values in by_outcome.items():
            sums[key] += float(np.tensordot(chances, values, 1).sum()) * hours
        sums["bill"] += float((before * first.prices[:, buses]).sum()) * hours
    served_mwh = sums["served"]
    found: dict[str, Any] = {
        "production_cost": sum(_production_cost(firm, settled) for firm in firms) * hours,
        "welfare": 0.0 - sums["cost"],
        "served_mwh": served_mwh,
        "unserved_mwh": float(chances @ [own.unserved.sum() for own in settled.second]) * hours,
        "losses_mwh": float(chances @ [own.losses.sum() for own in settled.second]) * hours,
        "buyers_bill": sums["bill"] + sums["paid" if redispatch else "changed"],
        "second": {
            "average_price": sums["worth"] / served_mwh if served_mwh else None,
            "spread": sums["spread"] / served_mwh if served_mwh else float(spreads.mean()),
            "mean_absolute_spread": float(np.abs(spreads).mean()),
            "payments": sums["paid"],
        },
    }
    if redispatch:
        moves = redispatch_table(firms, settled)
        moved = {f"{way}_mwh": float(moves[f"{way}_mw"].sum()) * hours for way in ("up", "down")}
        found["redispatch"] = moved | {"cost": sums["paid"]}
    return found


def _production_cost(firm: Bidder, settled: Settlement) -> float:
    if not is_sum_of_assets(firm):
        return firm.production_cost(firm.outcome_of(settled.first))
    each = zip(
        (stage.firms.get(firm.name) for stage in settled.stages), settled.second, strict=True
    )
    costs = [own.production_cost(own.outcome_of(cleared)) if own else 0.0 for own, cleared in each]
    return float(settled.probabilities @ costs)


def _figures(agent: Bidder, game: TwoSettlements, plain: dict[str, Any]) -> dict[str, Any]:
    own, hours = game.settlement.account(agent), agent.rules.hours
    second = float((game.settlement.probabilities @ own.second).sum()) * hours
    found: dict[str, Any] = {
        "profit_by_market": {"first": float(own.first.sum()) * hours + 0.0, "second": second + 0.0}
    }
    if not (responder := game.over_both.get(agent.name)):
        return found | {"expected_profit": plain["expected_profit"] + second}
    appraisal = game.turn_over_both(agent).now.appraisal.times(hours)
    found |= {key: getattr(appraisal, key) for key in ("expected_profit", "cvar", "payoff")}
    if responder.by_market:
        found["regret_by_market"] = {key: own * hours for key, own in responder.by_market.items()}
    return found | {"breaches": list(map(str, appraisal.breaches))}


def _undone(table: pd.DataFrame, firms: Sequence[Bidder], settled: Settlement) -> pd.DataFrame:
    """The table of virtual positions, with the expected prices of those that follow the market."""
    table, expected = table.copy(), expected_prices(settled)
    for firm in firms:
        for own in firm.assets:
            if isinstance(own, VirtualPosition) and own.follows_market:
                rows = (table.agent == firm.name) & (table.asset == own.name)
                table.loc[rows, "real_time_price"] = expected[
                    :, settled.first.network.index[own.bus]
                ]
    profit = table.mw * (table.price - table.real_time_price) * firms[0].rules.hours
    return table.assign(profit=profit + 0.0)


def _congested(settled: Settlement, first: dict[str, list[int]], zonal: bool) -> dict[str, Any]:
    """The periods in which each line is full in some clearing that keeps its limit."""
    found: dict[str, set[int]] = {}
    for lines in [*[first] * (not zonal), *map(energy.congested_lines, settled.second)]:
        for line, periods in lines.items():
            found.setdefault(line, set()).update(periods)
    return {line: sorted(periods) for line, periods in found.items()}


def _warnings(game: TwoSettlements) -> Iterator[str]:
    for agent in (own for own in game.agents if own.name not in game.over_both):
        if np.abs(game.settlement.account(agent).change).max() > 10 * MW_TOLERANCE:
            yield (
                f"The second market cuts the schedule of {agent.name}, which is not to be moved. That "
                "is settled at its prices, but what follows for the firm is not modelled."
            )


def _notes(game: TwoSettlements) -> Iterator[str]:
    if any(agent.name in game.second[0].firms for agent in game.optimisers):
        yield TOGETHER
    for agent in game.agents:
        if agent.name not in game.over_both:
            yield (
                f"{agent.name} balances itself on its own terms, so it keeps its first schedule in "
                "every outcome of the second market."
            )
        elif any(isinstance(a, VirtualPosition) and not a.follows_market for a in agent.assets):
            yield (
                f"{agent.name} has positions with a `real_time_price` of their own. They are undone "
                "at that, and not in the second market."
            )


def _band(firms: list[Bidder], play: TwoMarketPlay, redispatch: bool) -> dict[str, Any]:
    """How far the figures move over the last rounds of plain play, and at the final offers."""
    rounds = [play.energy.settlement, *(own.settlement for own in play.unsettled)]
    regrets = [own.distance for own in play.unsettled if not own.at_fault]

    def span(values: list[Any]) -> list[float]:
        return [min(values), max(values)]

    return {
        "rounds": len(play.unsettled),
        "average_price": span([energy.average_price(firms, own.first) for own in rounds]),
        "welfare": span([_totals(firms, own, redispatch)["welfare"] for own in rounds]),
        "profit": {firm.name: span([own.profit(firm) for own in rounds]) for firm in firms},
        "regret": max([*regrets, *(own.regret for own in play.standings.values())]),
    }
