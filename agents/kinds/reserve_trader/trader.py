"""The Mesa agent of a province."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import mesa
import numpy as np

from nashgrid.agents.core.strategy import Strategy
from nashgrid.agents.kinds.reserve_trader.province import Province
from nashgrid.agents.kinds.reserve_trader.scheduling import Schedule, self_schedule
from nashgrid.markets import InputError, SolverError
from nashgrid.markets.designs.reserve.auction import DIRECTIONS, Direction
from nashgrid.markets.designs.reserve.trading import Position, Tie, Trade
from nashgrid.markets.designs.reserve.worth import NEED, mean_use
from nashgrid.markets.numerics.arrays import Floats, frozen


class ReserveTrader(mesa.Agent):
    """It schedules its own system, to within a relative `gap`, and trades reserve."""

    kind: ClassVar[str] = "reserve_trader"

    def __init__(
        self,
        model: mesa.Model,
        name: str,
        province: Province,
        ties: Sequence[Tie],
        strategy: Strategy,
        gap: float = 1e-3,
        time_limit: float = 120.0,
    ) -> None:
        super().__init__(model)
        self.name, self.strategy = name, strategy
        self.province = self._as_stated = province
        self.gap, self.time_limit = gap, time_limit
        self._exports = [
            (tie.buses[end], sign * tie.mw)
            for tie in ties
            for end, sign in enumerate((1, -1))
            if tie.provinces[end] == name
        ]

    @cached_property
    def schedule(self) -> Schedule:
        """The day as the province would run it alone."""
        return self._scheduled()

    def schedule_after(self, trades: Sequence[Trade]) -> Schedule:
        """The day committed again, counting what it has bought and holding what it has sold."""
        bought = net_purchases(self.name, trades, len(self.province.load))
        return self._scheduled(bought, self.schedule.on) if bought.any() else self.schedule

    def _scheduled(self, bought: float | Floats = 0.0, known: Floats | None = None) -> Schedule:
        try:
            effort = self.gap, self.time_limit
            return self_schedule(self.province, self._exports, *effort, bought, known)
        except (InputError, SolverError) as error:
            raise type(error)(f"the province '{self.name}': {error}") from error

    @cached_property
    def positions(self) -> dict[Direction, Position]:
        """Value is the mean worth of the reserve that it lacks, and cost the mean of what it holds."""
        province, positions = self.province, {}
        for direction, reserve, price in zip(
            DIRECTIONS, self.schedule.reserve, province.reserve_price, strict=True
        ):
            held, sigma, scarcity = (
                reserve.sum(axis=0),
                province.sigma,
                province.value_priors[direction].high,
            )
            covered = np.minimum(held / np.maximum(sigma, 1e-12), NEED)
            value = scarcity * mean_use(covered, np.array(NEED)) * (held < NEED * sigma - 1e-6)
            cost = (price @ reserve / np.maximum(held, 1e-12)).round(9)
            positions[direction] = Position(
                frozen(held), frozen(sigma), frozen(value), frozen(cost), scarcity
            )
        return positions

    @property
    def reserve_cost(self) -> float:
        """What the reserve in its schedule costs over the day."""
        return self.schedule.reserve_cost

    def vary_load_and_wind(self, load: float, wind: float) -> None:
        """Take its load and wind to be factors times those stated."""
        self.province = self._as_stated.varied(load, wind)
        for name in ("schedule", "positions"):
            self.__dict__.pop(name, None)


def net_purchases(province: str, trades: Sequence[Trade], periods: int) -> Floats:
    """The MW of reserve that a province has bought less those it has sold, by direction and period."""
    bought = np.zeros((len(DIRECTIONS), periods))
    for trade in trades:
        sign = (trade.buyer == province) - (trade.seller == province)
        bought[DIRECTIONS.index(trade.direction), trade.period - 1] += sign * trade.mw
    return bought
