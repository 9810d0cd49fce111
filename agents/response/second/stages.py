"""The markets that follow each other, and a firm's offers in all of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.numerics.arrays import Bools
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.trade.market import Market

_REMEMBERED = 8  # clearings


class Bids(NamedTuple):
    """A firm's offers in the first market, and those in the second for each outcome."""

    first: Offers
    second: tuple[Offers, ...]

    @property
    def key(self) -> bytes:
        """A digest that is equal for equal offers."""
        return b"".join(own.key for own in (self.first, *self.second))

    def spliced(self, other: Bids, periods: Bools) -> Bids:
        """These, with `other`'s in the chosen periods."""
        pairs = zip((self.first, *self.second), (other.first, *other.second), strict=True)
        first, *second = (old if old is new else old.spliced(new, periods) for old, new in pairs)
        return Bids(first, tuple(second))


@dataclass(frozen=True, eq=False)
class Stage:
    """The first market, or the second in one outcome, with the `firms` as they are there.

    A firm that has nothing to deliver is not among those of the second.
    """

    market: Market
    firms: Mapping[str, Firm]
    probability: float = 1.0
    _cleared: Memo[Clearing] = field(default_factory=lambda: Memo(_REMEMBERED), repr=False)

    def clear(self, offers: Mapping[str, Offers]) -> Clearing:
        """Clear everyone's offers."""
        key = tuple((name, own.key) for name, own in offers.items())
        return self._cleared.get(key) or self._cleared.keep(key, self.market.clear(offers))
