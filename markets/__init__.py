"""Networks, offers, clearing and settlement. This layer knows nothing of agents."""

from nashgrid.markets.branches import Line, Link
from nashgrid.markets.clearing import Clearing
from nashgrid.markets.commitment.market import CommitmentMarket
from nashgrid.markets.errors import InputError, NashgridError, SolverError
from nashgrid.markets.hourly import HourlyMarket
from nashgrid.markets.network import Network
from nashgrid.markets.offers import Offer, Offers
from nashgrid.markets.rules import Rules

__all__ = [
    "Clearing",
    "CommitmentMarket",
    "HourlyMarket",
    "InputError",
    "Line",
    "Link",
    "NashgridError",
    "Network",
    "Offer",
    "Offers",
    "Rules",
    "SolverError",
]
