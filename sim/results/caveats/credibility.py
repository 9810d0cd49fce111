"""Notes on an equilibrium that is true, but would mislead if it were quoted alone."""

from collections.abc import Iterator

import numpy as np

from nashgrid.agents import Bidder
from nashgrid.agents.response.offers.stacks import Stacks
from nashgrid.markets import Clearing, InputError
from nashgrid.markets.numerics.arrays import Bools
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.search.subgame import movers

_SLIVER = 1e-3  # the share of a block that is too small to mention
_TICKS = 1.5  # an offer within this many ticks of its cost is at cost


def on_equilibrium(game: EnergyGame, at_cost: Clearing) -> Iterator[str]:
    """One note, if the equilibrium rests on offers below cost, sheds load or needlessly hits the cap."""
    final, names = game.clearing, movers(game)
    if not names:
        return
    causes = []
    if below := offering_below_cost(game, final):
        causes.append(f"rests on offers below cost, or bids above value, by {', '.join(below)}")
    shed = np.maximum(final.unserved - at_cost.unserved, 0)
    if shed.max() > MW_TOLERANCE:
        mwh = shed.sum() * game.operator.market.rules.hours
        causes.append(f"sheds {mwh:,.4g} MWh of load that could be served")
    if count := int(_at_cap_with_no_pivotal_firm(game, at_cost).sum()):
        when = f"{count} period{'s' * (count > 1)}"
        causes.append(
            f"reaches the price cap in {when} in which no firm is needed to meet the load"
        )
    if causes:
        advice = (
            "That is so even with `select: low`."
            if game.end == "low"
            else "`schedule: {select: low}` seeks the most competitive one."
        )
        yield f"This equilibrium {', and '.join(causes)}. {advice}"


def offering_below_cost(game: EnergyGame, clearing: Clearing) -> list[str]:
    """The optimising players whose offers in a clearing would lose money if more of them cleared."""
    names = movers(game)
    return [a.name for a in game.agents if a.name in names and _below_cost(a, clearing)]


def _below_cost(agent: Bidder, clearing: Clearing) -> bool:
    """Whether it has MW on offer that do not clear, and would lose money if they did.

    What clears in full is paid the market's price, whatever price it states.
    """
    outcome = agent.outcome_of(clearing)
    stated, true = (
        Stacks.of(agent, clearing.offers[agent.name]),
        Stacks.of(agent, agent.cost_curves()),
    )
    taken, sliver = stated.sign * stated.each(outcome.injection), _SLIVER * stated.offers.mw
    cost = true.price_at(stated.stack, stated.end - sliver)
    loses = stated.sign * (cost - stated.offers.price) > _TICKS * agent.rules.tick
    return bool((loses & (stated.end - taken > sliver + MW_TOLERANCE)).any())


def _at_cap_with_no_pivotal_firm(game: EnergyGame, at_cost: Clearing) -> Bools:
    """A firm is pivotal where, without what it sells, supply at cost runs out somewhere."""
    market = game.operator.market
    cap = market.rules.price_cap - _TICKS * market.rules.tick
    periods: Bools = (game.clearing.prices.max(axis=1) >= cap) & (at_cost.prices.max(axis=1) < cap)
    for agent in game.players:
        if not periods.any():
            break
        offers = {name: own.where(periods[own.period - 1]) for name, own in at_cost.offers.items()}
        offers[agent.name] = (own := offers[agent.name]).where(own.side == "buy")
        try:
            without = market.clear(offers)
        except InputError:  # the grid cannot even run without it
            return np.zeros_like(periods)
        periods &= without.prices.max(axis=1) < cap
    return periods
