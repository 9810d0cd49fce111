"""Search for equilibria from seeded starts."""

import numpy as np

from nashgrid.agents.response.offers.stances import STANCES
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.search.restarts import Restarts
from nashgrid.sim.search.subgame import Profile, Subgame, joined, subgames

_ATTEMPTS = 8  # for each start and subgame


def other_equilibria(game: EnergyGame, starts: int, seed: int) -> list[Profile | None]:
    """Where each start ends, or None if that is no equilibrium. Time may cut the list short."""
    parts, found = subgames(game), []
    for number in range(starts):
        if game.budget.spent:
            break
        found.append(_from_one_start(game, parts, number, np.random.default_rng([seed, 3, number])))
    return found


def _from_one_start(
    game: EnergyGame, parts: list[Subgame], number: int, rng: np.random.Generator
) -> Profile | None:
    """Random withholding and a random order of play. Every other start plays in the plain stance."""
    searches = [Restarts(part, rng) for part in parts]
    for search in searches:
        for attempt in range(_ATTEMPTS):
            if not search.settled:
                first = (number + 1) // 2 * (number % 2)
                search.attempt(
                    game.budget, STANCES[(first + attempt) % len(STANCES)], anywhere=True
                )
        if not search.settled:
            return None
    standing = dict(game.moves)
    offers = standing | {n: joined(parts, [s.best[n] for s in searches]) for n in parts[0].movers}
    game.moves.update(offers := game.answered(offers))
    try:
        return offers if all(game.standing(agent).settled for agent in game.players) else None
    finally:
        game.moves.update(standing)
