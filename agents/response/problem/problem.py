"""What stays the same in every best response of one firm."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from nashgrid.agents.firm.ancillary.with_reserves import with_reserves
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.upper_level import UpperLevel
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets import Offers, SolverError
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.markets.numerics.solution import Effort
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, Units
from nashgrid.markets.trade.ancillary.levels import ReserveLevels, at_nodes, product_node
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.market import Market, PeriodClearing, period_by_period
from nashgrid.markets.trade.offers import ENERGY

# What a large block, and the range from floor to cap, come to in the units of the methods.
_LARGE_BLOCK, _PRICE_RANGE = 128, 1024
_SMALLEST_TICK = 2.0**-12  # in those units, so that a tick stays far above the solver's tolerance


@dataclass
class Troubles:
    """What went wrong in a firm's best responses, for the notes of a run."""

    failed_solves: int = 0
    refuted: tuple[float, float] | None = None  # a bound, and a payoff above it that really cleared
    left_kkt: bool = False

    @contextmanager
    def counting_failures(self) -> Iterator[None]:
        """For work that a firm can do without: if a solve fails in it, count that and go on."""
        try:
            yield
        except SolverError:
            self.failed_solves += 1


class Problem:
    """`nodes` are the distinct price nodes of the firm's assets, and `site` is each asset's among them.

    `rules`, `upper` and `tick_allowance` are in `units`. The `firm` and the `market` never are.
    Where the `owner` can hold reserves, the `firm` is a stand-in that has them among its assets.
    """

    def __init__(self, firm: Firm, market: Market, tolerance: float) -> None:
        self.owner, firm = firm, with_reserves(firm)
        self.firm, self.market, self.tolerance = firm, market, tolerance
        self.rules, self.units, self.troubles = firm.rules, Units(), Troubles()
        index = market.levels.nodes.index
        # Under commitment no method reads a lower level, and a product has no node.
        self.asset_nodes: Ints = np.array(
            [index.get(product_node(own.product), index[own.bus]) for own in firm.assets]
        )
        self.nodes, self.site = np.unique(self.asset_nodes, return_inverse=True)
        self.one_sided: Bools = firm.assets.one_sided
        self.tick_allowance: Floats = self.rules.tick * self._mw_at_stake()
        self.provable = market.lower_level(0) is not None

    def _mw_at_stake(self) -> Floats:
        """By period, the most MW that the firm can trade, or that contracts leave open to the price."""
        assets = self.firm.assets
        mw = np.maximum(assets.highest, -assets.lowest).sum(axis=1)
        if not assets.contracts.any():
            return mw
        ends = [
            self.by_node((end - assets.sold_forward).T) for end in (assets.lowest, assets.highest)
        ]
        return np.maximum(mw, np.abs(ends).max(axis=0).sum(axis=0))

    def in_units_for(self, situation: Situation) -> Problem:
        """The same problem, in units that suit the firm and the blocks that it faces."""
        rules, assets = self.rules, self.firm.assets
        own = max(np.abs(mw).max() for mw in (assets.lowest, assets.highest, assets.sold_forward))
        others = max(np.abs(period[0].mw).max(initial=0.0) for period in situation.others)
        price = (spread := rules.price_cap - rules.price_floor) / _PRICE_RANGE
        price = min(price, max(rules.tick / _SMALLEST_TICK, spread / _PRICE_RANGE**2))
        scaled = copy.copy(self)
        scaled.units = units = Units.near(
            math.sqrt((own or others) * (others or own)) / _LARGE_BLOCK, price
        )
        limits = {
            key: getattr(rules, key) / units.price for key in ("price_floor", "price_cap", "tick")
        }
        below, above = self._beyond_offers()
        limits["price_floor"] -= below / units.price
        limits["price_cap"] += above / units.price
        scaled.rules = replace(rules, **limits, mitigation=None)
        scaled.tick_allowance = self.tick_allowance / units.money
        return scaled

    def _beyond_offers(self) -> tuple[float, float]:
        """How far below the floor the firm may come to sell energy, and how far above the cap to buy it.

        The operator may have it do so for the reserve that this frees. A bound must allow for that.
        """
        levels, assets = self.market.levels, self.firm.assets
        if not isinstance(levels, ReserveLevels):
            return 0.0, 0.0
        reserves = levels.reserves
        worth = (
            reserves.counts @ [own.step_prices.max() for own in reserves.products]
            - self.rules.price_floor
        )
        buyers = {asset.name for asset in assets if asset.lowest.any()}
        held = [(reserves.index[own.product], own.name) for own in assets if own.product != ENERGY]
        return (
            max((float(worth[p]) for p, _ in held if not reserves.is_up[p]), default=0.0),
            max(
                (float(worth[p]) for p, name in held if reserves.is_up[p] and name in buyers),
                default=0.0,
            ),
        )

    @property
    def upper(self) -> UpperLevel:
        """The firm's own limits and costs."""
        return self.firm.upper.in_units(self.units)

    @property
    def separable(self) -> bool:
        """Whether the firm's periods have nothing to do with each other."""
        return self.provable and not self.firm.risk.beta and not self.firm.links_periods

    def allowance(self, payoff: float) -> float:
        """The regret that counts as none: a share of the payoff, and a tick on each MWh."""
        return self.tolerance * abs(payoff) + float(self.tick_allowance.sum())

    def rounding(self, payoff: float) -> float:
        """How far a real payoff may pass a true bound, as limits are kept only to a tolerance."""
        spread = self.rules.price_cap - self.rules.price_floor
        slack = MW_TOLERANCE * self.firm.periods * len(self.asset_nodes) * spread
        return 1e-7 * abs(payoff) + float(self.tick_allowance.sum()) / 1000 + slack

    def effort(self, periods: range, budget: Budget = UNLIMITED, large: bool = False) -> Effort:
        """A gap between a plan and its bound that uses little of the allowance, or half if need be."""
        ticks = float(self.tick_allowance[periods.start : periods.stop].sum())
        return Effort(ticks / 20, self.tolerance * (0.5 if large else 0.02), budget)

    def offerable(self, period: int) -> Floats:
        """The least and the most that each asset may offer to inject, as two rows."""
        assets = self.firm.assets
        return np.array([assets.lowest[period], assets.highest[period]]) / self.units.mw

    def by_node(self, by_asset: Floats) -> Floats:
        """Sum the first axis from assets to nodes."""
        return (self.site == np.arange(len(self.nodes))[:, None]) @ by_asset

    def situation(self, others: Mapping[str, Offers]) -> Situation:
        """The others' offers as the firm believes that they may turn out."""
        factors, market = self.firm.beliefs.rival_prices, period_by_period(self.market)
        placed = at_nodes(market.levels, others)
        by_agent = [own.blocks(market.levels.nodes, market.periods) for own in placed.values()]
        periods = (Blocks.join([own[t] for own in by_agent]) for t in range(market.periods))
        return Situation(
            np.array(factors.probabilities),
            [market.lower_level(t) for t in range(market.periods)],
            [
                [real.scaled(factor, market.rules).merged()[0] for factor in factors.values]
                for real in (blocks[blocks.mw != 0] for blocks in periods)
            ],
        )

    def believed(self, others: Mapping[str, Offers]) -> list[Mapping[str, Offers]]:
        """The same as whole offers, for a market that does not take each period alone."""
        floor, cap = self.rules.price_floor, self.rules.price_cap

        def scaled(offers: Offers, factor: float) -> Offers:
            return offers.replace(price=offers.scaled(factor).price.clip(floor, cap))

        factors = self.firm.beliefs.rival_prices.values
        return [{name: scaled(offers, f) for name, offers in others.items()} for f in factors]

    def clear(self, period: int, blocks: Blocks) -> PeriodClearing:
        """What the market really makes of everyone's blocks. The MW and prices are in `units`."""
        market, (mw, price) = period_by_period(self.market), self.units
        if self.units == Units():
            return market.clear_at_nodes(blocks, period)
        cleared = market.clear_at_nodes(blocks.in_units(Units(1 / mw, 1 / price)), period)
        return replace(cleared, injection=cleared.injection / mw, prices=cleared.prices / price)
