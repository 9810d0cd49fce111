"""One period of a firm's upper level."""

from dataclasses import dataclass, field
from functools import cached_property
from hashlib import blake2b

import numpy as np
from scipy import sparse

from nashgrid.agents.firm.must_offer import MustOffer
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.tolerances import Units


@dataclass(frozen=True, eq=False)
class FirmPeriod:
    """One period of an upper level, over a vector x whose first entry is the constant 1.

    `injection @ x` is by asset, `cost @ x` by outcome, and `exposure @ x` by outcome and asset.
    With `prices` by asset, the profit in one outcome is

        prices @ (injection @ x + position + exposure @ x) + fixed_payment - cost @ x.

    `position` and `fixed_payment` come from contracts, and no choice changes them. `position` is by
    asset, and is minus the MW sold forward. A contract is an asset that injects nothing, perhaps at
    a bus where the firm has nothing else. Where injection plus position is negative, a seller wants
    *low* prices. Its spare MW, offered at the floor, can bring them about, even at a wall.

    Offers reach an injection and a price only under these rules, each of which is a disjunction:

    - the floor: the price is at least the floor, or the asset injects at most 0;
    - the cap: the price is at most the cap, or the asset injects at least 0;
    - mitigation, for each i of `must_offer`: the price at `asset[i]` is at most `price[i]`, or that
      asset injects at least `mw[i]`.

    So the best price may be one that the firm's own offer sets, between two steps of the others':
    the floor, the cap or a `must_offer.price`.
    """

    lower: Floats
    upper: Floats
    integer: Bools
    rows: Floats
    row_lower: Floats
    row_upper: Floats
    injection: Floats
    cost: Floats
    exposure: Floats
    position: Floats
    fixed_payment: float = 0.0
    must_offer: MustOffer = field(default_factory=MustOffer)

    @cached_property
    def key(self) -> bytes:
        """A digest that is equal for equal firm_periods."""
        values = (getattr(self, name) for name in self.__dataclass_fields__)
        parts = ((np.array(v) if isinstance(v, float) else v).tobytes() for v in values)
        return blake2b(b"".join(parts), digest_size=16).digest()

    @cached_property
    def exposed(self) -> bool:
        """Whether prices enter the profit by way of `exposure`."""
        return bool(self.exposure.any())

    @cached_property
    def loose(self) -> Bools:
        """The variables that only links tie to the rest, such as start-ups."""
        tied = self.rows.any(axis=0) | self.injection.any(axis=0) | self.exposure.any(axis=(0, 1))
        return ~tied & (np.arange(len(self.lower)) > 0)

    @cached_property
    def cone(self) -> tuple[Floats, Floats]:
        """All limits as `rows @ x` from 0 to `upper`, which still hold when x is scaled down.

        Here x has no loose variables.
        """
        kept = np.flatnonzero(~self.loose)
        unit = np.eye(len(kept))
        rows = np.vstack([self.rows[:, kept], unit[1:]])
        lower = np.r_[self.row_lower, self.lower[kept[1:]]]
        upper = np.r_[self.row_upper, self.upper[kept[1:]]]
        is_sign = np.arange(len(rows)) >= len(self.rows)  # left to the columns' own bounds
        low = np.isfinite(lower) & ~(is_sign & (lower == 0))
        high = np.isfinite(upper) & ~(is_sign & (upper == 0)) & (lower < upper)
        cone = np.vstack(
            [rows[low] - lower[low, None] * unit[0], upper[high, None] * unit[0] - rows[high]]
        )
        return cone, np.r_[np.where(lower == upper, 0, np.inf)[low], np.full(high.sum(), np.inf)]

    def add_to(self, program: Program) -> Ints:
        """Add x and its limits."""
        x = program.columns(len(self.lower), self.lower, self.upper, self.integer)
        rows = program.rows(len(self.rows), self.row_lower, self.row_upper)
        program.put(rows[:, None], x, self.rows)
        return x

    def unit_of_x(self, units: Units) -> Floats:
        """What counts as 1 of each variable. States and shares keep their size."""
        is_share = (self.lower >= 0) & (self.upper <= 1) & ~self.injection.any(axis=0)
        return np.where(self.integer | is_share | (np.arange(len(is_share)) == 0), 1.0, units.mw)

    def in_units(self, units: Units) -> "FirmPeriod":
        """The same in other units."""
        of_x, must = self.unit_of_x(units), self.must_offer
        return FirmPeriod(
            self.lower / of_x,
            self.upper / of_x,
            self.integer,
            *rows_in_units(Rows(self.rows, self.row_lower, self.row_upper), of_x),
            self.injection * of_x / units.mw,
            self.cost * of_x / units.money,
            self.exposure * of_x / units.mw,
            self.position / units.mw,
            self.fixed_payment / units.money,
            MustOffer(must.asset, must.price / units.price, must.mw / units.mw),
        )

    def span(self, matrix: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of `matrix @ x` that the bounds of x allow."""
        low, high = matrix * self.lower, matrix * self.upper
        return np.minimum(low, high).sum(axis=-1), np.maximum(low, high).sum(axis=-1)


def rows_in_units(rows: Rows, unit_of_x: Floats) -> Rows:
    """Rows over variables in other units. One that holds any such variable takes its unit."""
    scaled = unit_of_x != 1
    size = np.where(abs(rows.matrix) @ scaled > 0, unit_of_x[scaled.argmax()], 1.0)
    matrix = rows.matrix * unit_of_x * (1 / size[:, None])
    return Rows(
        matrix.tocsr() if sparse.issparse(matrix) else matrix, rows.lower / size, rows.upper / size
    )
