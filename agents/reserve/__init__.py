"""Provinces that trade spinning reserve, and their strategies."""

from nashgrid.agents.reserve.strategies import Bne, LinearBne
from nashgrid.agents.reserve.trader import ReserveTrader
from nashgrid.agents.reserve.view import AuctionView

__all__ = ["AuctionView", "Bne", "LinearBne", "ReserveTrader"]
