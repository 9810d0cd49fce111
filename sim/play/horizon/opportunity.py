"""Give the firms' units and stores their opportunity costs, so that periods come apart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.hourly_store import HourlyStore
from nashgrid.agents.assets.storage import Storage
from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import InputError
from nashgrid.markets.designs.hourly.storage_schedule import blocks_by_period
from nashgrid.markets.designs.opportunity.hourly_costs import HourlyCosts, hourly_costs
from nashgrid.markets.designs.opportunity.pools import LinkedUnit
from nashgrid.markets.trade.market import Market
from nashgrid.markets.trade.unit_model import UnitTerms

_MOST = 500_000
Owned = tuple[str, str]  # the names of a firm and of its asset


@dataclass(frozen=True)
class OpportunityCosts:
    """Those of each asset that links periods. `pools` is the most pools of unlike units, if any."""

    by_asset: Mapping[Owned, HourlyCosts]
    pools: int = 0

    @classmethod
    def of(cls, market: Market, firms: Sequence[Firm]) -> OpportunityCosts:
        """From one schedule of the market's periods, with everyone at cost."""
        owned = sorted(linked_assets(firms).items())
        if not owned:
            return cls({})
        if (size := len(owned) * market.periods) > _MOST:
            raise InputError(
                f"opportunity costs for {size:,} units and stores x periods at once are more than the "
                f"limit of {_MOST:,}. Give a `horizon` with shorter windows"
            )
        index = market.levels.nodes.index
        units = {
            key: LinkedUnit(index[own.bus], *own.block_bounds, own.price, own.terms)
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
        found, pools = hourly_costs(
            market.levels, market.rules, blocks, [*units.values()], [*stores.values()]
        )
        return cls(dict(zip([*units, *stores], found, strict=True)), pools)

    @classmethod
    def joined(cls, windows: Sequence[OpportunityCosts]) -> OpportunityCosts:
        """Those of one window after another."""
        each = {key: [own.by_asset[key] for own in windows] for key in windows[0].by_asset}
        pools = max(window.pools for window in windows)
        return cls({key: HourlyCosts.joined(parts) for key, parts in each.items()}, pools)

    def first(self, periods: int) -> OpportunityCosts:
        """Those of the first periods."""
        return replace(
            self, by_asset={key: own.within(slice(periods)) for key, own in self.by_asset.items()}
        )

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
