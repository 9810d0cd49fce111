"""Make an environment, or say which extra is missing."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from nashgrid.agents import Strategy
from nashgrid.markets import InputError
from nashgrid.scenarios.loader import Source
from nashgrid.sim.envs.arena import Arena
from nashgrid.sim.envs.controls import MAX_MARKUP, ActionSpec, Per

if TYPE_CHECKING:
    from nashgrid.sim.envs.parallel import MarketParallelEnv
    from nashgrid.sim.envs.single import MarketEnv


def parallel_env(
    scenario: Source,
    agents: Sequence[str] | None = None,
    per: Per = "firm",
    max_markup: float = MAX_MARKUP,
    max_steps: int | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    breach_penalty: float = 0.0,
) -> "MarketParallelEnv":
    """A PettingZoo `ParallelEnv` in which `agents` learn: by default, all the strategic bidders.

    A step clears all the scenario's periods once, and the reward is the real profit. An action is a
    markup and a share offered, `per` firm or unit, each from 0 to 1: `[0, 1]` offers all at cost,
    and a markup of 1 asks `max_markup` times cost. An episode has `max_steps`, by default the
    scenario's `max_rounds`. The others play their own strategies, or those in `strategies`.

    A step's info has the `profit`, and the `breaches` of the learner's own limits, such as ramps.
    Where it could have kept them, `breach_penalty` is taken from the reward for each.
    """
    _require("pettingzoo")
    from nashgrid.sim.envs.parallel import MarketParallelEnv

    spec = ActionSpec(per, max_markup)
    return MarketParallelEnv(Arena(scenario, agents, spec, max_steps, strategies, breach_penalty))


def gym_env(
    scenario: Source,
    agent: str,
    per: Per = "firm",
    max_markup: float = MAX_MARKUP,
    max_steps: int | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    breach_penalty: float = 0.0,
) -> "MarketEnv":
    """A Gymnasium environment in which one `agent` learns. All else is as in `parallel_env`."""
    _require("gymnasium")
    from nashgrid.sim.envs.single import MarketEnv

    if not isinstance(agent, str):
        raise InputError("`agent` is the name of one bidder; for several, use `parallel_env`")
    return MarketEnv(
        Arena(scenario, [agent], ActionSpec(per, max_markup), max_steps, strategies, breach_penalty)
    )


def _require(package: str) -> None:
    if not find_spec(package):
        raise InputError(
            'the environments need the `rl` extra. In a clone of nashgrid, run: pip install ".[rl]"'
        )
