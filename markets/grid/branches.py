"""AC lines and HVDC links, and their losses."""

import math
from dataclasses import dataclass, field

import numpy as np

from nashgrid.markets.numerics.arrays import Floats

BASE_MVA = 100.0  # on which resistances are stated
_SAME = 1e-9  # two ends of pieces, or two slopes, this close together are one
Losses = tuple[tuple[float, float], ...]  # slope and intercept: the loss is the most of these, or 0


@dataclass(frozen=True)
class Line:
    """An AC branch. `shift_mw` is what a phase shifter drives through it at equal bus angles.

    Its loss in MW is the greatest of 0 and each `slope x |flow| + intercept`. Half is charged at
    each end, so the flow is that at its middle. With no `reverse_limit`, `limit` holds both ways.
    `limit_factors` scale the limits in each period, and `reverse_factors` the limit back if it differs.
    """

    name: str
    from_bus: str
    to_bus: str
    reactance: float
    limit: float = math.inf
    shift_mw: float = 0.0
    losses: Losses = ()
    reverse_limit: float | None = None
    limit_factors: tuple[float, ...] = field(default=(), kw_only=True, repr=False)
    reverse_factors: tuple[float, ...] = field(default=(), kw_only=True, repr=False)


@dataclass(frozen=True)
class Link:
    """An HVDC link, whose flow the operator chooses. Its losses are like a line's."""

    name: str
    from_bus: str
    to_bus: str
    limit: float
    losses: Losses = ()
    reverse_limit: float | None = None
    limit_factors: tuple[float, ...] = field(default=(), kw_only=True, repr=False)
    reverse_factors: tuple[float, ...] = field(default=(), kw_only=True, repr=False)


def resistive_losses(resistance: float, limit: float, pieces: int) -> Losses:
    """The loss `resistance x flow² / 100` as equal chords, from no flow to `limit`."""
    per_mw, width = resistance / BASE_MVA, limit / pieces
    return tuple(
        (per_mw * width * (2 * i + 1), 0.0 - per_mw * width**2 * i * (i + 1)) for i in range(pieces)
    )


def loses_all(resistance: float, limit: float) -> bool:
    """Whether the last MW before a limit would be lost whole, as no real branch's is."""
    return 2 * resistance * limit >= BASE_MVA


def loss_at(branch: Line | Link, flow: Floats) -> Floats:
    """The branch's loss at some flows."""
    pieces = (slope * np.abs(flow) + intercept for slope, intercept in branch.losses)
    return np.max([np.zeros(np.shape(flow)), *pieces], axis=0)


def limits_of(branch: Line | Link) -> tuple[float, float]:
    """The most MW forward, and the most back."""
    return branch.limit, branch.limit if branch.reverse_limit is None else branch.reverse_limit


def limits_by_period(branch: Line | Link) -> tuple[Floats, Floats]:
    """The same in each period, or as one figure where it never changes."""
    factors = (
        branch.limit_factors or (1.0,),
        branch.reverse_factors or branch.limit_factors or (1.0,),
    )
    forward, back = (
        np.array(each) * limit if limit < math.inf else np.array([limit])
        for limit, each in zip(limits_of(branch), factors, strict=True)
    )
    return forward, back


def greatest_limits(branch: Line | Link) -> tuple[float, float]:
    """The most MW forward and back in any period."""
    forward, back = limits_by_period(branch)
    return float(forward.max()), float(back.max())


def segments(branch: Line | Link, limit: float) -> tuple[Floats, Floats]:
    """The widths and the rising slopes of the loss's pieces, from no flow to `limit`."""
    if not limit:
        return np.zeros(0), np.zeros(0)
    pieces = [(0.0, 0.0), *branch.losses]
    slope, intercept = max(pieces, key=lambda piece: piece[::-1])
    edges, slopes = [0.0], [slope]
    while steeper := [
        ((intercept - b) / (a - slope), -a, b) for a, b in pieces if a > slope + _SAME
    ]:
        crossing, falling, intercept = min(steeper)
        if crossing >= limit - _SAME:
            break
        slope = -falling
        if crossing > edges[-1] + _SAME:
            edges.append(round(crossing, 9))
            slopes.append(slope)
        else:
            slopes[-1] = slope
    return np.diff([*edges, limit]), np.array(slopes)
