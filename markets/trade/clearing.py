"""The outcome of a clearing, and its settlement."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from types import MappingProxyType
from typing import Protocol

import numpy as np
import pandas as pd

from nashgrid.markets.grid.branches import loss_at
from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.binding import Binding
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Bools, Floats, frozen, totals
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.ancillary.awards import Awards
from nashgrid.markets.trade.labels import Labels
from nashgrid.markets.trade.offers import Offers

_FULL = 1 - 1e-8  # the share of its limit at which a branch counts as full


class Redispatch(Protocol):
    """What an operator does after an auction that does not keep the grid's limits."""

    def __call__(self, auction: "Clearing", movable: Mapping[str, Offers]) -> "Clearing":
        """The dispatch that the grid can carry. `movable` are the true costs of what may be moved."""


@dataclass(frozen=True, eq=False)
class Clearing:
    """A read-only market outcome.

    `accepted[agent]` is the injection of each of `offers[agent]`. `prices` has a row for each
    period and a column for each of `network.buses`; `flows` and `losses` have one for each of its
    `branches`. A commitment market adds `on` and `uplift` by agent and asset, and the `gap` reached.
    `warnings` say why its prices may mislead. `binding` are the limits with a shadow price, and
    `redispatch` is what follows the auction, if anything does. `offers` are those of energy alone:
    the others are in `reserves`, with their prices and awards.
    """

    network: Network
    offers: Mapping[str, Offers]
    accepted: Mapping[str, Floats]
    prices: Floats
    flows: Floats
    losses: Floats
    on: Mapping[tuple[str, str], Floats] = field(default_factory=lambda: MappingProxyType({}))
    uplift: Mapping[tuple[str, str], float] = field(default_factory=lambda: MappingProxyType({}))
    gap: float = 0.0
    warnings: tuple[str, ...] = ()
    binding: tuple[Binding, ...] = ()
    redispatch: Redispatch | None = None
    reserves: Awards | None = None

    @classmethod
    def of(
        cls,
        network: Network,
        offers: Mapping[str, Offers],
        accepted: Mapping[str, Floats],
        prices: Floats,
        line_flows: Floats,
        carried: Floats,
    ) -> "Clearing":
        """A clearing that holds read-only copies of its parts."""
        copies = MappingProxyType({name: frozen(mw) for name, mw in accepted.items()})
        flows, losses = np.zeros((2, len(prices), len(network.branches)))
        for t, own in enumerate(carried if len(network.carriers) else ()):
            flows[t], losses[t] = network.carriers.flows(own), network.carriers.losses(own)
        flows[:, : len(network.lines)] = line_flows
        return cls(
            network,
            MappingProxyType(dict(offers)),
            copies,
            frozen(prices),
            frozen(flows),
            frozen(losses),
        )

    @property
    def periods(self) -> int:
        """How many periods were cleared."""
        return len(self.prices)

    def price(self, bus: str) -> Floats:
        """The price at one bus in each period."""
        return self.prices[:, self.network.index[bus]]

    def offer_prices(self, agent: str) -> Floats:
        """The market price that each of an agent's offers met."""
        offers = self.offers[agent]
        return self.prices[offers.period - 1, offers.labels("bus").numbered(self.network.index)]

    def revenue(self, agent: str) -> Floats:
        """What the operator pays an agent for an hour of each period; negative for a buyer."""
        paid = self.offer_prices(agent) * self.accepted[agent]
        return totals(self.offers[agent].period - 1, paid, self.periods)

    @property
    def congestion_rent(self) -> Floats:
        """What buyers pay beyond what sellers receive, for congestion and losses, in each period."""
        return -sum((self.revenue(agent) for agent in self.offers), np.zeros(self.periods))

    @property
    def unserved(self) -> Floats:
        """The MW of load with no price that is not served, in each period."""
        unserved = np.zeros(self.periods)
        for agent, offers in self.offers.items():
            short = np.where(~offers.priced, self.accepted[agent] - offers.injection, 0.0)
            unserved += totals(offers.period - 1, np.maximum(short, 0.0), self.periods)
        return unserved

    @property
    def full(self) -> Bools:
        """Whether each branch is at a limit above 0, in each period."""
        periods = range(self.periods if self.network.varies else 1)
        limits = np.stack([self.network.limits_in(t) for t in periods], axis=1)
        forward, back = np.where(limits > 0, limits * _FULL, np.inf)
        return (self.flows >= forward) | (-self.flows >= back)

    @property
    def burned(self) -> Floats:
        """The losses charged beyond those that the flows cause: it pays only at a negative price."""
        if not self.losses.any():
            return self.losses
        branches = self.network.branches
        real = np.array([loss_at(b, flow) for b, flow in zip(branches, self.flows.T, strict=True)])
        excess = self.losses - real.T.reshape(self.losses.shape)
        return np.where(excess > MW_TOLERANCE, excess, 0.0)

    def price_table(self) -> pd.DataFrame:
        """The prices, with columns `period, bus, price`."""
        return by_period("bus", list(self.network.buses), "price", self.prices)

    def flow_table(self) -> pd.DataFrame:
        """The flows, with columns `period, line, mw`."""
        return by_period("line", [line.name for line in self.network.branches], "mw", self.flows)

    def constraint_table(self) -> pd.DataFrame:
        """The binding limits, with columns `period, line, outage, flow, shadow_price, kind`."""
        rows = [
            (own.period + 1, name.line, name.outage or "", flow + 0.0, price, name.kind)
            for own in self.binding
            for name, flow, price in sorted(own.limits(), key=lambda limit: str(limit[0]))
        ]
        columns = ["period", "line", "outage", "flow", "shadow_price", "kind"]
        numbers = {"period": int, "flow": float, "shadow_price": float}
        return pd.DataFrame(rows, columns=columns).astype(numbers)


