"""Notice when the offers come back to an earlier state."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from nashgrid.markets import Offers
from nashgrid.markets.trade.by_period import changed_periods

State = dict[tuple[object, ...], float]  # MW by period, agent, asset, side, price and terms
# Two firms may take a congestion rent from each other for ever, a sliver at a time. Offers whose
# MW agree to this share of the total are therefore the same.
_SAME = 2e-4


class CycleWatch:
    """Periods that nothing couples are separate games, and each may go round at its own pace.

    Once the offers have repeated, `length` is the number of rounds in the longest of the cycles.
    """

    def __init__(self, start: Mapping[str, Offers], separate: bool) -> None:
        self._separate = separate
        self._rounds = [dict(start)]
        self.length = 0

    def repeats(self, offers: Mapping[str, Offers]) -> bool:
        """Record a round. True if some game moved, and each that did has been there before."""
        *earlier, last = self._rounds
        self._rounds.append(dict(offers))
        self.length = longest = 0
        for game in self._changed_games(last, offers):
            if (now := _state(offers, game)) == _state(last, game):
                continue
            ages = enumerate(reversed(earlier), 2)
            if not (age := next((n for n, past in ages if _alike(now, _state(past, game))), 0)):
                return False
            longest = max(longest, age)
        self.length = longest
        return longest > 0

    def _changed_games(
        self, last: Mapping[str, Offers], now: Mapping[str, Offers]
    ) -> Iterator[int | None]:
        """The periods in which some offers differ, or None for all the periods as one game."""
        if not self._separate or any(now[name].terms != last[name].terms for name in now):
            yield None
            return
        both = [*last.values(), *now.values()]
        periods = max((int(own.period.max(initial=1)) for own in both), default=1)
        changed = [changed_periods(last[name], now[name], periods) for name in now]
        yield from np.flatnonzero(np.any(changed, axis=0)).tolist()


def _state(offers: Mapping[str, Offers], period: int | None) -> State:
    state: State = defaultdict(float)
    for agent, own in offers.items():
        for offer in own if period is None else own.in_period(period):
            terms = own.terms.get(offer.asset)
            state[offer.period, agent, offer.asset, offer.side, offer.price, terms] += offer.mw
    return state


def _alike(one: State, other: State) -> bool:
    apart = sum(abs(one.get(key, 0.0) - other.get(key, 0.0)) for key in {*one, *other})
    return apart <= _SAME * sum(one.values())
