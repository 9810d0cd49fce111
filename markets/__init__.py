"""Networks, offers, clearing and settlement. This layer knows nothing of agents."""

from nashgrid.markets.clearing import Clearing
from nashgrid.markets.errors import InputError, NashgridError, SolverError
from nashgrid.markets.hourly import HourlyMarket
from nashgrid.markets.network import Line, Network
from nashgrid.markets.offers import Offer, Offers
from nashgrid.markets.rules import Rules

__all__ = [
    "Clearing",
    "HourlyMarket",
    "InputError",
    "Line",
    "NashgridError",
    "Network",
    "Offer",
    "Offers",
    "Rules",
    "SolverError",
]
