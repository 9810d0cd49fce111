"""Trace where the operator's commitment changes as one agent's markup rises."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nashgrid.markets import Offers
from nashgrid.markets.designs.commitment.market import CommitmentMarket, Schedule
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.tolerances import MONEY_GAP, SUM_ROUNDING

PROVED_GAP = 1e-8  # a commitment solved to this relative gap counts as the cheapest
_NEAR, _DIGITS = (
    1e-6,
    7,
)  # a point this near a corner is on it, and corners are told apart to 7 digits
_TIE = 100  # a commitment within this many times the noise of a cost may be taken for the cheapest


@dataclass(frozen=True, eq=False)
class _Line:
    """One commitment and dispatch: its stated cost is `cost + slope x point`."""

    on: Floats
    cost: float
    slope: float

    def at(self, point: float) -> float:
        return self.cost + self.slope * point


class _Piece(NamedTuple):
    """A span of points on which one line is the lowest."""

    start: float
    end: float
    line: _Line


class ScheduleTrace:
    """The day's least cost is concave and piecewise linear in the markup, so it lies under every
    known schedule's line. If it meets their lower envelope at each corner, it is that envelope.

    At each corner an LP tries the commitments that meet there, and a MILP looks for any other that
    is as cheap. Another commitment's cost less the envelope is concave along a piece. So if none
    ties at one end, none ties inside, and the operator has no choice there.
    """

    def __init__(
        self,
        market: CommitmentMarket,
        agent: str,
        offers_at: Callable[[float], Offers],
        others: Mapping[str, Offers],
    ) -> None:
        self._market, self._agent, self._offers_at, self._others = market, agent, offers_at, others
        self._pieces: list[_Piece] = []
        self._tied: list[_Piece] = []
        self.clearings = 0
        self.proved = True

    @property
    def corners(self) -> list[float]:
        """The points at which the dispatch changes, the ends, and every point inside a tie."""
        ends = [point for piece in self._pieces for point in (piece.start, piece.end)]
        return ends + [
            p for tie in self._tied for p in range(math.ceil(tie.start), int(tie.end) + 1)
        ]

    def trace(self, corners: list[float], budget: Budget) -> None:
        """Cover the spans between `corners`, on each of which the offers are linear in the markup."""
        for start, end in pairwise(corners if len(corners) > 1 else corners * 2):
            lines = [self._line(self._commit(p).on, p, (start, end)) for p in (start, end)]
            self._cover(start, end, lines, budget)

    def schedule(self, point: int) -> Schedule:
        """The operator's commitment at a point of the grid. Where two may tie, only it can say which."""
        for piece in self._pieces:
            if piece.start + _NEAR < point < piece.end - _NEAR and piece not in self._tied:
                return Schedule(piece.line.on, piece.line.at(point))
        return self._commit(point)

    def _cover(self, start: float, end: float, lines: list[_Line], budget: Budget) -> None:
        alone: dict[float, list[Floats] | None] = {}  # by corner: all the cheapest commitments
        while True:
            pieces = _envelope(lines, start, end)
            doubtful = [(a, b) for a, b in pairwise(pieces) if round(a.end, _DIGITS) not in alone]
            if not doubtful or budget.spent:
                break
            point, left, right = doubtful[0][0].end, doubtful[0][0].line, doubtful[0][1].line
            cost, noise = left.at(point), _noise(left.at(point))
            known = [left.on] + [right.on] * (not np.array_equal(left.on, right.on))
            best = min(
                (self._line(on, point, (start, end)) for on in known), key=lambda x: x.at(point)
            )
            rival = None
            if best.at(point) >= cost - noise and (rival := self._rival(point, known, cost)):
                best = self._line(rival.on, point, (start, end))
            if best.at(point) < cost - noise:
                lines.append(best)
            else:
                alone[round(point, _DIGITS)] = None if rival else known
        self.proved &= not doubtful
        self._pieces += pieces
        for piece in pieces if self.proved else ():
            if self._is_tied(
                piece, [alone.get(round(p, _DIGITS)) for p in (piece.start, piece.end)]
            ):
                self._tied.append(piece)

    def _is_tied(self, piece: "_Piece", ends: list[list[Floats] | None]) -> bool:
        """Whether another commitment is as cheap all along. It would be so at both ends."""
        if math.floor(piece.start + _NEAR) + 1 >= piece.end - _NEAR:
            return False  # no point of the grid lies inside
        cheapest = [{on.tobytes() for on in (own + 0.0 for own in end)} for end in ends if end]
        if cheapest and len(set.intersection(*cheapest)) == 1:
            return False
        middle = (piece.start + piece.end) / 2
        return self._rival(middle, [piece.line.on], piece.line.at(middle)) is not None

    def _rival(self, point: float, known: list[Floats], cost: float) -> Schedule | None:
        if not len(known[0]):
            return None
        day = self._market.day(self._all(point))
        rival = self._market.rival_commitment(day, known, cost + _TIE * _noise(cost))
        self.clearings += 1
        self.proved &= rival is None or rival.gap <= PROVED_GAP
        return rival

    def _all(self, point: float) -> dict[str, Offers]:
        return {**self._others, self._agent: self._offers_at(point)}

    def _commit(self, point: float) -> Schedule:
        schedule = self._market.commit(self._market.day(self._all(point)))
        self.clearings += 1
        self.proved &= schedule.gap <= PROVED_GAP
        return schedule

    def _line(self, on: Floats, point: float, span: tuple[float, float]) -> _Line:
        day = self._market.day(self._all(point))
        cost, accepted = self._market.dispatch(day, on)
        hours = day.states(on)

        def stated(offers: Offers) -> float:
            no_load = (
                terms.commitment.no_load_cost * hours[self._agent, name].sum()
                for name, terms in offers.terms.items()
                if terms.commitment
            )
            return float(offers.price @ accepted[self._agent] + sum(no_load))

        rise = stated(self._offers_at(span[1])) - stated(self._offers_at(span[0]))
        slope = rise / (span[1] - span[0]) if rise else 0.0
        return _Line(on, cost - slope * point, slope)


def _noise(cost: float) -> float:
    return MONEY_GAP + SUM_ROUNDING * abs(cost)


def _envelope(lines: list[_Line], start: float, end: float) -> list[_Piece]:
    """The lowest line on each span from `start` to `end`."""
    pieces = []
    current = min(lines, key=lambda line: line.at(start))
    while True:
        flatter = (
            line
            for line in lines
            if line.slope < current.slope - SUM_ROUNDING / 10 * abs(current.slope)
        )
        crossings = [
            ((line.cost - current.cost) / (current.slope - line.slope), line) for line in flatter
        ]
        point, following = min(crossings, key=lambda c: (c[0], c[1].slope), default=(end, current))
        point = min(max(point, start), end)
        pieces.append(_Piece(start, point, current))
        if point >= end:
            return pieces
        start, current = point, following
