"""The bids of storage that takes prices as given."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from nashgrid.agents.assets.storage import Storage
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Offers
from nashgrid.markets.designs.hourly.storage_schedule import StorageSchedule
from nashgrid.markets.numerics.arrays import Bools, Floats, totals
from nashgrid.markets.numerics.tolerances import MW_DUST, MW_TOLERANCE, money_noise
from nashgrid.markets.trade.market import Market

_KEPT_WITHIN = 0.1  # ticks on each MWh: a schedule this near the cheapest is not changed
_SAME_PRICE = 1e-3  # ticks
_SPARE = 1e-5  # MW: enough to set a price


class PriceTakers:
    """The `stores` of some firms, in order of name. They are scheduled together.

    Arrays are by store and period.
    """

    def __init__(self, market: Market, firms: Sequence[Firm]) -> None:
        self._market = market
        owned = [(firm, cast(Storage, own)) for firm in firms for own in firm.assets if own.store()]
        self.stores = sorted(owned, key=lambda pair: (pair[0].name, pair[1].name))

    def schedule(self, offers: Mapping[str, Offers]) -> StorageSchedule:
        """The schedule of least stated cost against all offers but the stores' own."""
        stores = [store for _, asset in self.stores if (store := asset.store())]
        market = self._market
        return StorageSchedule(market.levels, market.rules, self._others(offers), stores)

    def answer(self, offers: Mapping[str, Offers]) -> dict[str, Offers]:
        """The offers once the stores have answered them. A schedule stays while it is as good."""
        schedule = self.schedule(offers)
        last = self._by_store(offers, {name: own.injection for name, own in offers.items()})
        allowance = _KEPT_WITHIN * self._market.rules.tick * np.abs(last).sum()
        if schedule.excess_cost(last) <= allowance + money_noise(0.0):
            return dict(offers)
        return self._with(offers, self.bids(schedule.injection))

    def bids(self, injection: Floats, bounds: Floats | None = None) -> list[Offers]:
        """Each store's MW, with no price but for `bounds`: a least and a most on its bus price, or NaN.

        A store holds the price on one side by pricing its MW, and on the other by offering a trace more.
        """
        rules, found = self._market.rules, []
        least, most = np.full((2, *injection.shape), np.nan) if bounds is None else bounds
        for (_, store), mw, low, high in zip(self.stores, injection, least, most, strict=True):
            sells = mw > 0
            own, beyond = np.where(sells, low, high), np.where(sells, high, low)
            extreme = np.where(sells, rules.price_floor, rules.price_cap)
            planned = Offers.from_columns(
                period=np.arange(len(mw)) + 1,
                asset=store.name,
                bus=store.bus,
                side=np.where(sells, "sell", "buy"),
                mw=np.abs(mw),
                price=np.where(np.isnan(own), extreme, own),
                priced=~np.isnan(own),
            )
            room = np.where(sells, store.highest - mw, mw - store.lowest) > _SPARE
            spare = planned.replace(mw=_SPARE, price=beyond, priced=True)
            found.append(planned.where(mw != 0) + spare.where((mw != 0) & room & ~np.isnan(beyond)))
        return found

    def at_marginal_cost(
        self, offers: Mapping[str, Offers], schedule: StorageSchedule
    ) -> dict[str, Offers]:
        """Everyone's offers, with bids that give the schedule's own prices.

        Storage tends to trade just up to the end of another's block, or of a line's limit. A range of
        prices then clears the period, and rule 4, which cannot see that the store would answer, may
        take one at which it loses money. There its bids set the price, if they still clear in full.
        """
        market, mw = self._market, schedule.injection
        rules, buses = market.rules, [market.network.index[own.bus] for _, own in self.stores]
        worth, noise = schedule.prices(), _SAME_PRICE * rules.tick
        bounds = np.full((2, *mw.shape), np.nan)

        def tried() -> tuple[dict[str, Offers], Floats, Bools]:
            bounds[(bounds < rules.price_floor) | (bounds > rules.price_cap)] = np.nan
            cleared = market.clear(trial := self._with(offers, self.bids(mw, bounds)))
            error = (cleared.prices[:, buses].T - worth) * (mw != 0)
            astray = np.abs(self._by_store(trial, cleared.accepted) - mw) > MW_TOLERANCE / 2
            return trial, error * (np.abs(error) > 2 * noise), np.asarray(astray.any(axis=0))

        trial, error, _ = tried()
        if not error.any():
            return trial
        bounds[:] = np.where([error < 0, error > 0], worth, np.nan)
        trial, error, astray = tried()
        if (wrong := astray | error.any(axis=0)).any():  # keep clear of ties, and hold both sides
            bounds[..., wrong] = np.array([worth - noise, worth + noise])[..., wrong]
            bounds[..., tried()[2]] = np.nan
            return self._with(offers, self.bids(mw, bounds))
        return trial

    def _by_store(self, offers: Mapping[str, Offers], values: Mapping[str, Floats]) -> Floats:
        sums = np.array(
            [
                totals(
                    offers[firm.name].period - 1,
                    values[firm.name] * (offers[firm.name].asset == store.name),
                    self._market.periods,
                )
                for firm, store in self.stores
            ]
        )
        return np.where(np.abs(sums) > MW_DUST, sums, 0.0)

    def _others(self, offers: Mapping[str, Offers]) -> dict[str, Offers]:
        others = dict(offers)
        for firm, store in self.stores:
            others[firm.name] = others[firm.name].where(others[firm.name].asset != store.name)
        return others

    def _with(self, offers: Mapping[str, Offers], bids: list[Offers]) -> dict[str, Offers]:
        joined = self._others(offers)
        for (firm, _), own in zip(self.stores, bids, strict=True):
            joined[firm.name] += own
        return joined
