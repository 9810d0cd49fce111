"""The market as a PettingZoo environment."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from nashgrid.markets import Clearing
from nashgrid.sim.envs.arena import Arena
from nashgrid.sim.envs.single import episode_seed, spaces_of

ByAgent = dict[str, Any]


class MarketParallelEnv(ParallelEnv):
    """Several learners bid at once. An episode is cut off after its last step, and never ends."""

    metadata: ClassVar[dict[str, Any]] = {"name": "nashgrid_v0", "render_modes": []}
    render_mode = None

    def __init__(self, arena: Arena) -> None:
        self._arena, self._seeds = arena, np.random.default_rng()
        self.possible_agents = list(arena.learners)
        self.agents: list[str] = []
        spaces = {name: spaces_of(controls) for name, controls in arena.controls.items()}
        self.observation_spaces = {name: own[0] for name, own in spaces.items()}
        self.action_spaces = {name: own[1] for name, own in spaces.items()}

    @property
    def clearing(self) -> Clearing | None:
        """The last step's clearing, for whoever studies the learners. It holds everyone's offers."""
        return self._arena.clearing

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        if seed is not None:
            self._seeds = np.random.default_rng(seed)
        self.agents = list(self.possible_agents)
        return self._arena.reset(episode_seed(seed, self._seeds)), {n: {} for n in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        observations, rewards, infos = self._arena.step(actions)
        names, over = self.possible_agents, not self._arena.running
        if over:
            self.agents = []
        ended, cut_off = dict.fromkeys(names, False), dict.fromkeys(names, over)
        return observations, rewards, ended, cut_off, infos

    def render(self) -> None:
        """There is nothing to draw."""
