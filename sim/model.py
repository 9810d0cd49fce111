"""The Mesa model. One step is one round."""

from collections.abc import Mapping
from typing import Any

import mesa

from nashgrid.agents import Operator, Strategy
from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.loader import Source
from nashgrid.sim.game import Game
from nashgrid.sim.results import Results
from nashgrid.sim.scheduler import Diagonalization, Status
from nashgrid.sim.tabulate import round_rows, tabulate


class MarketModel(mesa.Model):
    """A scenario's agents, an operator and a scheduler.

    `strategies` replaces the strategy of the agents that it names, and `seed` the scenario's seed.
    """

    running: bool

    def __init__(
        self,
        scenario: Source = "rts24-oligopoly",
        strategies: Mapping[str, Strategy] | None = None,
        seed: int | None = None,
    ) -> None:
        self.scenario = load_scenario(scenario)
        if seed is not None:
            self.scenario = self.scenario.model_copy(update={"seed": int(seed)})
        super().__init__(seed=self.scenario.seed)
        self.network = self.scenario.grid
        self.rules = self.scenario.market.rules
        self.periods = self.scenario.periods

        replaced = _checked(strategies or {}, [spec.name for spec in self.scenario.agents])
        self.operator = Operator(self, self.scenario.market.build(self.network, self.periods))
        self.bidders = [
            spec.build(self, replaced.get(spec.name) or spec.strategy.build())
            for spec in self.scenario.agents
        ]
        for strategy in replaced.values():
            strategy._check(self.scenario.market.clearing)
        self._game = Game(self.operator, self.bidders, self.scenario.schedule.tolerance)
        self._scheduler = Diagonalization(self._game, self.scenario.schedule)
        self._rounds: list[dict[str, Any]] = []

    @property
    def status(self) -> Status:
        """`running`, or how the run ended."""
        return self._scheduler.status

    @property
    def regrets(self) -> dict[str, float]:
        """The regret of each strategic agent after the last round."""
        return {name: standing.regret for name, standing in self._scheduler.standings.items()}

    def step(self) -> None:
        """Play one round. After the run has ended, this does nothing."""
        if self.running:
            self._scheduler.play_round()
            self._rounds += round_rows(self.bidders, self._game, self._scheduler)
            self.running = self.status == "running"

    def results(self) -> Results:
        """The tables and the summary, as of the last round."""
        if not self._rounds:
            raise InputError("there are no results before the first step")
        return tabulate(self.scenario, self.bidders, self._game, self._scheduler, self._rounds)


def _checked(strategies: Mapping[str, Strategy], names: list[str]) -> Mapping[str, Strategy]:
    for name, strategy in strategies.items():
        if name not in names:
            raise InputError(unknown("agent", name, names))
        if not isinstance(strategy, Strategy):
            raise InputError(f"the strategy for '{name}' must be an instance of a Strategy class")
    return strategies
