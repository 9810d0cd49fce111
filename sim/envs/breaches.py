"""The limits of its own, such as ramps, that a learner's dispatch breaks."""

import numpy as np

from nashgrid.agents import Bidder
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.response.problem.appraisal import Appraisal
from nashgrid.sim.play.energy import EnergyGame


def breaches(game: EnergyGame, agent: Bidder) -> list[str]:
    """Those of the last clearing, in words."""
    return [str(breach) for breach in agent.breaches(agent.outcome_of(game.clearing))]


def at_fault(game: EnergyGame, agent: Bidder) -> bool:
    """Whether the last clearing breaks a limit that the agent could have kept."""
    firm = game.turn(agent).problem.firm  # without the limits that mitigation forces it to break
    outcome = Outcome.stack([agent.outcome_of(game.clearing)])
    return Appraisal.of(firm, outcome, np.ones(1)).at_fault
