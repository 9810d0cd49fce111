"""The strategy of a firm that has no market power, but foresees the second market's price."""

import numpy as np

from nashgrid.agents.core.strategy import BuiltInStrategy
from nashgrid.agents.core.two_markets import TwoMarketView
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Offers


class PriceTaker(BuiltInStrategy):
    """Offer at cost in the second market, and at its expected price in the first.

    Where there is only one market, that is `truthful`.
    """

    name = "price_taker"

    def bid(self, agent: Firm, market: MarketView) -> Offers:
        """A virtual position takes the side that gains, and keeps it once the prices have met."""
        if not isinstance(market, TwoMarketView):
            return agent.offers_at_cost()
        offers, assets, last = (
            market.optimiser.problem.firm.cost_curves(),
            agent.assets,
            market.offers,
        )
        period, asset, sign = offers.period - 1, assets.positions(offers), np.sign(offers.injection)
        bus = offers.labels("bus").numbered(market.network.index)
        margin = sign * (market.first.prices[period, bus] - offers.price)
        as_before = sign * assets.totals(last, last.injection)[period, asset] > 0
        noise = market.rules.price_noise
        return offers.where(
            ~assets.one_sided[asset] | (margin > np.where(as_before, -noise, noise))
        )
