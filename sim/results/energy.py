"""The results of the energy market."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents import Bidder
from nashgrid.agents.core.strategy import BuiltInStrategy, Strategy
from nashgrid.agents.firm.ancillary.with_reserves import WithReserves
from nashgrid.agents.firm.firm import Firm, reserve_margin
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.markets import Clearing
from nashgrid.markets.grid.branches import limits_of
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.clearing import by_period
from nashgrid.markets.trade.labels import Labels
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.results import grid
from nashgrid.sim.results.ancillary.tables import reserve_tables, reserve_totals

_WITH_NO_BIDDERS = {
    "prices": "period bus price",
    "dispatch": "period agent asset mw",
    "flows": "period line mw",
    "offers": "period agent asset bus side mw price",
    "settlement": "period agent revenue uplift profit",
    "competitive_prices": "period bus price",
}


def tables(game: EnergyGame, at_cost: Clearing) -> dict[str, pd.DataFrame]:
    """The market's tables, and those of each kind of bidder and of each strategy."""
    bidders, final = game.agents, game.clearing
    physical = grid.delivered(bidders, final)
    if not bidders:
        return {name: pd.DataFrame(columns=own.split()) for name, own in _WITH_NO_BIDDERS.items()}
    found = cleared_tables(bidders, final) | {
        "settlement": stacked({agent.name: _settlement(agent, final) for agent in bidders}),
        "competitive_prices": at_cost.price_table(),
        "average_prices": _average_prices(bidders, final, at_cost),
    }
    if not any(agent.assets.contracts.any() for agent in bidders):
        del found["settlement"]["contracts"]
    if branches := final.network.branches:
        kinds = ["line"] * len(final.network.lines) + ["link"] * len(final.network.links)
        rows = [
            (b.name, k, b.from_bus, b.to_bus, b.limit) for b, k in zip(branches, kinds, strict=True)
        ]
        found["lines"] = pd.DataFrame(rows, columns=["line", "type", "from_bus", "to_bus", "limit"])
        if any(branch.reverse_limit is not None for branch in branches):
            found["lines"]["reverse_limit"] = [limits_of(branch)[1] for branch in branches]
    if game.departs_from_cost:
        found["competitive_offers"] = offer_table(at_cost)
    if game.players:
        found["withheld"] = stacked(
            {a.name: _withheld(a, at_cost, final) for a in bidders if a in game.players}
        )
    if any(branch.losses for branch in final.network.branches):
        found["losses"] = final.flow_table().assign(
            mw=physical.losses.ravel(), burned_mw=physical.burned.ravel()
        )
    if final.reserves:
        found |= reserve_tables(final.reserves, bidders[0].rules.hours)
    if final.on:
        found["commitment"] = stacked({a.name: _commitment(a, final) for a in bidders})
    own = {a.name: a.tables(a.outcome_of(final)) | _strategy_tables(a.strategy) for a in bidders}
    for name in dict.fromkeys(name for by_name in own.values() for name in by_name):
        found[name] = stacked({agent: each[name] for agent, each in own.items() if name in each})
    return found


def cleared_tables(bidders: list[Bidder], clearing: Clearing) -> dict[str, pd.DataFrame]:
    """The prices, dispatch, flows and offers of one clearing."""
    physical = grid.delivered(bidders, clearing)
    found = {
        "prices": clearing.price_table(),
        "dispatch": _dispatch(bidders, physical),
        "flows": physical.flow_table(),
        "offers": offer_table(clearing),
    }
    on_a_grid = len(clearing.network.buses) > 1
    return found | ({"constraints": grid.constraints(bidders, clearing)} if on_a_grid else {})


def offer_table(clearing: Clearing) -> pd.DataFrame:
    """Everyone's offers."""
    offers = list(clearing.offers.values())
    order = np.argsort(np.concatenate([own.period for own in offers]), kind="stable")

    def numbers(field: str) -> Floats:
        return np.concatenate([getattr(own, field) for own in offers])[order]

    def names(field: str) -> Any:
        return Labels.join([own.labels(field) for own in offers]).column(order)

    agent = Labels.repeated(list(clearing.offers), [len(own) for own in offers]).column(order)
    columns = {"period": numbers("period"), "agent": agent}
    columns |= {field: names(field) for field in ("asset", "bus", "side")}
    return pd.DataFrame(columns | {field: numbers(field) for field in ("mw", "price")}, copy=False)


def congested_lines(clearing: Clearing) -> dict[str, list[int]]:
    """The periods in which each line or link is full."""
    lines = zip(clearing.network.branches, clearing.full.T, strict=True)
    return {line.name: (np.flatnonzero(full) + 1).tolist() for line, full in lines if full.any()}


