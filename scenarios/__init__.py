"""Reading and checking scenario files, and the built-in scenarios."""

from nashgrid.scenarios.loader import builtins, load_scenario
from nashgrid.scenarios.scenario import Scenario

__all__ = ["Scenario", "builtins", "load_scenario"]
