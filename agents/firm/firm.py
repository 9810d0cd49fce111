"""An owner of assets, with its true costs and limits."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.parts.algebra import dot, pyo
from nashgrid.agents.firm.beliefs import Beliefs, Risk
from nashgrid.agents.firm.must_offer import MustOffer
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.portfolio import Assets
from nashgrid.agents.firm.pyomo_block import PyomoUpperLevel
from nashgrid.agents.firm.recourse import Recourse
from nashgrid.agents.firm.upper_level import Statement, UpperLevel
from nashgrid.markets import Clearing, Offers, Rules
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.trade.ancillary.products import Provider
from nashgrid.markets.trade.unit_model import UnitTerms


class Firm:
    """A firm sums over its assets, each of which answers for itself.

    A kind of agent with something else behind a `Connection` writes `offers_at_cost` and
    `upper_level`. Its costs and breaches then come from running that upper level as well as it can.

    Costs are for an hour, whatever the period's length. `profit`, `decision` and `tables` give
    real money and MWh.
    """

    collateral_budget = math.inf
    cover_share = 0.0  # of its competitive output, which it sells forward before play starts
    is_fringe = False  # it stands for many small owners, so no test of market power counts it
    real_offers: Mapping[str, Offers] = MappingProxyType({})  # by asset, where they are known
    reserve_providers: Sequence[Provider] = ()  # where the market buys reserves with energy
    _mitigated: Bools | None = None

    def __init__(
        self,
        name: str,
        assets: Sequence[Asset],
        rules: Rules,
        periods: int,
        beliefs: Beliefs | None = None,
        risk: Risk | None = None,
    ) -> None:
        self.name, self.rules, self.periods = name, rules, periods
        self.beliefs, self.risk = beliefs or Beliefs(), risk or Risk()
        self.assets = self._stated_assets = Assets(assets)

    @property
    def lowest(self) -> Floats:
        """The least injection by period and asset."""
        return self.assets.lowest

    @property
    def highest(self) -> Floats:
        """The greatest injection by period and asset."""
        return self.assets.highest

    # What it offers, and what limits it.

    def offers_at_cost(self) -> Offers:
        """Everything that the agent can trade, at its true cost or value."""
        return self.assets.offers_at_cost(self.rules)

    def reserves_at_cost(self) -> Offers:
        """All the reserves that it can hold, at their true cost. Any that it leaves out go so."""
        return Offers.join([provider.offers_at_cost for provider in self.reserve_providers])

    def offers_as_made(self) -> Offers:
        """The real offers of the assets that have them, and those of the others at cost."""
        at_cost = self.offers_at_cost()
        if not self.real_offers:
            return at_cost
        rest = at_cost.where(~np.isin(at_cost.asset, list(self.real_offers)))
        return Offers.join([rest, *self.real_offers.values()])

    def cost_curves(self) -> Offers:
        """The prices at which an optimiser would like to state its MW. They need not be valid offers."""
        if type(self).offers_at_cost is Firm.offers_at_cost:
            return self.assets.cost_curves(self.rules)
        return self.offers_at_cost()

    def offers_to_mitigate(self) -> Offers:
        """The blocks, at cost, that mitigation makes it offer."""
        offers = self.offers_at_cost()
        return offers.where(
            (offers.injection > 0) & ~self.assets.stores[self.assets.positions(offers)]
        )

    @cached_property
    def offer_limits(self) -> Offers:
        """Those blocks in the periods in which it is mitigated, each at the most that it may ask."""
        if not (mitigation := self.rules.mitigation):
            return Offers()
        blocks = self.offers_to_mitigate()
        if self._mitigated is not None:
            blocks = blocks.where(self._mitigated[blocks.period - 1])
        return blocks.replace(price=mitigation.limit(blocks.price, self.rules.price_cap))

    def must_offer(self, period: int) -> MustOffer:
        """The same for one period, counted from 0, as rules."""
        if not len(self.offer_limits):
            return MustOffer()
        own = self.offer_limits.in_period(period)
        return MustOffer.of(self.assets.positions(own), own.price, own.mw)

    def upper_level(self, block: pyo.Block) -> None:
        """State what injections cost the agent and what limits them.

        `block` has the sets `periods`, `assets` and `outcomes`, an empty sub-block
        `asset[name]` for each asset, and three expressions that start at zero:
        `injection[period, asset]`, `cost[period, outcome]` and `exposure[period, outcome, asset]`,
        the MW beyond the injection that are paid at the asset's bus price. Everything is linear.
        Each variable is bounded, and its first index is its period.
        """
        collateral = 0
        for asset in self.assets:
            if model := asset.model():
                part = block.asset[asset.name]
                for t, mw in model.add_to(block, part).items():
                    block.injection[t, asset.name] = mw
                if model.collateral is not None:
                    collateral += dot(model.collateral.ravel(), list(part.x.values()))
        if self.collateral_budget < math.inf:
            block.budget = pyo.Constraint(expr=collateral <= self.collateral_budget)

    @property
    def outcomes(self) -> Floats:
        """The probability of each of the agent's own outcomes, which no clearing depends on."""
        return np.ones(1)

    @cached_property
    def upper(self) -> UpperLevel:
        """The upper level as arrays, with what contracts and mitigation add to it."""
        upper = self.own_upper_level()
        upper.obligations = partial(self._obligations, self.assets)  # a lambda cannot be pickled
        return upper

    def _obligations(self, assets: Assets, t: int) -> tuple[Floats, float, MustOffer]:
        return 0.0 - assets.sold_forward[t], float(assets.fixed_payment[t]), self.must_offer(t)

    def own_upper_level(self) -> UpperLevel:
        """Its costs and limits as arrays. Pyomo is needed only if the kind has written its own."""
        if type(self).upper_level is Firm.upper_level:
            models = [asset.model() for asset in self.assets]
            if len(stated := [model for model in models if model]) < len(models):
                raise NotImplementedError("a bidder with a `Connection` must write `upper_level`")
            return UpperLevel(Statement.of(stated, len(self.outcomes), self.collateral_budget))
        names = [asset.name for asset in self.assets]
        return PyomoUpperLevel(self.name, self.upper_level, self.periods, names, len(self.outcomes))

    @property
    def links_periods(self) -> bool:
        """Whether any of its limits spans periods."""
        return bool(len(self.upper.link_first))

    @cached_property
    def terms(self) -> Mapping[str, UnitTerms]:
        """The true ramps and commitment of each asset that has any."""
        return self.offers_at_cost().terms

    # What a clearing means for it.

    def outcome_of(self, clearing: Clearing) -> Outcome:
        """Its assets' part of a clearing."""
        buses = [clearing.network.index[asset.bus] for asset in self.assets]
        injection = self.assets.totals(clearing.offers[self.name], clearing.accepted[self.name])
        outcome = Outcome.hourly(injection, clearing.prices[:, buses])
        for a, asset in enumerate(self.assets if clearing.on or clearing.uplift else ()):
            outcome.on[:, a] = clearing.on.get((self.name, asset.name), np.nan)
            outcome.uplift[:, a] = clearing.uplift.get((self.name, asset.name), 0.0) / self.periods
        return outcome

    def profit(self, clearing: Clearing) -> float:
        """What the operator pays the agent, and its contracts do, less its true cost."""
        outcome = self.outcome_of(clearing)
        earned = (
            self.income(outcome) - self.true_cost(outcome) + reserve_margin(self.name, clearing)
        )
        return float(earned.sum()) * self.rules.hours

    def contract_payments(self, outcome: Outcome) -> Floats:
        """What its contracts pay it in each period."""
        assets = self.assets
        return assets.fixed_payment - (assets.sold_forward * outcome.prices).sum(axis=-1)

    def income(self, outcome: Outcome) -> Floats:
        """What the operator and its contracts pay it in each period."""
        return outcome.revenue + self.contract_payments(outcome)

    @property
    def costed_by_assets(self) -> bool:
        """Whether its assets can tell all its costs and breaches, without the upper level."""
        return type(self).upper_level is Firm.upper_level

    def costs(self, outcome: Outcome, probabilities: Floats) -> Floats:
        """The costs that it plans with, by scenario, period and own outcome."""
        if self.costed_by_assets:
            return self.assets.costs_by_outcome(outcome, len(self.outcomes))
        return np.array([own.costs for own in self.recourse.schedules(outcome, probabilities)])

    def true_cost(self, outcome: Outcome) -> Floats:
        """What one real clearing costs the agent in each period."""
        if self.costed_by_assets:
            return self.assets.cost(outcome)
        return self.costs(Outcome.stack([outcome]), np.ones(1))[0] @ self.outcomes

    def production_cost(self, outcome: Outcome) -> float:
        """The part of the true cost that is spent on making electricity."""
        if self.costed_by_assets:
            return float(self.assets.cost(outcome, only_production=True).sum())
        return float(self.true_cost(outcome).sum())

    def breaches(self, outcome: Outcome) -> list[str]:
        """The agent's own limits that one clearing breaks, in words."""
        if self.costed_by_assets:
            return self.assets.breaches(outcome)
        return self.recourse.schedule(outcome).breaches([asset.name for asset in self.assets])

    @cached_property
    def recourse(self) -> Recourse:
        """How it best runs its upper level once the market has cleared."""
        return Recourse(self.name, self.upper, self.outcomes, self.risk)

    # What it reports.

    def decision(self, outcome: Outcome) -> dict[str, Any]:
        """Figures for the summary that say what the agent ended up doing."""
        return {
            "sold_mwh": float(np.maximum(outcome.injection, 0).sum()) * self.rules.hours,
            "bought_mwh": float(np.maximum(-outcome.injection, 0).sum()) * self.rules.hours,
        }

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        """Result tables of its own, by name."""
        parts = defaultdict(list)
        for a, asset in enumerate(self.assets):
            for name, rows in asset.tables(outcome.injection[:, a], outcome.prices[:, a]).items():
                money = {key: rows[key] * self.rules.hours for key in asset.money_columns}
                parts[name].append(rows.assign(**money))
        return {name: pd.concat(own) for name, own in parts.items()}

    def reported_profit(self, outcome: Outcome, probabilities: Floats) -> float | None:
        """The expected profit to report, if the agent is judged by other costs than it plans with."""
        return None

    # How it changes.

    def vary_load_and_wind(self, load: float, wind: float) -> bool:
        """Take its load and wind to be factors times those stated. Returns whether it has any."""
        varied = [asset.varied(load, wind) for asset in self._stated_assets]
        if changed := any(a is not b for a, b in zip(varied, self._stated_assets, strict=True)):
            self.replace_assets(varied)
        return changed

    def refine_costs(self, injection: Floats, gap: float) -> bool:
        """Where the upper level only bounds the cost from below, tighten it at some injections.

        They are by scenario, period and asset. Returns whether it was off by more than `gap`.
        """
        return False

    def hold(self, assets: Sequence[Asset]) -> None:
        """Take on storage or contracts, each in place of any asset of the same name."""
        self._stated_assets, now = (
            Assets({asset.name: asset for asset in (*held, *assets)}.values())
            for held in (self._stated_assets, self.assets)
        )
        self.replace_assets(now)

    def mitigate_in(self, periods: Bools) -> None:
        """Be held to the market's mitigation in some periods only."""
        self._mitigated = periods
        self.forget_upper_level()

    def replace_assets(self, assets: Sequence[Asset]) -> None:
        """Hold other assets, and forget what followed from the old ones."""
        self.assets = Assets(assets)
        self.forget_upper_level()

    def forget_upper_level(self) -> None:
        """Have the upper level stated anew, after a change to what it depends on."""
        for name in ("upper", "recourse", "terms", "offer_limits"):
            vars(self).pop(name, None)


def reserve_margin(agent: str, clearing: Clearing) -> Floats:
    """What an agent is paid for reserves beyond their true cost, for an hour of each period."""
    if clearing.reserves is None:
        return np.zeros(clearing.periods)
    revenue, cost = clearing.reserves.money_of(agent)
    return revenue - cost
