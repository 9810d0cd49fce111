"""The results of what was tried beyond plain diagonalization."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents import Bidder
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.one_period import periods_apart
from nashgrid.markets import Offer, Offers
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.results.caveats.credibility import offering_below_cost
from nashgrid.sim.results.energy import offer_table, stacked, totals
from nashgrid.sim.search.mixing import Plans, profiles
from nashgrid.sim.search.rescue import Rescue
from nashgrid.sim.search.scheduler import EquilibriumSearch
from nashgrid.sim.search.subgame import Profile


def report(summary: dict[str, Any], scheduler: EquilibriumSearch) -> dict[str, pd.DataFrame]:
    """Add restarts, mixtures and ranges to the summary, and return their tables."""
    tables: dict[str, pd.DataFrame] = {}
    if rescued := scheduler.rescued:
        summary["restarts"] = {"periods": rescued.searched, "attempts": rescued.attempts}
        summary["unsettled"] = rescued.unsettled
        if rescued.mixtures:
            tables |= _mixture(summary, scheduler.energy, rescued)
    if scheduler.found:
        tables |= _equilibria(summary, scheduler.energy, scheduler.found)
    return tables


def _mixture(summary: dict[str, Any], game: EnergyGame, rescued: Rescue) -> dict[str, pd.DataFrame]:
    expected: dict[str, float] = defaultdict(float)
    prices, apart = [], [periods_apart(a, game.clearing) for a in game.agents]
    for part, mixtures in rescued.by_part:
        market = next(iter(part.responders.values())).problem.market
        whole = len(part.periods) == game.clearing.periods
        agents: Sequence[Firm] = (
            game.agents if whole else [own[part.periods.start] for own in apart]
        )
        for chance, offers in profiles(part.offers, mixtures):
            cleared = market.clear(offers)
            table = cleared.price_table()
            prices.append(
                table.assign(period=table.period + part.periods.start, probability=chance)
            )
            for agent in agents:
                expected[agent.name] += chance * agent.profit(cleared)
    for name, profit in expected.items():
        standing = rescued.standings.get(name)
        summary["agents"][name]["expected_profit"] = standing.payoff if standing else profit
    spread = (
        pd.concat(prices)
        .round({"price": 6})
        .groupby(["period", "bus", "price"], as_index=False)
        .sum()
    )
    plans = {a.name: rescued.mixtures.get(a.name, [(1.0, game.moves[a.name])]) for a in game.agents}
    return {
        "plans": stacked({agent.name: _plans(agent, plans[agent.name]) for agent in game.agents}),
        "price_distribution": spread,
    }


def _plans(agent: Bidder, plans: Plans) -> pd.DataFrame:
    """Each plan has a row in every period, of 0 MW where it offers nothing."""
    asset, frames = agent.assets[0], []
    for number, (chance, offers) in enumerate(plans, 1):
        empty = sorted({*range(1, agent.periods + 1)} - {*offers.period.tolist()})
        nothing = Offers(
            Offer(t, asset.name, 0.0, agent.rules.price_cap, "sell", asset.bus) for t in empty
        )
        frames.append((offers + nothing).to_frame().assign(plan=number, probability=chance))
    return pd.concat(frames)


def _equilibria(
    summary: dict[str, Any], game: EnergyGame, found: list[Profile | None]
) -> dict[str, pd.DataFrame]:
    """Two equilibria are the same if no price differs by more than two ticks and the tolerance, and
    no player's profit by more than its allowance."""
    market = game.operator.market
    distinct: list[dict[str, Any]] = []
    ticks = np.array([game.responders[agent.name].problem.allowance(0) for agent in game.players])
    ticks *= market.rules.hours
    for offers in filter(None, found):
        cleared = market.clear(offers)
        profits = np.array([agent.profit(cleared) for agent in game.players])
        for known in distinct:
            alike = np.allclose(
                cleared.prices, known["cleared"].prices, game.tolerance, 2.5 * market.rules.tick
            )
            if alike and np.allclose(profits, known["profits"], game.tolerance, ticks):
                known["starts"] += 1
                break
        else:
            distinct.append({"cleared": cleared, "profits": profits, "starts": 1})

    rows, prices, offered = [], [], []
    for number, each in enumerate(distinct, 1):
        cleared, head = each["cleared"], {"equilibrium": number}
        figures = totals(game.agents, cleared)
        whole = {key: figures[key] for key in ("average_price", "welfare")}
        rows += [
            head | {"agent": a.name, "profit": a.profit(cleared), "starts": each["starts"]} | whole
            for a in game.agents
        ]
        if names := offering_below_cost(game, cleared):
            price = f"{whole['average_price']:z,.2f}"
            summary["notes"].append(
                f"Equilibrium {number} of the starts, at an average price of {price}, rests on offers "
                f"below cost, or bids above value, by {', '.join(names)}. Such offers can hold a price "
                "below the low end, but lose money if they ever clear."
            )
        prices.append(cleared.price_table().assign(**head))
        offered.append(offer_table(cleared).assign(**head))
    summary["equilibria"] = {
        "starts": len(found),
        "settled": sum(map(bool, found)),
        "distinct": len(distinct),
    }
    if not distinct:
        return {}
    table = pd.DataFrame(rows)
    summary["equilibria"] |= {
        "average_price": _range(table.average_price),
        "welfare": _range(table.welfare),
        "profit": {name: _range(own.profit) for name, own in table.groupby("agent", sort=False)},
    }
    return {
        "equilibria": table,
        "equilibrium_prices": pd.concat(prices, ignore_index=True),
        "equilibrium_offers": pd.concat(offered, ignore_index=True),
    }


def _range(values: pd.Series) -> list[float]:
    return [float(values.min()), float(values.max())]
