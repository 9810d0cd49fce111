"""Where play does not settle: how far prices, welfare and profits move."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.sim.results.energy import average_by_period, totals
from nashgrid.sim.search.rounds import after_each_move
from nashgrid.sim.search.scheduler import EquilibriumSearch


def band(scheduler: EquilibriumSearch) -> tuple[dict[str, Any], pd.DataFrame] | None:
    """If a cycle was seen: `band` for the summary, and each period's least and greatest price.

    They are over that cycle, and the final offers.
    """
    game = scheduler.energy
    if scheduler.status != "cycle" or not game.players:
        return None
    count = scheduler.unsettled_rounds
    rounds = scheduler.played[-count:]
    profiles = [own.offers for own in rounds]
    if scheduler.schedule.mode == "gauss_seidel":
        profiles += after_each_move(scheduler.played[-count - 1 :], [a.name for a in game.players])
    distinct = {tuple(own.key for own in offers.values()): offers for offers in profiles}
    figures: list[dict[str, Any]] = [
        totals(game.agents, cleared)
        | {"profit": {a.name: a.profit(cleared) for a in game.agents}}
        | {"prices": average_by_period(game.agents, cleared)[0]}
        for cleared in chain([game.clearing], map(game.operator.market.clear, distinct.values()))
    ]
    regrets = [own.regret for own in rounds if own.regret < math.inf] + [scheduler.largest_regret]
    prices = np.array([own["prices"] for own in figures])
    by_period = pd.DataFrame({"least": prices.min(axis=0), "greatest": prices.max(axis=0)})
    by_period.insert(0, "period", by_period.index + 1)
    found = {
        "rounds": len(rounds),
        "average_price": _span(own["average_price"] for own in figures),
        "welfare": _span(own["welfare"] for own in figures),
        "profit": {a.name: _span(own["profit"][a.name] for own in figures) for a in game.agents},
        "regret": max(regrets),
    }
    parts = scheduler.rescued.unsettled if scheduler.rescued else []
    if unsettled := sorted(t for part in parts for t in part["periods"]):
        moves = np.ptp(prices, axis=0)[np.array(unsettled) - 1]
        found |= {"unsettled_periods": unsettled, "largest_move": float(moves.max())}
    return found, by_period


def on_moving_prices(scheduler: EquilibriumSearch) -> list[str]:
    """A warning if play was cut off. Its last rounds say nothing of where it would have ended."""
    game = scheduler.energy
    cut_off = scheduler.status == "round_limit" or (
        scheduler.status == "stalled" and scheduler.timed_out
    )
    if not (cut_off and scheduler.moved.intersection(agent.name for agent in game.players)):
        return []
    before = scheduler.played[-2].offers if len(scheduler.played) > 1 else game.at_cost()
    clearings = game.operator.market.clear(before), game.clearing
    first, last = (totals(game.agents, cleared)["average_price"] for cleared in clearings)
    limit = "Time ran out" if scheduler.timed_out else "The rounds ran out"
    return [
        f"{limit} while prices still moved: the last round took the average from {first:,.2f} to "
        f"{last:,.2f}. More play may take it outside that span."
    ]


def _span(values: Iterable[float]) -> list[float]:
    ordered = sorted(values)
    return [ordered[0], ordered[-1]]
