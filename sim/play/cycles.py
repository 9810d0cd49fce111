"""Notice when the offers come back to an earlier state."""

from collections import defaultdict
from collections.abc import Mapping

from nashgrid.markets import Offers

State = dict[tuple[object, ...], float]  # MW by period, agent, asset, side, price and terms
# Two firms may take a congestion rent from each other for ever, a sliver at a time. Offers whose
# MW agree to this share of the total are therefore the same.
_SAME = 2e-4


class CycleWatch:
    """Periods that nothing couples are separate games, and each may go round at its own pace."""

    def __init__(self, start: Mapping[str, Offers], separate: bool) -> None:
        self._separate = separate
        self._rounds = [self._states(start)]

    def repeats(self, offers: Mapping[str, Offers]) -> bool:
        """Record a round. True if some game moved, and each that did has been there before."""
        *earlier, last = self._rounds
        now = self._states(offers)
        self._rounds.append(now)
        moved = [game for game in {*now, *last} if now[game] != last[game]]
        return bool(moved) and all(
            any(_alike(now[game], past[game]) for past in earlier) for game in moved
        )

    def _states(self, offers: Mapping[str, Offers]) -> dict[int, State]:
        games: dict[int, State] = defaultdict(dict)
        for agent, own in offers.items():
            for offer in own:
                state = games[offer.period if self._separate else 0]
                key: tuple[object, ...] = offer.period, agent, offer.asset, offer.side, offer.price
                key += (own.terms.get(offer.asset),)
                state[key] = state.get(key, 0.0) + offer.mw
        return games


def _alike(one: State, other: State) -> bool:
    apart = sum(abs(one.get(key, 0.0) - other.get(key, 0.0)) for key in {*one, *other})
    return apart <= _SAME * sum(one.values())
