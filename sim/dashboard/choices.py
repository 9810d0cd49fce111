"""The strategies that a page offers for an agent, and their options."""

import json
from pathlib import Path
from typing import Any

from nashgrid.agents.core.strategy import find_strategy, strategy_names
from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.files.yaml_reader import natural, read_yaml
from nashgrid.scenarios.kinds.agent import AgentSpec

MOST_LISTED = 8  # agents: with more, a page does not give each a list of its own


def serving(scenario: Scenario, agent: AgentSpec) -> list[str]:
    """The strategies that can bid for an agent with their default options."""
    names = []
    for name in strategy_names():
        try:
            scenario.check_strategy(agent, find_strategy(name)())
        except Exception:  # a plug-in's strategy may fail in any way
            continue
        names.append(name)
    return names


def generators(scenario: Scenario) -> list[AgentSpec]:
    """The agents whose strategies a page can set all at once."""
    return [agent for agent in scenario.agents if agent.kind == "genco"]


class StrategyOptions:
    """The options that each agent has for each strategy, so that a switch and back loses none."""

    def __init__(self) -> None:
        self._stated: dict[tuple[str, str], dict[str, Any]] = {}
        self._typed: dict[tuple[str, str], dict[str, Any]] = {}

    def note_stated(self, scenario: Scenario) -> None:
        """Take those of the scenario as it is written."""
        self._stated = {
            (agent.name, agent.strategy.use): agent.strategy.model_extra or {}
            for agent in scenario.agents
        }

    def note_typed(self, agent: str, use: str, text: str) -> None:
        """Take those that a visitor has typed, as in `factor: 1.5, max: 3`."""
        mapping = text if text.lstrip().startswith("{") else f"{{{text}}}"
        options = natural(read_yaml(mapping, Path(f"Options of {agent}")))
        if not isinstance(options, dict):
            raise InputError(f"Options of {agent}: write them as in `factor: 1.5, max: 3`")
        self._typed[agent, use] = options

    def strategies(self, agent: str) -> list[str]:
        """Those for which the agent has options. Some cannot be made without."""
        return [use for name, use in self._stated | self._typed if name == agent]

    def text(self, agent: str, use: str) -> str:
        """As `note_typed` takes them."""
        options = self._of(agent, use).items()
        return ", ".join(
            f"{key}: {json.dumps(own, ensure_ascii=False, default=str)}" for key, own in options
        )

    def change_to(self, agent: str, use: str) -> dict[str, Any]:
        """The change of a scenario that gives the agent this strategy, with its options."""
        return {f"agents.{agent}.strategy": self._of(agent, use) | {"use": use}}

    def _of(self, agent: str, use: str) -> dict[str, Any]:
        return self._typed.get((agent, use), self._stated.get((agent, use), {}))
