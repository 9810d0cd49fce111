"""The inter-regional aggregator, and the region that it runs."""

from nashgrid.agents.region.aggregator import Aggregator

__all__ = ["Aggregator"]
