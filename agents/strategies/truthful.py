"""The strategies that choose nothing: offer at cost, or as was really done."""

from typing import Any

from nashgrid.agents.core.auction_view import AuctionView
from nashgrid.agents.core.strategy import Strategy, find_strategy
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Offers
from nashgrid.markets.designs.reserve.bid_function import Rule

PASSIVE = ("truthful", "replay")  # an agent with one of these is not a player


class Truthful(Strategy):
    """Offer everything at cost."""

    name = "truthful"

    def bid(self, agent: Firm, market: MarketView) -> Offers:
        return agent.offers_at_cost()

    def bid_function(self, agent: Any, auction: AuctionView) -> Rule:
        return lambda value: value


class Replay(Strategy):
    """Make the offers that were really made. An asset with none on record is offered at cost."""

    name = "replay"

    def bid(self, agent: Firm, market: MarketView) -> Offers:
        return agent.offers_as_made()


def is_passive(name: str) -> bool:
    """Whether a strategy's name is among `PASSIVE`, and no plug-in has taken it."""
    return name in PASSIVE and find_strategy(name) in (Truthful, Replay)