def on_network(
    network: Network,
    levels: Levels,
    offers: Mapping[str, Offers],
    accepted: Mapping[str, Floats],
    prices: Floats,
    flows: Floats,
    carried: Floats,
) -> Clearing:
    """The clearing whose `prices`, `flows` and `carried` MW are those of some lower levels.

    Where their grid is not the network, the flows are those that the accepted offers cause on it.
    """
    in_order, _, branches = network.in_order
    prices = prices[:, [levels.nodes.index[bus] for bus in network.buses]]
    if levels.at(0).grid is in_order:
        cleared = Clearing.of(in_order, offers, accepted, prices, flows, carried)
        flows, losses = (frozen(own[:, branches]) for own in (cleared.flows, cleared.losses))
        return replace(cleared, network=network, flows=flows, losses=losses)
    injection = injections(network, offers, accepted, len(prices))
    idle = np.zeros((len(prices), len(network.carriers)))
    return Clearing.of(network, offers, accepted, prices, network.flows(injection), idle)


def injections(
    network: Network, offers: Mapping[str, Offers], accepted: Mapping[str, Floats], periods: int
) -> Floats:
    """What some accepted offers inject, by period and bus."""
    found = np.zeros(periods * (buses := len(network.buses)))
    for name, own in offers.items():
        cell = (own.period - 1) * buses + own.labels("bus").numbered(network.index)
        found += totals(cell, accepted[name], len(found))
    return found.reshape(periods, buses)


def by_agent(offers: Mapping[str, Offers], values: Floats) -> dict[str, Floats]:
    """A value for each of everyone's offers, cut into each agent's."""
    spans = pairwise(accumulate(map(len, offers.values()), initial=0))
    return {name: values[start:end] for name, (start, end) in zip(offers, spans, strict=True)}


def by_period(key: str, names: list[str], value: str, values: Floats) -> pd.DataFrame:
    """A tidy table from a matrix with a row for each period and a column for each name."""
    period = np.repeat(np.arange(1, len(values) + 1), len(names))
    keys = Labels.repeated(names).tiled(len(values)).column()
    return pd.DataFrame({"period": period, key: keys, value: values.ravel() + 0.0}, copy=False)
