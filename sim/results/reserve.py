"""The results of the provinces and their auction."""

from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents import ReserveTrader
from nashgrid.agents.kinds.reserve_trader.evaluation import Evaluation, wind_scenarios
from nashgrid.agents.kinds.reserve_trader.scheduling import Schedule
from nashgrid.markets import Clearing
from nashgrid.markets.designs.reserve.trading import Trade
from nashgrid.markets.designs.reserve.worth import NEED
from nashgrid.markets.trade.clearing import by_period
from nashgrid.scenarios import Scenario
from nashgrid.sim.play.reserve import ReserveGame, gains
from nashgrid.sim.results.energy import stacked

_SIDES = ["buyer", "seller", "direction", "side"]


def report(
    summary: dict[str, Any],
    scenario: Scenario,
    game: ReserveGame,
    final: Clearing,
    at_cost: Clearing,
) -> dict[str, pd.DataFrame]:
    """Add the provinces to the summary, and return their tables."""
    truthful, hours = game.traded(game.at_cost(), at_cost), scenario.market.rules.hours
    for totals, trades in ((summary, game.trades), (summary["competitive"], truthful)):
        totals["reserve_traded_mw"] = sum((trade.mw for trade in trades), 0.0) * hours
        for trader in game.agents:
            totals["production_cost"] += hours * float(
                trader.schedule.operating_cost.sum() + trader.reserve_cost
            )
            totals["unserved_mwh"] += hours * float(trader.schedule.shed.sum())
            totals["welfare"] += hours * gains(trader.name, trades)
    for trader in game.agents:
        summary["agents"][trader.name] |= _figures(trader, game, truthful)

    functions = [(*p, *point) for p in game.auctions for point in _points(game, p)]
    sides = [(*pairing, *game.gain_and_regret(pairing)) for pairing in game.auctions]
    tables = {
        "trades": pd.DataFrame(game.trades, columns=list(Trade._fields)),
        "bid_functions": pd.DataFrame(functions, columns=[*_SIDES, "private_value", "price"]),
        "auctions": pd.DataFrame(sides, columns=[*_SIDES, "expected_gain", "regret"]),
        "reserves": stacked({trader.name: _reserves(trader) for trader in game.agents}),
        "province_units": stacked({own.name: _units(own, own.schedule) for own in game.agents}),
    }
    if (spec := scenario.reserve).scenarios:
        winds = wind_scenarios(game.agents, spec.draws, spec.scenarios, scenario.seed)
        options = spec.energy_price, spec.hold_again, spec.commit_again
        evaluation = Evaluation(game.agents, game.ties, game.trades, final, *options)
        tables["province_costs"] = evaluation.costs(*winds)
        if spec.commit_again:
            tables["province_commitments"] = _commitments(game.agents, evaluation)
    return tables


def _points(game: ReserveGame, pairing: Any) -> list[tuple[float, float]]:
    function = game.function(pairing)
    return list(zip(function.values.tolist(), function.prices.tolist(), strict=True))


def _figures(trader: ReserveTrader, game: ReserveGame, truthful: list[Trade]) -> dict[str, Any]:
    name, profit, schedule = trader.name, game.profit(trader), trader.schedule
    hours = trader.province.hours
    with game.blaming(trader):
        sums = {
            "sold_mw": sum((trade.mw for trade in game.trades if trade.seller == name), 0.0),
            "bought_mw": sum((trade.mw for trade in game.trades if trade.buyer == name), 0.0),
            "operating_cost": float(schedule.operating_cost.sum()),
            "curtailed_mwh": float(schedule.curtailed.sum()),
            "shed_mwh": float(schedule.shed.sum()),
        }
        decision = {key: own * hours for key, own in sums.items()}
        decision |= {"gap": schedule.gap} | trader.strategy.decision()
    return {
        "profit": profit,
        "profit_at_cost": gains(name, truthful) * hours,
        "expected_profit": profit,
        "cvar": profit,
        "payoff": sum(game.gain_and_regret(pairing)[0] for pairing in game.moves[name]),
        "uplift": 0.0,
        "decision": decision,
        "breaches": [],
    }


def _reserves(trader: ReserveTrader) -> pd.DataFrame:
    return pd.concat(
        by_period("direction", [direction], "need_mw", NEED * own.sigma[:, None]).assign(
            held_mw=own.held, value=own.value, cost=own.cost
        )
        for direction, own in trader.positions.items()
    )


def _commitments(traders: list[ReserveTrader], evaluation: Evaluation) -> pd.DataFrame:
    return stacked(
        {
            trader.name: pd.concat(
                _units(trader, schedules[i]).assign(case=case, gap=schedules[i].gap)
                for case, schedules in evaluation.schedules.items()
            )
            for i, trader in enumerate(traders)
        }
    )


def _units(trader: ReserveTrader, schedule: Schedule) -> pd.DataFrame:
    names = [unit.name for unit in trader.province.units]
    up, down = (np.ravel(own.T) for own in schedule.reserve)
    table = by_period("asset", names, "mw", schedule.output.T)
    return table.assign(on=schedule.on.T.ravel().astype(int), up_mw=up, down_mw=down)