def cost_table(at_cost: Clearing, assets: list[tuple[str, str]]) -> pd.DataFrame:
    """The blocks at cost of some agents' assets. Those whose prices agree to 4 decimals are one."""
    offers = {}
    for agent, own in at_cost.offers.items():
        names = own.labels("asset")
        own = own.where(names.numbered({name: (agent, name) in assets for name in names.names}) > 0)
        own = own.replace(price=own.price.round(4) + 0.0)
        keys = np.array([own.price, own.injection < 0, own.labels("asset").codes, own.period])
        order = np.lexsort(keys)
        first = np.flatnonzero(np.diff(keys[:, order], prepend=np.nan).any(axis=0))
        mw = np.add.reduceat(own.mw[order], first) if len(own) else own.mw
        offers[agent] = own.where(order[first]).replace(mw=mw)
    return offer_table(replace(at_cost, offers=offers))


def totals(bidders: list[Bidder], clearing: Clearing, periods: int | None = None) -> dict[str, Any]:
    """The figures of the whole market, or of its first periods if all bidders are costed by assets."""
    physical = grid.delivered(bidders, clearing)
    outcomes, kept = [(agent, agent.outcome_of(physical)) for agent in bidders], slice(periods)
    hours = bidders[0].rules.hours if bidders else 1.0
    production = (
        agent.production_cost(o) if periods is None else agent.assets.cost(o, True)[kept].sum()
        for agent, o in outcomes
    )
    uplift = sum(max(amount, 0.0) for amount in clearing.uplift.values())
    for_an_hour = {
        "production_cost": float(sum(production)),
        "welfare": 0.0 - sum(float(agent.true_cost(o)[kept].sum()) for agent, o in outcomes),
        "served_mwh": float(sum(_served(agent, o)[kept].sum() for agent, o in outcomes)),
        "unserved_mwh": float(physical.unserved[kept].sum()),
        "congestion_rent": float(clearing.congestion_rent[kept].sum()) + 0.0,
        "uplift": uplift * ((periods or clearing.periods) / clearing.periods) + 0.0,
        "losses_mwh": float(physical.losses[kept].sum()),
    }
    found: dict[str, Any] = {key: value * hours for key, value in for_an_hour.items()}
    found["average_price"] = average_price(bidders, clearing, periods)
    if awards := clearing.reserves:
        found["production_cost"] += (cost := float(awards.costs[kept].sum()) * hours)
        found["welfare"] -= cost
        found |= reserve_totals(awards, kept, hours)
    if clearing.redispatch and bidders:
        found["redispatch"] = grid.redispatch_totals(bidders, clearing, periods)
        paid = float(_purchases(bidders, clearing)[1][kept].sum()) * hours
        found["buyers_bill"] = paid + found["redispatch"]["cost"]
    return found


def average_price(
    bidders: list[Bidder], clearing: Clearing, periods: int | None = None
) -> float | None:
    """What buyers pay for each MWh, or the mean of all prices if nothing is bought."""
    if not bidders:
        return None
    bought, paid = (own[:periods].sum() for own in _purchases(bidders, clearing))
    return float(paid / bought if bought else clearing.prices[:periods].mean())


def average_by_period(bidders: list[Bidder], clearing: Clearing) -> tuple[Floats, Floats]:
    """The same for each period alone, and the MW that are bought in it."""
    bought, paid = _purchases(bidders, clearing)
    return np.divide(paid, bought, out=clearing.prices.mean(axis=1), where=bought > 0), bought


def profits(agent: Firm, clearing: Clearing) -> Floats:
    """The agent's profit in each period, by the hour."""
    outcome = agent.outcome_of(clearing)
    return agent.income(outcome) - agent.true_cost(outcome) + reserve_margin(agent.name, clearing)


def withheld(agent: Firm, at_cost: Clearing, clearing: Clearing) -> Floats:
    """The MW that it sells less than at cost, in each period."""
    before, after = (
        np.maximum(agent.outcome_of(own).injection, 0).sum(1) for own in (at_cost, clearing)
    )
    return np.where(before - after > MW_TOLERANCE, before - after, 0.0)


def _purchases(bidders: list[Bidder], clearing: Clearing) -> Floats:
    """The MW bought in each period, and what is paid for them."""
    found = np.zeros((2, clearing.periods))
    for outcome in (agent.outcome_of(clearing) for agent in bidders if agent.lowest.any()):
        mw = np.maximum(-outcome.injection, 0)
        found += mw.sum(axis=1), (mw * outcome.prices).sum(axis=1)
    return found


def _served(agent: Bidder, outcome: Outcome) -> Floats:
    """What an agent buys to consume. Storage and virtual positions sell theirs again."""
    consumes = [asset.consumes for asset in agent.assets]
    return np.maximum(-outcome.injection[:, consumes], 0).sum(axis=1)


