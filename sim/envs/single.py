"""The market as a Gymnasium environment."""

import copy
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box

from nashgrid.markets import Clearing, InputError
from nashgrid.sim.envs.arena import Arena
from nashgrid.sim.envs.controls import Controls, Observation


def spaces_of(controls: Controls) -> tuple[Box, Box]:
    """The spaces of one learner's observations and actions."""
    return Box(-1, 1, (controls.observation_size,)), Box(0, 1, (controls.action_size,))


def episode_seed(given: int | None, seeds: np.random.Generator) -> int:
    """A seed that is given is the run's own, so that `run(..., seed=...)` meets the same draws."""
    return int(seeds.integers(2**63) if given is None else given)


class MarketEnv(gymnasium.Env):
    """One learner. An episode is cut off after its last step, and never ends."""

    def __init__(self, arena: Arena, render_mode: None = None) -> None:
        if render_mode is not None:
            raise InputError(
                f"the market draws nothing, so `render_mode` cannot be {render_mode!r}"
            )
        self._arena = copy.copy(arena)  # those made from one `spec` then share no episode
        (self._name,) = arena.learners
        self.observation_space, self.action_space = spaces_of(arena.controls[self._name])
        self.spec = EnvSpec("nashgrid-v0", f"{__name__}:MarketEnv", kwargs={"arena": arena})

    @property
    def clearing(self) -> Clearing | None:
        """The last step's clearing, for whoever studies the learner. It holds everyone's offers."""
        return self._arena.clearing

    def reset(
        self, *, seed: int | None = None, options: Any = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        return self._arena.reset(episode_seed(seed, self.np_random))[self._name], {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        name = self._name
        observations, rewards, infos = self._arena.step({name: action})
        return observations[name], rewards[name], False, not self._arena.running, infos[name]

    def render(self) -> None:
        """There is nothing to draw."""
