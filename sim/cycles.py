"""Notice when the offers come back to an earlier state."""

from collections.abc import Iterable

import numpy as np

from nashgrid.markets import Offers

_DIGITS = 2**16  # MW that agree to about five digits are the same: slivers must not hide a cycle


def fingerprints(all_offers: Iterable[Offers], periods: int) -> list[int]:
    """For each period, a number that is equal where the players' offers are."""
    states: list[list[object]] = [[] for _ in range(periods)]
    for offers in all_offers:
        mantissa, exponent = np.frexp(offers.injection)
        mw = np.ldexp(np.round(mantissa * _DIGITS) / _DIGITS, exponent)
        blocks = list(zip(offers.asset, offers.price.tolist(), mw.tolist(), strict=True))
        for state, rows in zip(states, offers.rows_by_period(periods), strict=True):
            state.append(tuple(sorted(blocks[row] for row in rows)))
    return [hash(tuple(state)) for state in states]


class CycleWatch:
    """Periods that nothing couples are separate games, and each may go round at its own pace."""

    def __init__(self, start: list[int], separate: bool) -> None:
        self._separate = separate
        self._last = self._games(start)
        self._seen = [{state} for state in self._last]

    def repeats(self, periods: list[int]) -> bool:
        """Record a round. True if some game moved, and each that did is where it has been before."""
        states = self._games(periods)
        moved = [i for i, state in enumerate(states) if state != self._last[i]]
        again = bool(moved) and all(states[i] in self._seen[i] for i in moved)
        for i in moved:
            self._seen[i].add(states[i])
        self._last = states
        return again

    def _games(self, periods: list[int]) -> list[int]:
        return periods if self._separate else [hash(tuple(periods))]
