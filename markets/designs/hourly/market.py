"""Hourly clearing: each period alone, under the market rules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nashgrid.markets.designs.hourly.long_run import Book, OnePriceRun
from nashgrid.markets.dispatch.auction import Auction
from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.binding import Binding
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.trade.ancillary.awards import Awards
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.clearing import Clearing, by_agent, on_network
from nashgrid.markets.trade.market import Design, PeriodClearing
from nashgrid.markets.trade.offers import Offers
from nashgrid.markets.trade.rules import Rules

_FEW_PERIODS = 48  # up to here each period is cleared alone, and remembered
_REMEMBERED = 2_000_000  # buses and lines, over all the periods that are kept


class HourlyMarket:
    """Clears offers on one network. Keep it between clearings: it re-solves warm.

    By default it prices each bus, within the network's own limits. Other `levels` give it other rows.
    """

    design = Design(bounds_hold=True)
    held_reserves: Awards | None = (
        None  # those that were settled beforehand, with opportunity costs
    )

    def __init__(
        self, network: Network, rules: Rules, periods: int = 1, *, levels: Levels | None = None
    ) -> None:
        self.network, self.rules, self.periods = network, rules, periods
        self.levels = levels or Levels.of(network)
        size = len(network.buses) + len(network.lines)
        remembers = min(max(_REMEMBERED // size, 64), max(64 * periods, 512))
        self._auction = Auction(rules.price_cap, remembers)
        self._runs: Memo[OnePriceRun] = Memo(64)

    def clear(self, offers: Mapping[str, Offers]) -> Clearing:
        """Clear the offers of each named agent in every period."""
        injection, *of_the_levels, binding = clear_at_levels(self, offers)
        accepted = by_agent(offers, injection)
        cleared = on_network(self.network, self.levels, offers, accepted, *of_the_levels)
        return replace(cleared, binding=binding, reserves=self.held_reserves)

    def lower_level(self, period: int) -> LowerLevel:
        """The program by which a period, counted from 0, is cleared and paid."""
        return self.levels.at(period)

    def clear_at_nodes(self, blocks: Blocks, period: int) -> PeriodClearing:
        """Clear one period's blocks, which stand at the nodes of its lower level."""
        return self._auction.clear(self.lower_level(period), blocks)

    def clear_for(self, agent: str, offers: Mapping[str, Offers]) -> tuple[Floats, Floats] | None:
        """One agent's part of a clearing, where there is a quick way to it: see `PeriodMarket`."""
        if not self.levels.have_one_price:
            return None
        run = self._runs.get(agent) or self._runs.keep(agent, OnePriceRun(self.periods))
        others = [own for name, own in offers.items() if name != agent]
        return run.clear(offers[agent], others, self.rules.price_cap)

    def one_period(self, period: int = 0) -> HourlyMarket:
        """A market with the same grid and rules, and only that period."""
        return HourlyMarket(self.network, self.rules, levels=self.levels.starting_at(period))

    def clear_period(self, blocks: Blocks) -> PeriodClearing:
        """Clear blocks that stand at the network's own buses, as in the first period."""
        _, buses, branches = self.network.in_order
        cleared = self.clear_at_nodes(replace(blocks, node=buses[blocks.node]), 0)
        carriers = np.argsort(np.argsort(branches[self.network.carriers.branch], kind="stable"))
        flows, carried = cleared.flows[branches[: len(cleared.flows)]], cleared.carried[carriers]
        return replace(cleared, prices=cleared.prices[buses], flows=flows, carried=carried)


def clear_at_levels(
    market: HourlyMarket, offers: Mapping[str, Offers]
) -> tuple[Floats, Floats, Floats, Floats, tuple[Binding, ...]]:
    """Each offer's injection; the levels' prices, flows and carried MW; and their binding rows."""
    book = Book(list(offers.values()), market.levels, market.periods)
    batched = market.periods > _FEW_PERIODS
    injection, prices, flows, done = book.by_merit_order(market.rules.price_cap, batched)
    carried = np.zeros((market.periods, market.levels.at(0).carriers))
    binding = []
    for t in np.flatnonzero(~done).tolist():
        period = market.clear_at_nodes(book.blocks[rows := book.rows(t)], t)
        injection[rows], prices[t] = period.injection, period.prices
        flows[t], carried[t] = period.flows, period.carried
        if len(period.binding):
            binding.append(Binding(t, market.levels.at(t), period.binding, period.shadow_prices))
    return injection, prices, flows, carried, tuple(binding)
