"""What agents own: generating units and loads, each a stack of blocks with true costs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyomo.environ as pyo

from nashgrid.markets import Offers, Rules
from nashgrid.markets.arrays import Bools, Floats, frozen

MW_TOLERANCE = 1e-6  # a limit counts as broken beyond this


@dataclass(frozen=True, eq=False)
class Asset:
    """Anything that trades at a bus. In each period its injection lies in `lowest` to `highest`."""

    name: str
    bus: str

    @property
    def lowest(self) -> Floats:
        """Minus the most that it can buy."""
        raise NotImplementedError

    @property
    def highest(self) -> Floats:
        """The most that it can sell."""
        raise NotImplementedError

    @property
    def one_sided(self) -> bool:
        """Whether it must choose, in each period, between offering to sell and bidding to buy."""
        return False


@dataclass(frozen=True, eq=False)
class BlockAsset(Asset):
    """Blocks of `mw` (negative to buy) at a true cost or value `price`: a row for each period.

    A block that is not `priced` is offered at the floor, or bid at the cap, whatever it costs.
    """

    mw: Floats
    price: Floats
    priced: Bools

    def __post_init__(self) -> None:
        for name, dtype in (("mw", float), ("price", float), ("priced", bool)):
            object.__setattr__(self, name, frozen(getattr(self, name), dtype))

    @cached_property
    def lowest(self) -> Floats:
        return frozen(np.minimum(self.mw, 0).sum(axis=1))

    @cached_property
    def highest(self) -> Floats:
        return frozen(np.maximum(self.mw, 0).sum(axis=1))

    def offers_at_cost(self, rules: Rules) -> Offers:
        """Every block at its true cost or value."""
        period, block = np.nonzero(self.mw)
        mw, priced = self.mw[period, block], self.priced[block]
        extreme = np.where(mw > 0, rules.price_floor, rules.price_cap)
        return Offers.from_columns(
            period=period + 1,
            asset=self.name,
            bus=self.bus,
            side=np.where(mw > 0, "sell", "buy"),
            mw=np.abs(mw),
            price=np.where(priced, self.price[period, block], extreme),
            priced=priced,
        )

    def cost(self, injection: Floats) -> Floats:
        """The true cost of `injection`, whose last axis is the period. Value counts as negative.

        Blocks with no price fill first, then the cheapest to sell or the dearest to buy.
        """
        total = np.zeros(injection.shape)
        for sign in (1, -1):
            order = np.argsort(np.where(self.priced, sign * self.price, -np.inf), axis=1)
            size = np.take_along_axis(np.maximum(sign * self.mw, 0), order, axis=1)
            used = np.clip(sign * injection[..., None] - (size.cumsum(axis=1) - size), 0, size)
            total += sign * (used * np.take_along_axis(self.price, order, axis=1)).sum(axis=-1)
        return total

    def add_to(self, upper: pyo.Block) -> pyo.Block:
        """State this asset in its owner's upper level. Returns its own part of that block."""
        part = upper.asset[self.name]
        blocks = range(self.mw.shape[1])
        part.mw = pyo.Var(upper.periods, blocks, bounds=lambda _, t, b: self._block_range(t, b))
        for t in upper.periods:
            upper.injection[t, self.name] = sum(part.mw[t, b] for b in blocks)
            cost = sum(float(self.price[t - 1, b]) * part.mw[t, b] for b in blocks)
            for outcome in upper.outcomes:
                upper.cost[t, outcome] += cost
        return part

    def _block_range(self, period: int, block: int) -> tuple[float, float]:
        mw = float(self.mw[period - 1, block])
        return min(mw, 0.0), max(mw, 0.0)


@dataclass(frozen=True, eq=False)
class Load(BlockAsset):
    """Demand. The value of a block with no price is the cap."""


@dataclass(frozen=True, eq=False)
class Unit(BlockAsset):
    """A generating unit. Its blocks that are not `priced` must run.

    Ramps are in MW per period. With no `initial_mw`, the first period is free.
    `fixed_cost` is paid in every period.
    """

    ramp_up: float = math.inf
    ramp_down: float = math.inf
    initial_mw: float | None = None
    fixed_cost: float = 0.0

    def cost(self, injection: Floats) -> Floats:
        return super().cost(injection) + self.fixed_cost

    def add_to(self, upper: pyo.Block) -> pyo.Block:
        """Add the blocks, and -ramp_down <= output[t] - output[t-1] <= ramp_up."""
        part = super().add_to(upper)
        part.ramps = pyo.ConstraintList()
        span = max(self.highest.max(), self.initial_mw or 0) - self.lowest.min()
        before = self.initial_mw
        for t in upper.periods:
            output = upper.injection[t, self.name]
            if before is not None and min(self.ramp_up, self.ramp_down) < span:
                part.ramps.add((-self.ramp_down, output - before, self.ramp_up))
            before = output
            for outcome in upper.outcomes:
                upper.cost[t, outcome] += self.fixed_cost
        return part

    def breaches(self, output: Floats) -> list[str]:
        """The limits that a schedule breaks, in words."""
        change = np.diff(output, prepend=output[0] if self.initial_mw is None else self.initial_mw)
        must_run = self.mw[:, ~self.priced].sum(axis=1)
        checks = (
            ("rises by {:.6g} MW, past its ramp of {:g}", change, self.ramp_up),
            ("falls by {:.6g} MW, past its ramp of {:g}", -change, self.ramp_down),
            ("is {:.6g} MW short of what must run", np.sign(must_run) * (must_run - output), 0),
        )
        return [
            f"period {t + 1}: {self.name} {words.format(amount[t], limit)}"
            for words, amount, limit in checks
            for t in np.flatnonzero(amount > limit + MW_TOLERANCE)
        ]

    def _block_range(self, period: int, block: int) -> tuple[float, float]:
        mw = float(self.mw[period - 1, block])
        return super()._block_range(period, block) if self.priced[block] else (mw, mw)
