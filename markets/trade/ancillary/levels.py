"""Reserves in each period's lower level: a price node for each product, and rows for what they share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from nashgrid.markets.limits.levels import Levels, PriceNodes
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.limits.rows import LimitName, ListedLimits
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.program import Rows
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.offers import ENERGY, Offers

OPERATOR = "\0"  # no name holds a control character, so this and the names of nodes clash with none


def product_node(product: str) -> str:
    """The name of the node whose price a product is paid."""
    return f"\0{product}"


class ReserveLevels(Levels):
    """The levels of `energy`, with more nodes and rows.

    The operator bids for each requirement at its shortage prices. What is held beyond it goes to a
    carrier, which counts as a loss so that no tie awards more than is needed. Each provider offers
    at nodes of its own, one for energy and one for each product, which its capacity ties together.
    """

    def __init__(self, energy: Levels, reserves: Reserves) -> None:
        self.energy, self.reserves = energy, reserves
        first = energy.at(0).nodes
        names = [*map(product_node, reserves.index), *(f"\0\0{name}" for name in reserves.index)]
        for own in reserves.providers:
            names += [f"\0{own.agent}\0{own.asset}\0{name}" for name in (ENERGY, *own.products)]
        index = {**energy.nodes.index, **{name: first + i for i, name in enumerate(names)}}
        ends = [end for own in reserves.providers for end in (own.lowest, own.highest)]
        vary = energy.vary or any(end.min() < end.max() for end in ends)
        super().__init__(PriceNodes(index), partial(_Layout(energy, reserves).level, energy), vary)

    def placed(self, agent: str, offers: Offers) -> Offers:
        """An agent's offers of energy and then of reserves, with their nodes in place of their buses."""
        known = vars(offers).setdefault("_placed", {})
        if (key := (self.nodes, agent)) not in known:
            whole, index = (
                offers.of_energy() + self.reserves.offered({agent: offers})[agent],
                self.nodes.index,
            )
            names = [
                f"\0{agent}\0{a}\0{p}" for a, p in zip(whole.asset, whole.product, strict=True)
            ]
            nodes = [
                name if name in index else bus for name, bus in zip(names, whole.bus, strict=True)
            ]
            known[key] = whole.replace(bus=np.array(nodes, object)) if len(whole) else whole
        found: Offers = known[key]
        return found

    @cached_property
    def demand(self) -> Offers:
        """The operator's bids. They count as unpriced, as no belief about rivals scales them."""
        parts = []
        for product in self.reserves.products:
            period, step = np.nonzero(steps := product.steps)
            columns: dict[str, Any] = {
                "mw": steps[period, step],
                "price": product.step_prices[step],
            }
            columns |= {"asset": product.name, "bus": np.array(f"\0\0{product.name}", object)}
            parts.append(
                Offers.from_columns(period=period + 1, side="buy", priced=False, **columns)
            )
        return Offers.join(parts)

    def starting_at(self, first: int) -> ReserveLevels:
        return ReserveLevels(
            self.energy.starting_at(first), self.reserves.within(slice(first, None))
        )

    def of_period(self, period: int) -> ReserveLevels:
        """Those of a market that has only one of these periods."""
        alone = self.reserves.within(slice(period, period + 1))
        return ReserveLevels(self.energy.starting_at(period), alone)


def at_nodes(levels: Levels, offers: Mapping[str, Offers]) -> Mapping[str, Offers]:
    """All that a lower level clears. With reserves, that is more than the agents' own offers."""
    if not isinstance(levels, ReserveLevels):
        return offers
    return {name: levels.placed(name, own) for name, own in offers.items()} | {
        OPERATOR: levels.demand
    }


class _Layout:
    """The rows that reserves add, over the new carriers and the new nodes."""

    def __init__(self, energy: Levels, reserves: Reserves) -> None:
        count, periods = len(reserves.products), reserves.periods
        copied = [-1] * 2 * count  # the node of energy whose column each new node has
        met = [reserves.counts.T, np.eye(count)]
        shared: list[tuple[int, int, float]] = []
        ends: list[Floats] = []
        names = [LimitName(name, kind="reserve") for name in reserves.index]
        for own in reserves.providers:
            numbers, first = reserves.numbers(own), len(copied)
            copied += [energy.nodes.index[own.bus], *[-1] * len(numbers)]
            met += [np.zeros((count, 1)), reserves.counts[numbers].T]
            for sign, most in ((1.0, own.highest), (-1.0, -own.lowest)):
                if len(held := np.flatnonzero(reserves.is_up[numbers] == (sign > 0))):
                    shared += [
                        (len(ends), first, sign),
                        *((len(ends), first + 1 + int(k), 1.0) for k in held),
                    ]
                    names.append(LimitName(own.asset, kind="reserve"))
                    ends.append(most)
        row, node, factor = np.array(shared, float).reshape(-1, 3).T
        capacity = sparse.csr_array(
            (factor, (row.astype(int), node.astype(int))), (len(ends), len(copied))
        )
        self._by_node = sparse.vstack([sparse.csr_array(np.hstack(met)), capacity])
        self._surplus = -sparse.eye_array(len(names), count)
        self._copied, self._names, self._count = np.array(copied), names, count
        self._upper = np.column_stack([np.zeros((periods, count)), *ends])
        self._lower = np.r_[np.zeros(count), np.full(len(ends), -np.inf)]
        self._most = 1.0 + sum(float(own.mw.max(axis=0).sum()) for own in reserves.providers)

    def level(self, energy: Levels, period: int) -> LowerLevel:
        """One period's."""
        level, copied, count = energy.at(period), self._copied, self._count
        (matrix, lower, upper), split = level.listed.stated, len(level.grid.lines) + level.carriers
        by_node, has_bus = matrix[:, split:], np.flatnonzero(copied >= 0)
        copies = sparse.csr_array(
            (np.ones(len(has_bus)), (copied[has_bus], has_bus)), (level.nodes, len(copied))
        )
        matrix = sparse.block_array(
            [
                [matrix[:, :split], None, by_node, by_node @ copies],
                [None, self._surplus, None, self._by_node],
            ],
            format="csr",
        )
        rows = Rows(matrix, np.r_[lower, self._lower], np.r_[upper, self._upper[period]])
        return replace(
            level,
            bus=np.r_[level.bus, np.where(copied >= 0, level.bus[copied], -1)],
            part=np.zeros(level.nodes + len(copied), int),
            sizes=np.r_[level.sizes, np.full(count, self._most)],
            losses=np.r_[level.losses, np.ones(count)],
            listed=ListedLimits(rows, [*level.listed.names, *self._names]),
            implied=level.implied and replace(level.implied, width=matrix.shape[1]),  # type: ignore[type-var]
            unpaid=len(copied) - count,
        )
