"""Mesa agents, their assets and their strategies."""

from nashgrid.agents.assets.asset import Asset, Connection
from nashgrid.agents.assets.load import Load
from nashgrid.agents.assets.unit import Unit
from nashgrid.agents.core.auction_view import AuctionView
from nashgrid.agents.core.bidder import Bidder
from nashgrid.agents.core.operator import Operator
from nashgrid.agents.core.strategy import Strategy, StrategyError
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.kinds.consumer import Consumer
from nashgrid.agents.kinds.genco import GenCo
from nashgrid.agents.kinds.ireta.aggregator import Aggregator
from nashgrid.agents.kinds.reserve_trader.trader import ReserveTrader
from nashgrid.agents.kinds.virtual_bidder import VirtualBidder
from nashgrid.agents.kinds.vpp.plant import VirtualPowerPlant
from nashgrid.agents.response.problem.appraisal import Appraisal
from nashgrid.agents.strategies.bne.strategies import Bne, LinearBne
from nashgrid.agents.strategies.fixed_blocks import FixedBlocks
from nashgrid.agents.strategies.markup import Markup
from nashgrid.agents.strategies.mpec import Mpec
from nashgrid.agents.strategies.price_taker import PriceTaker
from nashgrid.agents.strategies.roth_erev import RothErev
from nashgrid.agents.strategies.search import Search
from nashgrid.agents.strategies.truthful import Replay, Truthful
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
    "FixedBlocks",
    "GenCo",
    "LinearBne",
    "Load",
    "MarketView",
    "Markup",
    "Mpec",
    "Offer",
    "Offers",
    "Operator",
    "PriceTaker",
    "Replay",
    "ReserveTrader",
    "RothErev",
    "Search",
    "Strategy",
    "StrategyError",
    "Truthful",
    "Unit",
    "VirtualBidder",
    "VirtualPowerPlant",
]
