"""Start a period that cycles from the equilibrium of a period that is like it."""

from collections.abc import Sequence

import numpy as np

from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.valid_offers import checked
from nashgrid.markets import InputError, Offers
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.search.restarts import Restarts
from nashgrid.sim.search.subgame import Profile

_MOST_BORROWED = 3  # starts for each period


class LikePeriods:
    """Periods are alike if each player's assets are paid about the same at the standing offers."""

    def __init__(self, game: EnergyGame, searches: Sequence[Restarts]) -> None:
        outcomes = (agent.outcome_of(game.clearing) for agent in game.players)
        self._paid = np.hstack([own.injection * own.prices for own in outcomes])
        self._searches = searches
        self._borrowed: dict[Restarts, list[Restarts]] = {search: [] for search in searches}

    def start_for(self, search: Restarts) -> Profile | None:
        """From the likest settled period that it has not yet started from, if there is one."""
        game, borrowed = search.game, self._borrowed[search]
        lenders = [s for s in self._searches if s.settled and s not in borrowed]
        if not lenders or len(borrowed) == _MOST_BORROWED:
            return None
        apart = np.abs(self._paid - self._paid[game.periods.start]).sum(axis=1)
        borrowed.append(lender := min(lenders, key=lambda s: apart[s.game.periods.start]))
        start = dict(search.best)
        for name in game.movers:
            firm, then = (own.responders[name].problem.firm for own in (game, lender.game))
            start[name] = _carried_over(firm, start[name], then, lender.best[name])
        return start


def _carried_over(firm: Firm, offers: Offers, then: Firm, lent: Offers) -> Offers:
    """Its `offers`, with the `lent` ones for each asset whose costs and MW are as they were `then`."""
    here, there = firm.cost_curves(), then.cost_curves()
    same = [
        asset.name
        for asset in firm.assets
        if here.where(here.asset == asset.name) == there.where(there.asset == asset.name)
    ]
    parts = [lent.where(np.isin(lent.asset, same)), offers.where(~np.isin(offers.asset, same))]
    try:
        return checked(firm, Offers.join(parts))
    except InputError:  # some other limit differs between the periods
        return offers
