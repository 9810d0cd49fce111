"""Units that are scheduled as one, because they are alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.trade.ancillary.in_program import Holding
from nashgrid.markets.trade.unit_model import Commitment, Limits, UnitTerms

_SMALL = 6_000  # units x periods: up to here only equal units are pooled
_COST_SPAN = 0.015  # of the mean cost: units of a pool whose costs lie this close are one step
_SHARE_STEP, _MONEY_STEP = (
    0.1,
    0.25,
)  # how alike their minimum shares are, and their start costs' logs


@dataclass(frozen=True, eq=False)
class LinkedUnit:
    """A unit whose `terms` link its periods. Arrays are by period and block.

    A `layered` one stands for many plants with one minimum share and one start cost a MW. Each block
    is some of them, and comes on line by itself. The cheaper always do so first, so only the total on
    line needs the rows that link periods.
    """

    node: int
    lower: Floats
    upper: Floats
    price: Floats
    terms: UnitTerms
    layered: bool = False
    holding: Holding | None = None  # of reserves

    @cached_property
    def limits(self) -> Limits:
        """Its ramps in each period."""
        return Limits.of(self.terms, self.lower.sum(axis=1), self.upper.sum(axis=1))

    @cached_property
    def size(self) -> float:
        """Its most MW in any period."""
        return float(np.maximum(self.upper, -self.lower).sum(axis=1).max())


def pools_of(units: Sequence[LinkedUnit]) -> list[tuple[Ints, LinkedUnit]]:
    """The members of each pool, and the unit that stands for them."""
    groups = _grouped(units, roughly=False)
    if len(groups) * len(units[0].price if units else ()) > _SMALL:
        groups = _grouped(units, roughly=True)
    mean_cost = sum(abs(_full_load_cost(u)) * u.size for u in units) / (
        sum(u.size for u in units) or 1
    )
    return [(own, _pooled([units[i] for i in own], _COST_SPAN * mean_cost)) for own in groups]


def _pooled(members: Sequence[LinkedUnit], span: float) -> LinkedUnit:
    """One unit with the sum of their MW and their limits, and the mean of their states."""
    if len(members) == 1:
        return members[0]
    terms, node, holding = _summed_terms(members), members[0].node, _summed_holding(members)
    if len(_grouped(members, roughly=False)) == 1:
        return LinkedUnit(node, *_as_one_step(members), terms, holding=holding)
    left, steps = sorted(members, key=_full_load_cost), []
    while left:
        count = sum(_full_load_cost(unit) <= _full_load_cost(left[0]) + span for unit in left)
        steps.append(_as_one_step(left[:count]))
        left = left[count:]
    lower, upper, price = (np.hstack(part) for part in zip(*steps, strict=True))
    return LinkedUnit(node, lower, upper, price, terms, True, holding)


def _as_one_step(members: Sequence[LinkedUnit]) -> tuple[Floats, Floats, Floats]:
    price = np.average([unit.price for unit in members], axis=0, weights=_weights(members))
    return np.sum([u.lower for u in members], 0), np.sum([u.upper for u in members], 0), price


def _summed_holding(members: Sequence[LinkedUnit]) -> Holding | None:
    if not (each := [unit.holding for unit in members if unit.holding]):
        return None
    sums = {
        key: np.sum([getattr(own, key) for own in each], 0) for key in ("mw", "lowest", "highest")
    }
    return replace(each[0], **sums)


def _summed_terms(members: Sequence[LinkedUnit]) -> UnitTerms:
    def totals(parts: Sequence[object], keys: str) -> dict[str, Any]:
        each = {key: [getattr(part, key) for part in parts] for key in keys.split()}
        return {key: None if None in own else float(sum(own)) for key, own in each.items()}

    terms = [unit.terms for unit in members]
    joined = replace(terms[0], **totals(terms, "ramp_up ramp_down initial_mw start_ramp stop_ramp"))
    if not (each := [own.commitment for own in terms if own.commitment]):
        return joined
    on, starts, stops = (
        np.average([getattr(own, key) for own in each], axis=0, weights=_weights(members)).tolist()
        for key in ("initially_on", "past_starts", "past_stops")
    )
    sums = totals(each, "min_mw no_load_cost start_cost stop_cost")
    state = replace(each[0], initially_on=on, past_starts=tuple(starts), past_stops=tuple(stops))
    return replace(joined, commitment=replace(state, **sums))


def _weights(members: Sequence[LinkedUnit]) -> list[float]:
    return [unit.size + 1e-9 for unit in members]


def _full_load_cost(unit: LinkedUnit) -> float:
    mw, commitment = unit.upper - unit.lower, unit.terms.commitment or Commitment()
    return float(
        ((mw * unit.price).sum() + commitment.no_load_cost * len(mw)) / max(mw.sum(), 1e-9)
    )


def _grouped(units: Sequence[LinkedUnit], roughly: bool) -> list[Ints]:
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for number, unit in enumerate(units):
        groups[_likeness(unit, roughly)].append(number)
    return [np.array(members) for members in groups.values()]


def _likeness(unit: LinkedUnit, roughly: bool) -> Hashable:
    """Equal for units that differ only in size, or `roughly` so but for their running costs.

    Only plain units are taken roughly: those that sell one block, and have no ramp that can bind.
    """
    plain = unit.price.shape[1] == 1 and not (unit.limits.can_bind or unit.lower.any())
    roughly = roughly and plain and unit.terms.commitment is not None
    terms, size, commitment = (
        unit.terms,
        max(unit.size, 1e-9),
        unit.terms.commitment or Commitment(),
    )
    shape = (np.hstack([unit.lower, unit.upper]) / size).round(2 if roughly else 9)
    times = commitment.min_up, commitment.min_down, commitment.initial_hours, commitment.max_starts
    stated = terms.commitment is None, terms.initial_mw is None, terms.start_ramp is None
    ramps = np.minimum([terms.ramp_up, terms.ramp_down, *terms.switching_ramps()], size)
    shares = np.r_[ramps, commitment.min_mw] / size
    money = np.array([commitment.start_cost, commitment.stop_cost]) / size
    same = (
        len(commitment.past_starts),
        unit.node,
        shape.tobytes(),
        times,
        stated,
        terms.stop_ramp is None,
        unit.limits.out.tobytes(),
        _of_reserves(unit, size, 1 if roughly else 9),
    )
    if roughly:
        held = commitment.initial_hours < np.inf and bool(commitment.initially_on)
        return same, held, *(shares / _SHARE_STEP).round(), *(np.log1p(money) / _MONEY_STEP).round()
    state = commitment.initially_on, commitment.past_starts, commitment.past_stops
    by_size = np.r_[shares, money, commitment.no_load_cost / size, (terms.initial_mw or 0) / size]
    return same, state, unit.price.tobytes(), by_size.round(9).tobytes()


def _of_reserves(unit: LinkedUnit, size: float, digits: int) -> Hashable:
    if not (own := unit.holding):
        return None
    return own.product.tobytes(), own.price.tobytes(), (own.mw / size).round(digits).tobytes()
