"""What an agent submits to the operator."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from itertools import pairwise
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.levels import PriceNodes
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, frozen, joined
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.labels import Labels
from nashgrid.markets.trade.unit_model import UnitTerms

ENERGY = "energy"
_ONLY_ENERGY = np.array(ENERGY, object)
_COLUMNS: dict[str, type] = {
    "period": int,
    "asset": object,
    "mw": float,
    "price": float,
    "side": object,
    "bus": object,
    "priced": bool,
}


class _Fields(NamedTuple):
    period: int
    asset: str
    mw: float
    price: float
    side: Literal["sell", "buy"] = "sell"
    bus: str | None = None
    priced: bool = True


class Offer(_Fields):
    """One block: up to `mw` from `asset` in `period`, counted from 1, at `price`.

    A strategy may leave `bus` out: the block is then placed at its asset's bus. `priced` is
    false for load that bids the cap and output that offers the floor because they have no price.
    `product` is `energy`, or the name of one of the market's reserves. It stands beside the tuple,
    which unpacks to the other seven fields.
    """

    product: str = ENERGY

    def __new__(
        cls,
        period: int,
        asset: str,
        mw: float,
        price: float,
        side: Literal["sell", "buy"] = "sell",
        bus: str | None = None,
        priced: bool = True,
        product: str = ENERGY,
    ) -> Self:
        offer = tuple.__new__(cls, (period, asset, mw, price, side, bus, priced))
        if product != ENERGY:
            offer.product = product
        return offer

    def _replace(self, /, **fields: Any) -> "Offer":
        return Offer(**{**self._asdict(), "product": self.product, **fields})

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, other) is True and self.product == getattr(
            other, "product", ENERGY
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return (
            super().__repr__()[:-1] + f", product={self.product!r}" * (self.product != ENERGY) + ")"
        )

    __hash__ = tuple.__hash__


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Offers:
    """A read-only table of `Offer`s, with one array for each of their fields.

    `terms` holds the ramps and commitment that each unit states. Only a commitment market reads them.
    """

    period: Ints
    asset: NDArray[Any]
    mw: Floats
    price: Floats
    side: NDArray[Any]
    bus: NDArray[Any]
    priced: Bools
    terms: Mapping[str, UnitTerms]

    def __init__(self, offers: Iterable[Offer] = ()) -> None:
        rows = list(offers)
        columns = {name: [getattr(row, name) for row in rows] for name in _COLUMNS}
        self._fill(columns | {"product": [getattr(row, "product", ENERGY) for row in rows]}, {})

    @classmethod
    def from_columns(cls, **columns: ArrayLike) -> "Offers":
        """Offers from one array, or one value for all, for each field of `Offer`."""
        given = Offer._field_defaults | columns
        if unexpected := given.keys() - {*_COLUMNS, "product"}:
            raise TypeError(f"an offer has no field {min(unexpected)!r}")
        names = [*_COLUMNS, *given.keys() & {"product"}]
        arrays = (np.atleast_1d(given[name]) for name in names)
        return cls._of(dict(zip(names, np.broadcast_arrays(*arrays), strict=True)), {})

    @classmethod
    def join(cls, parts: Sequence["Offers"]) -> "Offers":
        """All the offers of `parts`, in order."""
        if len(parts) < 2:
            return parts[0] if parts else cls()
        names = [*_COLUMNS, *["product"] * any(part.has_reserves for part in parts)]
        columns = {name: joined([getattr(part, name) for part in parts]) for name in names}
        return cls._of(
            columns, {name: terms for part in parts for name, terms in part.terms.items()}
        )

    @property
    def has_reserves(self) -> bool:
        """Whether any offer is of another product than energy."""
        return "product" in vars(self)

    @property
    def product(self) -> NDArray[Any]:
        """`energy`, or the name of a reserve. It is stored only if some offer is of a reserve."""
        return np.asarray(vars(self).get("product", np.broadcast_to(_ONLY_ENERGY, len(self))))

    def of_energy(self) -> "Offers":
        """Those of energy."""
        return self.where(self.product == ENERGY) if self.has_reserves else self

    def of_reserves(self) -> "Offers":
        """Those of reserves."""
        return self.where(self.product != ENERGY) if self.has_reserves else Offers()

    def with_terms(self, terms: Mapping[str, UnitTerms]) -> "Offers":
        """A copy in which some units state other terms."""
        if (stated := {**self.terms, **terms}) == self.terms:
            return self
        return self._of(self._columns(), stated)

    def replace(self, **columns: ArrayLike) -> "Offers":
        """A copy with some fields changed, as in `offers.replace(mw=offers.mw * 0.9)`.

        A block whose price changes counts as priced from then on.
        """
        if "price" in columns:
            columns.setdefault("priced", self.priced | (self.price != columns["price"]))
        return self.from_columns(**(self._columns() | columns)).with_terms(self.terms)

    def restated(self, mw: Floats, price: Floats) -> "Offers":
        """A copy with other MW and prices, and nothing else changed or checked. It is quick to make."""
        offers = Offers.__new__(Offers)
        kept = {"terms": self.terms, "_labels": self.__dict__.setdefault("_labels", {})}
        offers.__dict__.update(self._columns(), **kept, mw=frozen(mw), price=frozen(price))
        return offers

    def scaled(self, factor: float) -> "Offers":
        """A copy with every stated price times `factor`. Blocks with no price stay as they are."""
        return self.replace(price=np.where(self.priced, self.price * factor, self.price))

    def where(self, keep: Bools | Ints) -> "Offers":
        """The chosen offers, as in `offers.where(offers.period > 6)`."""
        return self._of(
            {name: column[keep] for name, column in self._columns().items()}, self.terms
        )

    def spliced(self, other: "Offers", periods: Bools) -> "Offers":
        """These offers, with `other`'s in the chosen periods."""
        mixed = self.where(~periods[self.period - 1]) + other.where(periods[other.period - 1])
        return mixed.where(np.argsort(mixed.period, kind="stable"))

    def in_period(self, period: int) -> "Offers":
        """The offers of one period, counted from 0, as those of a market that has no other."""
        order, periods = self._in_order
        rows = order[slice(*np.searchsorted(periods, [period + 1, period + 2]))]
        columns = {name: column[rows] for name, column in self._columns().items()}
        return self._of(columns | {"period": np.ones(len(rows), int)}, self.terms)

    def to_frame(self) -> pd.DataFrame:
        """The offers as a new DataFrame."""
        names = ["period", "asset", "bus", "side", "mw", "price", *["product"] * self.has_reserves]
        return pd.DataFrame({name: getattr(self, name) for name in names}, copy=True)

    @cached_property
    def injection(self) -> Floats:
        """`mw` with the sign of an injection: negative for a buyer."""
        sides = self.labels("side")
        if sides.names == ["sell"]:
            return self.mw
        return frozen(
            self.mw * np.array([1 if s == "sell" else -1 for s in sides.names])[sides.codes]
        )

    def labels(self, field: str) -> Labels:
        """The column `asset`, `side` or `bus` as numbers, which are far quicker to work with."""
        if field not in (known := self.__dict__.setdefault("_labels", {})):
            known[field] = Labels.of(getattr(self, field))
        labels: Labels = known[field]
        return labels

    @cached_property
    def key(self) -> bytes:
        """A digest that is equal for equal offers."""
        asset, bus = self.labels("asset"), self.labels("bus")
        figures = (self.period, self.injection + 0.0, self.price + 0.0, self.priced)
        numbers = (*figures, asset.codes, bus.codes)
        products = self.product.tolist() if self.has_reserves else None
        names = repr((asset.names, bus.names, sorted(self.terms.items()), products))
        return blake2b(
            b"".join(n.tobytes() for n in numbers) + names.encode(), digest_size=16
        ).digest()

    def rows_by_period(self, periods: int) -> list[Ints]:
        """The positions of each period's offers."""
        order, ordered = self._in_order
        ends = np.searchsorted(ordered, np.arange(2, periods + 1)).tolist()
        return [order[start:end] for start, end in pairwise([0, *ends, len(self)])]

    def all_blocks(self, network: Network | PriceNodes) -> Blocks:
        """The offers of all periods together, in the form that the solvers take."""
        bus = self.labels("bus").numbered(network.index)
        return Blocks(bus, self.injection, self.price, self.priced)

    def blocks(self, network: Network | PriceNodes, periods: int) -> list[Blocks]:
        """Each period's offers in the form that the solvers take. They are made once."""
        if (key := (network, periods)) not in (known := self.__dict__.setdefault("_blocks", {})):
            everything = self.all_blocks(network)
            known[key] = [everything[rows] for rows in self.rows_by_period(periods)]
        return list(known[key])

    def __len__(self) -> int:
        return len(self.mw)

    def __iter__(self) -> Iterator[Offer]:
        return map(Offer, *(column.tolist() for column in self._columns().values()))

    def __add__(self, other: "Offers") -> "Offers":
        return self.join([self, other])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Offers) and self.key == other.key

    def __repr__(self) -> str:
        return f"Offers(\n{self.to_frame()}\n)"

    @cached_property
    def _in_order(self) -> tuple[Ints, Ints]:
        """The positions of the offers in order of period, and their periods in that order."""
        order = np.argsort(self.period, kind="stable")
        return order, self.period[order]

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_COLUMNS, *["product"] * self.has_reserves)}

    @classmethod
    def _of(cls, columns: dict[str, Any], terms: Mapping[str, UnitTerms]) -> "Offers":
        offers = cls.__new__(cls)
        offers._fill(columns, terms)
        return offers

    def _fill(self, columns: dict[str, Any], terms: Mapping[str, UnitTerms]) -> None:
        object.__setattr__(self, "terms", MappingProxyType(dict(terms)))
        if (period := np.asarray(columns["period"])).dtype.kind != "i" and np.any(
            np.mod(period, 1)
        ):
            raise ValueError("an offer's period must be a whole number")
        for name, dtype in _COLUMNS.items():
            object.__setattr__(self, name, frozen(columns[name], dtype))
        if (
            "product" in columns
            and ((products := frozen(columns["product"], object)) != ENERGY).any()
        ):
            vars(self)["product"] = products
