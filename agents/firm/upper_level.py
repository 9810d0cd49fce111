"""A firm's upper level: what its injections cost it and what limits them, cut into periods."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.agents.firm.firm_period import FirmPeriod, rows_in_units
from nashgrid.agents.firm.must_offer import MustOffer
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, flat
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, Units


@dataclass(frozen=True, eq=False)
class Statement:
    """An upper level over one vector x, in which period t has the entries from `starts[t]` on.

    The first entry of each period is the constant 1. `injection` has a row for each period and
    asset, `cost` for each period and outcome, and `exposure` for each period, outcome and asset.
    """

    starts: Ints
    lower: Floats
    upper: Floats
    integer: Bools
    limits: Rows
    injection: sparse.csr_array
    cost: sparse.csr_array
    exposure: sparse.csr_array

    @classmethod
    def of(cls, models: Sequence[AssetModel], outcomes: int, budget: float) -> "Statement":
        """The assets side by side, with one `budget` for the collateral of all of them."""
        periods, assets = len(models[0].lower), len(models)
        ends = np.cumsum([1, *(len(model.injection) for model in models)])
        width = periods * int(ends[-1])
        x = np.arange(width).reshape(periods, -1)
        lower, upper, collateral, integer = (
            *np.ones((2, width)),
            np.zeros(width),
            np.zeros(width, bool),
        )
        cost = np.zeros((periods, outcomes, ends[-1]))
        injection, limits = np.zeros((assets, ends[-1])), []
        for a, model in enumerate(models):
            own = slice(ends[a], ends[a + 1])
            lower[x[:, own]], upper[x[:, own]] = model.lower, model.upper
            integer[x[:, own]], injection[a, own] = model.integer, model.injection
            cost[..., own] = model.cost
            fixed = np.asarray(model.fixed_cost)  # it may be by period, or by outcome too
            cost[..., 0] += fixed if fixed.ndim == 2 else fixed.reshape(-1, 1)
            if model.collateral is not None:
                collateral[x[:, own]] = model.collateral
            if model.limits is not None:
                matrix = model.limits.matrix
                placed = matrix.data, x[:, own].ravel()[matrix.indices], matrix.indptr
                limits.append(
                    model.limits._replace(matrix=sparse.csr_array(placed, (matrix.shape[0], width)))
                )
        if budget < np.inf:
            limits.insert(
                0, Rows(sparse.csr_array(collateral[None]), *np.array([[-np.inf], [budget]]))
            )
        values, *places = flat(
            cost, np.arange(periods * outcomes).reshape(periods, -1, 1), x[:, None]
        )
        return cls(
            np.r_[x[:, 0], width],
            lower,
            upper,
            integer,
            Rows.stacked(limits, width),
            sparse.csr_array(sparse.kron(sparse.eye_array(periods), sparse.csr_array(injection))),
            sparse.csr_array((values, tuple(places)), (periods * outcomes, width)),
            sparse.csr_array((periods * outcomes * assets, width)),
        )

    def beside(self, other: "Statement") -> "Statement":
        """The variables and assets of both, these first in each period. They share the constant."""
        periods, parts = len(self.starts) - 1, (self, other)
        starts = self.starts + other.starts - np.arange(periods + 1)
        lower, upper, integer = *np.ones((2, starts[-1])), np.zeros(starts[-1], bool)
        moves = []
        for part, after in zip(
            parts, (np.zeros(periods, int), np.diff(self.starts) - 1), strict=True
        ):
            period = np.repeat(np.arange(periods), np.diff(part.starts))
            within = np.arange(len(period)) - part.starts[period]
            place = starts[period] + within + after[period] * (within > 0)
            lower[place], upper[place], integer[place] = part.lower, part.upper, part.integer
            entries = np.ones(len(place)), (np.arange(len(place)), place)
            moves.append(sparse.csr_array(entries, (len(place), starts[-1])))

        def by_asset(name: str, groups: int) -> sparse.csr_array:
            own = [getattr(part, name) @ move for part, move in zip(parts, moves, strict=True)]
            first, second = (np.arange(rows.shape[0]).reshape(groups, -1) for rows in own)
            return sparse.vstack(own, format="csr")[np.hstack([first, first.size + second]).ravel()]

        limits = [
            part.limits._replace(matrix=part.limits.matrix @ move)
            for part, move in zip(parts, moves, strict=True)
        ]
        return Statement(
            starts,
            lower,
            upper,
            integer,
            Rows.stacked(limits, starts[-1]),
            by_asset("injection", periods),
            self.cost @ moves[0] + other.cost @ moves[1],
            by_asset("exposure", self.cost.shape[0]),
        )


class UpperLevel:
    """A `FirmPeriod` for each period, and the `links`: the limits that span periods, such as ramps.

    A link runs from the period `link_first` to `link_last`. `obligations` gives a period's
    position, fixed payment and must-offer rules, as a `FirmPeriod` holds them.
    """

    obligations: Callable[[int], tuple[Floats, float, MustOffer]] | None = None

    def __init__(self, statement: Statement) -> None:
        self.statement, self.starts = statement, statement.starts
        self.periods = len(self.starts) - 1
        self._periods: dict[int, FirmPeriod] = {}
        self._in_units: dict[Units, UpperLevel] = {}
        limits = statement.limits
        limits.matrix.eliminate_zeros()
        entries = limits.matrix.tocoo()
        period = np.searchsorted(self.starts, entries.col, side="right") - 1
        first, last = np.full(len(limits.lower), self.periods), np.zeros(len(limits.lower), int)
        np.minimum.at(first, entries.row, period)
        np.maximum.at(last, entries.row, period)
        self._row_period = np.where(first < last, -1, last)
        spanning = np.flatnonzero(first < last)
        self.links = limits.chosen(spanning)
        self.link_first: Ints = first[spanning]
        self.link_last: Ints = last[spanning]

    def period(self, period: int) -> FirmPeriod:
        """One period, counted from 0, without the links."""
        if period not in self._periods:
            self._periods[period] = self._cut(period)
        return self._periods[period]

    @cached_property
    def by_period(self) -> list[FirmPeriod]:
        """Those of all periods."""
        return [self.period(t) for t in range(self.periods)]

    def of_period(self, period: int) -> "UpperLevel":
        """The same for one period of an upper level that has no links."""
        alone = copy.copy(self)
        vars(alone).pop("by_period", None)
        alone._in_units = {}
        alone.periods, alone._periods = 1, {0: self.period(period)}
        alone.starts = self.starts[period : period + 2] - self.starts[period]
        alone.links = Rows.stacked([], alone.starts[-1])
        return alone

    def in_units(self, units: Units) -> "UpperLevel":
        """The same in other units. Its `statement` stays as it was."""
        if units == Units():
            return self
        if units not in self._in_units:
            scaled = self._in_units[units] = copy.copy(self)
            scaled.by_period = [period.in_units(units) for period in self.by_period]
            scaled._periods, scaled._in_units = dict(enumerate(scaled.by_period)), {}
            of_x = np.concatenate([period.unit_of_x(units) for period in self.by_period])
            scaled.links = rows_in_units(self.links, of_x)
        return self._in_units[units]

    def links_within(self, periods: range) -> Rows:
        """The links among `periods` alone, over those periods' x."""
        inside = (self.link_first >= periods.start) & (self.link_last < periods.stop)
        rows = self.links.chosen(np.flatnonzero(inside))
        columns = slice(self.starts[periods.start], self.starts[periods.stop])
        return rows._replace(matrix=rows.matrix[:, columns])

    def add_links(self, program: Program, periods: range, x: Ints) -> None:
        """Add the links among `periods`, whose x are laid end to end in `x`."""
        if len(periods) > 1:
            program.impose(self.links_within(periods), x)

    def broken_links(self, x: Floats) -> Ints:
        """The links that any row of `x` breaks."""
        activity = (self.links.matrix @ x.T).T
        slack = np.minimum(activity - self.links.lower, self.links.upper - activity)
        return np.flatnonzero((slack < -MW_TOLERANCE / 2).any(axis=0))

    def _cut(self, t: int) -> FirmPeriod:
        whole, x = self.statement, slice(self.starts[t], self.starts[t + 1])

        def dense(matrix: sparse.csr_array) -> Floats:
            height = matrix.shape[0] // self.periods
            return matrix[t * height : (t + 1) * height, x].toarray()

        rows = whole.limits.chosen(np.flatnonzero(self._row_period == t))
        injection, cost = dense(whole.injection), dense(whole.cost)
        return FirmPeriod(
            whole.lower[x],
            whole.upper[x],
            whole.integer[x],
            rows.matrix[:, x].toarray(),
            rows.lower,
            rows.upper,
            injection,
            cost,
            dense(whole.exposure).reshape(len(cost), *injection.shape),
            *(self.obligations(t) if self.obligations else (np.zeros(len(injection)),)),
        )