def _average_prices(bidders: list[Bidder], final: Clearing, at_cost: Clearing) -> pd.DataFrame:
    """The summary's average price for each period alone, with the MW that weigh it."""
    columns: dict[str, Any] = {"period": np.arange(final.periods) + 1}
    for prefix, clearing in (("", final), ("competitive_", at_cost)):
        price, bought = average_by_period(bidders, clearing)
        columns |= {f"{prefix}price": price, f"{prefix}bought_mw": bought}
    return pd.DataFrame(columns)


def figures(agent: Bidder, game: EnergyGame, at_cost: Clearing) -> dict[str, Any]:
    """One bidder's figures in the summary."""
    outcome = agent.outcome_of(game.clearing)
    appraisal = game.turn(agent).now_given(game.clearing).times(hours := agent.rules.hours)
    chooser, awards = game.turn(agent).problem.firm, game.clearing.reserves
    planned = (
        chooser.of_energy(appraisal.outcome)
        if isinstance(chooser, WithReserves)
        else appraisal.outcome
    )
    reported = agent.reported_profit(planned, appraisal.probabilities.sum(axis=1))
    # Reserves that came with opportunity costs are no part of the game, nor of a kind's own report.
    apart = reported is not None or not agent.reserve_providers
    settled = apart * float(reserve_margin(agent.name, game.clearing).sum()) * hours
    paid = float(agent.contract_payments(outcome).sum()) * hours
    with game.blaming(agent):
        decision = agent.decision(outcome) | agent.strategy.decision()
    return {
        "profit": game.profit(agent),
        "profit_at_cost": agent.profit(at_cost),
        "expected_profit": settled
        + (appraisal.expected_profit if reported is None else reported * hours),
        "cvar": appraisal.cvar,
        "payoff": appraisal.payoff,
        "uplift": float(outcome.uplift.sum()) * hours,
        **({"contract_payments": paid} if agent.assets.contracts.any() else {}),
        "withheld_mwh": float(withheld(agent, at_cost, game.clearing).sum()) * hours
        if agent in game.players
        else None,
        **(
            {"reserve_revenue": float(awards.money_of(agent.name)[0].sum()) * hours}
            if awards
            else {}
        ),
        "decision": decision,
        "breaches": list(dict.fromkeys(map(str, [*agent.breaches(outcome), *appraisal.breaches]))),
    }


def _strategy_tables(strategy: Strategy) -> dict[str, pd.DataFrame]:
    return strategy.result_tables() if isinstance(strategy, BuiltInStrategy) else {}


def _dispatch(bidders: list[Bidder], clearing: Clearing) -> pd.DataFrame:
    injection = np.hstack([agent.outcome_of(clearing).injection for agent in bidders])
    table = by_period("asset", [a.name for agent in bidders for a in agent.assets], "mw", injection)
    owners = Labels.repeated([a.name for a in bidders], [len(a.assets) for a in bidders])
    table.insert(1, "agent", owners.tiled(clearing.periods).column())
    contracts = np.concatenate([agent.assets.contracts for agent in bidders])
    if contracts.any():
        return table[np.tile(~contracts, clearing.periods)].reset_index(drop=True)
    return table


def _settlement(agent: Bidder, clearing: Clearing) -> pd.DataFrame:
    outcome, hours = agent.outcome_of(clearing), agent.rules.hours
    return pd.DataFrame(
        {
            "period": np.arange(clearing.periods) + 1,
            "revenue": clearing.revenue(agent.name) * hours,
            "uplift": outcome.uplift.sum(axis=1) * hours,
            "contracts": agent.contract_payments(outcome) * hours + 0.0,
            **(
                {"reserves": clearing.reserves.money_of(agent.name)[0] * hours}
                if clearing.reserves
                else {}
            ),
            "profit": profits(agent, clearing) * hours,
        }
    )


def _withheld(agent: Bidder, at_cost: Clearing, clearing: Clearing) -> pd.DataFrame:
    mwh = withheld(agent, at_cost, clearing) * agent.rules.hours
    return pd.DataFrame({"period": np.arange(clearing.periods) + 1, "withheld_mwh": mwh})


def _commitment(agent: Bidder, clearing: Clearing) -> pd.DataFrame:
    table = by_period("asset", [a.name for a in agent.assets], "on", agent.outcome_of(clearing).on)
    return table.dropna().astype({"on": int})


def stacked(by_agent: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table in order of its first column, with the agent as its second column."""
    frames = [frame.assign(agent=name) for name, frame in by_agent.items()]
    table = pd.concat([frame for frame in frames if len(frame)] or frames[:1])
    table.insert(1, "agent", table.pop("agent"))
    return table.sort_values(table.columns[0], kind="stable", ignore_index=True)
