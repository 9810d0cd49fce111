"""Mesa agents, their assets and their strategies."""

from nashgrid.agents.assets import Asset, Connection, Load
from nashgrid.agents.bidder import Bidder
from nashgrid.agents.consumer import Consumer
from nashgrid.agents.genco import GenCo, VirtualBidder
from nashgrid.agents.learning import RothErev
from nashgrid.agents.markup import Markup
from nashgrid.agents.mpec import Mpec
from nashgrid.agents.operator import Operator
from nashgrid.agents.region import Aggregator
from nashgrid.agents.reserve import AuctionView, Bne, LinearBne, ReserveTrader
from nashgrid.agents.response import Appraisal
from nashgrid.agents.strategy import Strategy, StrategyError, Truthful
from nashgrid.agents.unit import Unit
from nashgrid.agents.view import MarketView
from nashgrid.agents.vpp import VirtualPowerPlant
from nashgrid.markets import Offer, Offers

__all__ = [
    "Aggregator",
    "Appraisal",
    "Asset",
    "AuctionView",
    "Bidder",
    "Bne",
    "Connection",
    "Consumer",
    "GenCo",
    "LinearBne",
    "Load",
    "MarketView",
    "Markup",
    "Mpec",
    "Offer",
    "Offers",
    "Operator",
    "ReserveTrader",
    "RothErev",
    "Strategy",
    "StrategyError",
    "Truthful",
    "Unit",
    "VirtualBidder",
    "VirtualPowerPlant",
]
