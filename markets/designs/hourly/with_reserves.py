"""Hourly clearing of energy and reserves together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nashgrid.markets.designs.hourly.market import HourlyMarket, clear_at_levels
from nashgrid.markets.trade.ancillary.awards import Awards
from nashgrid.markets.trade.ancillary.levels import ReserveLevels, at_nodes, product_node
from nashgrid.markets.trade.clearing import Clearing, by_agent, on_network
from nashgrid.markets.trade.offers import Offers


class CoOptimisedMarket(HourlyMarket):
    """Reserves that an agent does not state are offered at cost."""

    def clear(self, offers: Mapping[str, Offers]) -> Clearing:
        levels, placed = self.levels, at_nodes(self.levels, offers)
        assert isinstance(levels, ReserveLevels)
        injection, prices, flows, carried, binding = clear_at_levels(self, placed)
        taken, energy = (
            by_agent(placed, injection),
            {n: own.of_energy() for n, own in offers.items()},
        )
        sold = {name: taken[name][: len(own)] for name, own in energy.items()}
        held = {name: taken[name][len(own) :] for name, own in energy.items()}
        carried = carried[:, : levels.energy.at(0).carriers]
        cleared = on_network(self.network, levels, energy, sold, prices, flows, carried)
        paid = [levels.nodes.index[product_node(name)] for name in levels.reserves.index]
        stated = levels.reserves.offered(offers)
        awards = Awards.of_offers(levels.reserves, np.maximum(prices[:, paid], 0.0), stated, held)
        return replace(cleared, binding=binding, reserves=awards)

    def one_period(self, period: int = 0) -> CoOptimisedMarket:
        assert isinstance(self.levels, ReserveLevels)
        return CoOptimisedMarket(self.network, self.rules, levels=self.levels.of_period(period))
