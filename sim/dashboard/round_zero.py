"""What a page shows before the first round."""

from nashgrid.agents.core.strategy import name_of
from nashgrid.sim.model import MarketModel
from nashgrid.sim.results.results import Results
from nashgrid.sim.runner import clear


def round_zero(model: MarketModel) -> Results | None:
    """The market at cost, with the strategy that each agent is about to play. None with provinces."""
    if model.traders:
        return None
    results = clear(model.scenario)
    results.summary["rounds"] = 0
    for agent in model.bidders:
        results.summary["agents"][agent.name]["strategy"] = name_of(agent.strategy)
    return results
