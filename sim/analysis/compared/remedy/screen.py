"""A quick measure of the market power that is left after a sale, to choose the sales worth playing.

A firm is pivotal at a price if the others' plant that costs less cannot serve the load that would
pay it, given the grid. It can then sell the rest at that price, and may gain by that over running in
full at the price before the merger. A lot that goes to a rival lowers the gain in two ways: it
serves some of that load, and the firm has less on which to collect the rise.

A sale's *temptation* is log(sum(rise x exp(gain / doubt))), over prices, periods, the seller and the
buyer. So a large rise that nearly pays counts for more than a small one that just does. Below 0,
no large rise pays. The rise is a share of the price before, and the doubt one of the firm's profit.

The lots' effects are taken to add up, and rivals to offer at cost. So this ranks, and proves nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Offer, Offers
from nashgrid.markets.dispatch.shortfall import Shortfall
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.sim.analysis.compared.remedy.lots import Lot

ALIKE = 0.1  # temptations that differ by less tell no sale from another
_PRICES = 8  # at which a firm is tested, from the price before the merger up to the cap
_SIZES, _BEST_OF_A_SIZE = 100, 3  # sales are sorted into sizes by their MW, and a few of each kept
_DOUBT = 0.1  # of the merged firm's profit: rivals withhold too, so a gain is known only roughly
_LEAST_MARGIN = 0.1  # of the price: that profit is taken to be at least this on each MW
_SMALL = 1e-9
_NOT_FOR_SALE = -1


@dataclass(frozen=True)
class Sale:
    """The places of some lots in their list, their MW, and the temptation that is left."""

    lots: frozenset[int]
    mw: float
    temptation: float


@dataclass(frozen=True)
class _Position:
    """One firm in one period, if it held every lot.

    Its blocks have `mw`, a `cost` and a `lot`, cheapest first. At each of `prices`, the load needs
    `needed` MW of it, less the `relief` of each lot that a rival holds instead.
    """

    price_before: float
    prices: Floats
    needed: Floats
    relief: Floats
    mw: Floats
    cost: Floats
    lot: Ints
    sold_forward: float
    cover: float

    @property
    def usual_profit(self) -> float:
        """That of running in full at the price before."""
        least = _LEAST_MARGIN * self._scale
        return float(self.mw @ np.maximum(self.price_before - self.cost, least))

    @property
    def _scale(self) -> float:
        return max(abs(self.price_before), 1.0)

    def temptations(self, held: Bools, doubt: float) -> Iterator[Floats]:
        """At each price, for each row of `held`, which marks the lots that the firm has."""
        mw = self.mw * np.column_stack([held, np.ones(len(held), bool)])[:, self.lot]
        runs = mw * (self.cost < self.price_before)
        before = runs @ (self.price_before - self.cost)
        forward, cheaper = self.sold_forward + self.cover * runs.sum(1), mw.cumsum(1) - mw
        for price, sold in zip(self.prices, (self.needed - ~held @ self.relief).T, strict=True):
            earned = (sold[:, None] - cheaper).clip(0, mw) @ (price - self.cost)
            rise = max(price - self.price_before, _SMALL)
            gain = earned - forward * rise - before
            yield np.where(sold > MW_TOLERANCE, np.log(rise / self._scale) + gain / doubt, -np.inf)


class Screen:
    """`firms` are those before the merger of the `parties`. `buyer` is None for a new firm.

    `prices` has the price before the merger in each period that is looked at, counted from 0.
    """

    def __init__(
        self,
        levels: Levels,
        firms: Mapping[str, Firm],
        parties: Sequence[str],
        buyer: str | None,
        lots: Sequence[Lot],
        prices: Mapping[int, float],
    ) -> None:
        self._levels, self._firms, self._lots = levels, firms, lots
        cover = float(np.mean([firms[name].cover_share for name in parties]))
        buyers, their_cover = ([buyer], firms[buyer].cover_share) if buyer else ([], cover)
        self._seller = [self._position(parties, cover, *own) for own in prices.items()]
        self._buyer = [self._position(buyers, their_cover, *own) for own in prices.items()]
        if buyer and firms[buyer].is_fringe:
            self._buyer = []

    def sales(self, choices: Sequence[frozenset[int]]) -> list[Sale]:
        """Each choice of lots, with its figures."""
        sold = np.zeros((len(choices), len(self._lots)), bool)
        for row, lots in zip(sold, choices, strict=True):
            row[list(lots)] = True
        doubt = _DOUBT * max(*(own.usual_profit for own in self._seller), _SMALL)
        each = [at_price for own in self._seller for at_price in own.temptations(~sold, doubt)]
        each += [at_price for own in self._buyer for at_price in own.temptations(sold, doubt)]
        sizes = (sold @ [lot.mw for lot in self._lots]).round(6).tolist()
        return list(map(Sale, choices, sizes, np.logaddexp.reduce(each).round(6).tolist()))

    def best_of_each_size(self) -> list[Sale]:
        """Lot by lot, each sale so far is tried with and without it. The smallest comes first."""
        kept, step = self.sales([frozenset()]), sum(lot.mw for lot in self._lots) / _SIZES
        for place in range(len(self._lots)):
            both = kept + self.sales([sale.lots | {place} for sale in kept])
            unlike: dict[tuple[float, float], Sale] = {}
            for sale in sorted(both, key=lambda own: (own.temptation, own.mw)):
                unlike.setdefault((sale.mw, np.round(sale.temptation / ALIKE)), sale)
            by_size: dict[int, list[Sale]] = {}
            for sale in unlike.values():
                by_size.setdefault(int(np.ceil(sale.mw / step)), []).append(sale)
            kept = [sale for alike in by_size.values() for sale in alike[:_BEST_OF_A_SIZE]]
        proper = (sale for sale in kept if 0 < len(sale.lots) < len(self._lots))
        return sorted(proper, key=lambda sale: (sale.mw, sale.temptation))

    def _position(
        self, owners: Sequence[str], cover: float, period: int, price: float
    ) -> _Position:
        offers, lot, owner = self._offers(period)
        sells = offers.injection > 0
        own = sells & ((lot != _NOT_FOR_SALE) | np.isin(owner, owners))
        cap = next(iter(self._firms.values())).rules.price_cap
        prices = _telling_prices(offers.price[~own], price, cap)
        needed, relief = np.zeros(len(prices)), np.zeros((len(self._lots), len(prices)))
        for column, level in enumerate(prices):
            counts = np.where(sells, offers.price < level, offers.price >= level)
            firm_load = offers.replace(priced=sells)
            parts = {"rivals": firm_load.where(counts & ~own)}
            parts |= {
                str(i): firm_load.where(counts & own & (lot == i)) for i in range(len(relief))
            }
            shortfall = Shortfall(self._levels.starting_at(period), parts, 1)
            gone = dict.fromkeys(list(parts)[1:], True)
            needed[column] = shortfall.without(gone)[0]
            for i in (i for i in range(len(relief)) if needed[column] and len(parts[str(i)])):
                relief[i, column] = needed[column] - shortfall.without(gone | {str(i): False})[0]
        order = np.flatnonzero(own)[np.argsort(offers.price[own], kind="stable")]
        blocks = offers.mw[order], offers.price[order], lot[order]
        forward = sum(self._firms[name].assets.sold_forward[period].sum() for name in owners)
        return _Position(price, prices, needed, relief, *blocks, float(forward), cover)

    def _offers(self, period: int) -> tuple[Offers, Ints, list[str]]:
        """Everyone's at cost, and each one's lot and owner. A store offers all its MW, free."""
        parts, owners = [], []
        for name, firm in self._firms.items():
            stores = {asset.name: asset for asset in firm.assets if asset.energy_limited}
            own = firm.offers_at_cost().in_period(period)
            own = own.where(~np.isin(own.asset, list(stores))) + Offers(
                Offer(1, store.name, store.highest[period], 0.0, "sell", store.bus)
                for store in stores.values()
            )
            parts.append(own)
            owners += [name] * len(own)
        offers = Offers.join(parts)
        place = {plant: i for i, lot in enumerate(self._lots) for plant in lot.plants}
        lots = [place.get(plant, _NOT_FOR_SALE) for plant in zip(owners, offers.asset, strict=True)]
        return offers, np.array(lots, int), owners


def _telling_prices(rivals: Floats, before: float, cap: float) -> Floats:
    """The cap, and in each span up to it the rival's price at the top of the widest gap."""
    prices = np.unique(np.r_[rivals[(rivals > before) & (rivals < cap)], cap])
    gaps, above = np.diff(prices, prepend=before), np.log1p(np.maximum(prices - before, 0))
    span = np.ceil(_PRICES * above / max(above[-1], _SMALL))
    widest = [prices[span == own][gaps[span == own].argmax()] for own in np.unique(span)]
    return np.unique([*widest, cap])
