"""Reserves in a program over many periods, in which units may be off."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.trade.ancillary.products import Provider, Reserves
from nashgrid.markets.trade.offers import Offers
from nashgrid.markets.trade.unit_model import Commitment


@dataclass(frozen=True, eq=False)
class Holding:
    """What one asset offers to hold. `mw` and `price` are by period and block.

    Each block is of one `product`, which `is_up` or not. `lowest` and `highest` are the asset's own.
    """

    product: Ints
    is_up: Bools
    mw: Floats
    price: Floats
    lowest: Floats
    highest: Floats
    within_ramps: Bools = field(default_factory=lambda: np.zeros(0, bool))

    @classmethod
    def at_cost(cls, reserves: Reserves, provider: Provider) -> Holding:
        """A block for each of its products."""
        numbers, own = reserves.numbers(provider), provider
        return cls(numbers, reserves.is_up[numbers], own.mw, own.price, own.lowest, own.highest)

    @classmethod
    def of(cls, reserves: Reserves, provider: Provider, offers: Offers) -> tuple[Holding, Ints]:
        """That of the provider's offers, and the block that each of them is."""
        product, period = offers.labels("product").numbered(reserves.index), offers.period - 1
        cell = product * reserves.periods + period
        order, rank = np.lexsort((offers.mw, offers.price, cell)), np.empty(len(offers), int)
        rank[order] = np.arange(len(offers)) - np.searchsorted(cell[order], cell[order])
        kinds, block = np.unique(product * (len(offers) + 1) + rank, return_inverse=True)
        (mw, price), numbers = (
            np.zeros((2, reserves.periods, len(kinds))),
            kinds // (len(offers) + 1),
        )
        mw[period, block], price[period, block] = offers.mw, offers.price
        ramped = np.array([own.within_ramps for own in reserves.products])[numbers]
        ends = provider.lowest, provider.highest
        return cls(numbers, reserves.is_up[numbers], mw, price, *ends, ramped), block

    def add_to(
        self,
        program: Program,
        injection: Ints,
        on: Ints | None = None,
        commitment: Commitment | None = None,
    ) -> Ints:
        """Add the MW held, by period and block. `injection` is by period, with any columns to add up.

        injection + upward <= highest, and injection - downward >= lowest. With a `commitment`, those
        ends are times `on`, the inner one is its minimum, and so a unit that is off holds nothing.
        """
        held, lowest, highest = (
            program.columns(self.mw.shape, 0.0, self.mw),
            self.lowest,
            self.highest,
        )
        program.gain(held, -self.price)
        if commitment:
            assert on is not None
            least = np.full(len(on), commitment.min_mw)
            lowest, highest = (lowest, -least) if lowest.any() else (least, highest)
            partly = (self.mw < (highest - lowest)[:, None]).any(axis=0)
            program.constrain((1, held[:, partly]), (-self.mw[:, partly], on[:, None]), upper=0)
        for sign, most, blocks in ((1, highest, self.is_up), (-1, -lowest, ~self.is_up)):
            if blocks.any():
                rows = program.rows(len(most), upper=0 if commitment else most)
                program.put(rows[:, None], injection.reshape(len(most), -1), sign)
                program.put(rows[:, None], held[:, blocks])
                if commitment and on is not None:
                    program.put(rows, on, -most)
        return held


class Requirements:
    """held + short - surplus = required, in `rows` by period and product."""

    def __init__(self, program: Program, reserves: Reserves) -> None:
        self._program, self._counts, required = program, reserves.counts, reserves.required
        self.rows = program.rows(required.shape, required, required)
        most = 1.0 + sum(float(own.mw.max(axis=0).sum()) for own in reserves.providers)
        self.surplus = program.columns(required.shape, 0.0, most)
        program.put(self.rows, self.surplus, -1.0)
        short = []
        for rows, product in zip(self.rows.T, reserves.products, strict=True):
            short.append(program.columns(product.steps.shape, 0.0, product.steps))
            program.put(rows[:, None], short[-1])
            program.gain(short[-1], -product.step_prices)
        self.short: Ints = np.hstack(short)

    def count(self, held: Ints, holding: Holding) -> None:
        """Count an asset's MW toward every requirement that they meet."""
        self._program.put(self.rows[:, None], held[..., None], self._counts[holding.product])

    def met_by(self, product: int) -> Ints:
        """The rows, by requirement and period, that a product counts toward."""
        return self.rows.T[self._counts[product] > 0]

    def pricing(self, height: int) -> sparse.csr_array:
        """The matrix that turns the duals of a program with so many rows into the products' prices."""
        by_row = sparse.kron(sparse.eye_array(len(self.rows)), self._counts)
        return sparse.csr_array(by_row @ sparse.eye_array(height, format="csr")[self.rows.ravel()])

    def prices(self, costs_of_more: Floats) -> Floats:
        """By period and product, from what one more MW of each row of the program costs."""
        return np.maximum(costs_of_more[self.rows] @ self._counts.T, 0.0)
