"""Give the firms' units and stores their opportunity costs, so that periods come apart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.hourly_store import HourlyStore
from nashgrid.agents.assets.storage import Storage
from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import InputError
from nashgrid.markets.designs.hourly.storage_schedule import blocks_by_period
from nashgrid.markets.designs.opportunity.hourly_costs import HourlyCosts, hourly_costs
from nashgrid.markets.designs.opportunity.pools import LinkedUnit
from nashgrid.markets.trade.ancillary.awards import Awards
from nashgrid.markets.trade.ancillary.in_program import Holding
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.market import Market
from nashgrid.markets.trade.unit_model import UnitTerms

_MOST = 500_000
Owned = tuple[str, str]  # the names of a firm and of its asset


@dataclass(frozen=True)
class OpportunityCosts:
    """Those of each asset that links periods. `pools` is the most pools of unlike units, if any.

    Any reserves are settled by the same schedule, with `awards`.
    """

    by_asset: Mapping[Owned, HourlyCosts]
    pools: int = 0
    awards: Awards | None = None

    @classmethod
    def of(
        cls, market: Market, firms: Sequence[Firm], reserves: Reserves | None = None
    ) -> OpportunityCosts:
        """From one schedule of the market's periods, with everyone at cost."""
        holdings = (
            {(p.agent, p.asset): Holding.at_cost(reserves, p) for p in reserves.providers}
            if reserves
            else {}
        )
        assets: dict[Owned, Asset] = {(f.name, a.name): a for f in firms for a in f.assets}
        owned = [(key, assets[key]) for key in sorted({*linked_assets(firms), *holdings})]
        if not owned and not reserves:
            return cls({})
        if (size := len(owned) * market.periods) > _MOST:
            raise InputError(
                f"opportunity costs for {size:,} units and stores x periods at once are more than the "
                f"limit of {_MOST:,}. Give a `horizon` with shorter windows"
            )
        index = market.levels.nodes.index
        units = {
            key: LinkedUnit(
                index[own.bus], *own.block_bounds, own.price, own.terms, holding=holdings.get(key)
            )
            for key, own in owned
            if isinstance(own, Unit)
        }
        stores = {key: store for key, own in owned if (store := own.store())}
        plain = {}
        for firm in firms:
            offers = firm.offers_at_cost()
            names = offers.labels("asset")
            is_plain = {name: (firm.name, name) not in units for name in names.names}
            plain[firm.name] = offers.where(names.numbered(is_plain) > 0)
        blocks = blocks_by_period(market.levels.nodes, plain, market.periods)
        of_stores = {number: holdings[key] for number, key in enumerate(stores) if key in holdings}
        found = hourly_costs(
            market.levels,
            market.rules,
            blocks,
            [*units.values()],
            [*stores.values()],
            reserves,
            of_stores,
        )
        keys, awards = [*units, *stores], None
        if reserves and found.reserve_prices is not None:
            held = dict(zip(keys, found.held, strict=True))
            mw = np.hstack([np.zeros((market.periods, 0)), *(held[key] for key in holdings)])
            awards = Awards.of(reserves, found.reserve_prices, mw)
        return cls(dict(zip(keys, found.costs, strict=True)), found.pools, awards)

    @classmethod
    def joined(cls, windows: Sequence[OpportunityCosts]) -> OpportunityCosts:
        """Those of one window after another."""
        each = {key: [own.by_asset[key] for own in windows] for key in windows[0].by_asset}
        pools, awards = (
            max(own.pools for own in windows),
            [own.awards for own in windows if own.awards],
        )
        costs = {key: HourlyCosts.joined(parts) for key, parts in each.items()}
        return cls(costs, pools, Awards.joined(awards) if awards else None)

    def first(self, periods: int) -> OpportunityCosts:
        """Those of the first periods."""
        costs = {key: own.within(slice(periods)) for key, own in self.by_asset.items()}
        return OpportunityCosts(costs, self.pools, self.awards and self.awards.first(periods))

    def give_to(self, firms: Sequence[Firm]) -> None:
        """Have each firm hold plain blocks in place of those assets."""
        for firm in firms:
            each = ((own, self.by_asset.get((firm.name, own.name))) for own in firm.assets)
            if plain := [_as_blocks(asset, costs) for asset, costs in each if costs]:
                firm.hold(plain)


def linked_assets(firms: Sequence[Firm]) -> dict[Owned, Unit | Storage]:
    """The stores, and the units with ramps or a commitment."""
    return {
        (firm.name, asset.name): asset
        for firm in firms
        for asset in firm.assets
        if isinstance(asset, Storage)
        or (isinstance(asset, Unit) and (asset.terms.ramps or asset.terms.commitment))
    }


def _as_blocks(asset: Asset, costs: HourlyCosts) -> Asset:
    used = costs.mw.any(axis=0) | (costs.priced & (costs.priced.cumsum() == 1))
    mw, price, priced = costs.mw[:, used], costs.price[:, used], costs.priced[used]
    if isinstance(asset, Unit):
        fixed_cost = asset.fixed_cost + costs.fixed_cost
        return replace(
            asset, mw=mw, price=price, priced=priced, terms=UnitTerms(), fixed_cost=fixed_cost
        )
    assert isinstance(asset, Storage)
    schedule = costs.output, costs.state[:, 0]
    return HourlyStore(asset.name, asset.bus, mw, price, priced, costs.fixed_cost, asset, *schedule)
