"""What the rest of nashgrid needs from a market design."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, cast

import numpy as np

from nashgrid.markets.errors import InputError
from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.trade.ancillary.levels import ReserveLevels
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.clearing import Clearing
from nashgrid.markets.trade.offers import Offers
from nashgrid.markets.trade.rules import Rules


@dataclass(frozen=True)
class Design:
    """What may be assumed of a market design.

    `bounds_hold`: it hands out a lower level. That decides which strategies a scenario may name,
    before any market is built. No proof reads it.
    `commits_units`: the operator reads the terms that units state, and keeps their limits itself.
    """

    bounds_hold: bool = False
    commits_units: bool = False

    def require_bounds(self) -> None:
        """Refuse a best response over all offers where none can be proved."""
        if not self.bounds_hold:
            raise InputError(
                "an exact best response needs `clearing: hourly`. "
                "Under `commitment`, use the strategy `markup`"
            )


class Market(Protocol):
    """Clears offers. A clearing depends on them alone: not on their order, nor on earlier ones."""

    design: Design
    network: Network
    rules: Rules
    periods: int
    levels: Levels  # the rows that it keeps in each period, whatever else it does

    def clear(self, offers: Mapping[str, Offers]) -> Clearing:
        """Clear the offers of each named agent in every period."""

    def lower_level(self, period: int) -> LowerLevel | None:
        """The program by which a period, counted from 0, is cleared and paid, or None if no such is.

        Every bound over all offers is a bound in that program. A market that hands one out must be
        a `PeriodMarket`, and choose among its optima by the rules for prices and ties.
        """


@dataclass(frozen=True)
class PeriodClearing:
    """The injection of each block, the price at each node and the flow on each line and carrier.

    On a `knife_edge` a line is exactly full, so several sets of prices clear. `binding` are the
    lower level's rows that have `shadow_prices`, which are positive at an upper bound.
    """

    injection: Floats
    prices: Floats
    flows: Floats
    carried: Floats
    knife_edge: bool = False
    binding: Ints = field(default_factory=lambda: np.zeros(0, int))
    shadow_prices: Floats = field(default_factory=lambda: np.zeros(0))


class PeriodMarket(Market, Protocol):
    """A market whose periods have nothing to do with each other."""

    def lower_level(self, period: int) -> LowerLevel:
        """It always has one."""

    def clear_at_nodes(self, blocks: Blocks, period: int) -> PeriodClearing:
        """Clear one period's blocks, which stand at the nodes of its lower level."""

    def clear_for(self, agent: str, offers: Mapping[str, Offers]) -> tuple[Floats, Floats] | None:
        """The injection of each of one agent's offers, and the one price of each period.

        It is what `clear` gives, or None where the market has no quicker way to it.
        """

    def one_period(self, period: int = 0) -> "PeriodMarket":
        """A market with the same grid and rules, and only that period."""


def period_by_period(market: Market) -> PeriodMarket:
    """The market as best responses need it, or an error if its design is not of that sort."""
    if market.lower_level(0) is None:
        Design().require_bounds()
    return cast(PeriodMarket, market)


def each_period(market: Market) -> list[PeriodMarket]:
    """A market for each period alone. Where the periods are alike, they share one."""
    whole = period_by_period(market)
    if market.levels.vary or isinstance(market.levels, ReserveLevels):
        return [whole.one_period(t) for t in range(market.periods)]
    return [whole.one_period()] * market.periods
