"""One period's bids as bare arrays: the form that the solvers work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, totals
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE, SUM_ROUNDING, Units
from nashgrid.markets.trade.rules import Rules


def mw_noise(offered: Floats) -> Floats:
    """Far above the rounding in a market of so many MW, and far below a bid."""
    return SOLVER_TOLERANCE / 10 + SUM_ROUNDING * offered


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each block may inject at its price `node` from 0 to its `mw`, which is negative for a buyer.

    With that sign, the stated cost of a dispatch is `price @ injection` for both sides.
    `priced` is false where the bidder named no price and so stands at the floor or the cap.
    """

    node: Ints
    mw: Floats
    price: Floats
    priced: Bools

    @staticmethod
    def join(parts: Sequence["Blocks"]) -> "Blocks":
        """All the blocks of `parts`, in order."""
        return Blocks(
            np.concatenate([np.zeros(0, int), *(part.node for part in parts)]),
            np.concatenate([np.zeros(0), *(part.mw for part in parts)]),
            np.concatenate([np.zeros(0), *(part.price for part in parts)]),
            np.concatenate([np.zeros(0, bool), *(part.priced for part in parts)]),
        )

    def __len__(self) -> int:
        return len(self.mw)

    def __getitem__(self, which: Ints | Bools) -> "Blocks":
        return Blocks(self.node[which], self.mw[which], self.price[which], self.priced[which])

    @cached_property
    def lower(self) -> Floats:
        """The least that each block can inject."""
        return np.minimum(self.mw, 0.0)

    @cached_property
    def upper(self) -> Floats:
        """The most that each block can inject."""
        return np.maximum(self.mw, 0.0)

    @property
    def must_run(self) -> Bools:
        """The sellers with no price. In a tie they go first."""
        return (self.mw > 0) & ~self.priced

    @cached_property
    def key(self) -> bytes:
        """A digest that is equal for equal blocks."""
        content = (
            self.node.tobytes() + self.mw.tobytes() + self.price.tobytes() + self.priced.tobytes()
        )
        return blake2b(content, digest_size=16).digest()

    @cached_property
    def mw_noise(self) -> float:
        """Quantities closer than this are equal."""
        return float(mw_noise(np.abs(self.mw).sum()))

    def scaled(self, factor: float, rules: Rules) -> "Blocks":
        """These blocks with every stated price times `factor`, within the floor and the cap."""
        if factor == 1:
            return self
        price = np.clip(self.price * factor, rules.price_floor, rules.price_cap)
        return replace(self, price=np.where(self.priced, price, self.price))

    def in_units(self, units: Units) -> "Blocks":
        """The same in other units."""
        return replace(self, mw=self.mw / units.mw, price=self.price / units.price)

    def merged(self) -> tuple["Blocks", Ints]:
        """One block for each node, price and side, sorted so; and where each block went.

        Blocks with no price stay apart from those that state the floor or the cap.

        The result does not depend on the order in which the blocks came.
        """
        kind = 2 * (self.mw > 0) + ~self.priced
        order = np.lexsort((self.mw, kind, self.price, self.node))
        node, price, kind = self.node[order], self.price[order], kind[order]
        first = np.ones(len(self), bool)
        first[1:] = (node[1:] != node[:-1]) | (price[1:] != price[:-1]) | (kind[1:] != kind[:-1])
        group = np.cumsum(first) - 1
        home = np.empty(len(self), int)
        home[order] = group
        mw = totals(group, self.mw[order], int(first.sum()))
        return Blocks(node[first], mw, price[first], self.priced[order][first]), home
