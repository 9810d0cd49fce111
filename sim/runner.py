"""Play or clear a scenario in one call."""

from collections.abc import Callable, Mapping
from typing import Any

from nashgrid.agents import Strategy
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.kinds.agent import AgentSpec
from nashgrid.scenarios.loader import Source
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.scenarios.sections.strategy import StrategySpec
from nashgrid.sim.ends import play_with_ends
from nashgrid.sim.model import MarketModel
from nashgrid.sim.results.results import Results
from nashgrid.sim.rolling.run import Rolling, horizon_of, run_windows


def run(
    scenario: Source,
    strategies: Mapping[str, Strategy] | None = None,
    seed: int | None = None,
    on_round: Callable[[MarketModel], None] | None = None,
    changes: Mapping[str, Any] | None = None,
    with_range: bool = False,
    on_result: Callable[[Results], None] | None = None,
) -> Results:
    """Play a scenario until it ends. `on_round` is called with the model after each round.

    `with_range` also plays both ends of the range of equilibria, in the time that the run leaves.
    `on_result` is called with the run's own results, before the range is added to them.
    Under a `horizon` each window has a model of its own, so `on_round` is not called.
    """
    scenario = load_scenario(scenario)
    if changes := {**(changes or {}), **({} if seed is None else {"seed": seed})}:
        scenario = changed(scenario, changes)
    if (scenario.horizon or not (on_round or strategies)) and (horizon := horizon_of(scenario)):
        results = run_windows(scenario, horizon, Rolling(with_range, strategies))[0]
        if on_result:
            on_result(results)
        return results
    return play_with_ends(
        MarketModel(scenario, strategies), strategies, with_range, on_round, on_result
    )


def clear(scenario: Source) -> Results:
    """Clear a scenario, or a MATPOWER file, once: with its real offers, and the rest at cost."""
    return run(replayed(load_scenario(scenario)))


def replayed(scenario: Scenario) -> Scenario:
    """The scenario with no player. One that has real offers makes those, and any other is truthful."""

    def passive(agent: AgentSpec) -> AgentSpec:
        strategy = StrategySpec(use="replay" if agent.with_real_offers else "truthful")
        return agent.model_copy(update={"strategy": strategy}) if agent.strategy.plays else agent

    agents = list(map(passive, scenario.agents))
    return scenario.model_copy(update={"agents": agents, "schedule": ScheduleSpec()})


def at_cost(scenario: Scenario) -> Scenario:
    """The scenario with everyone truthful."""
    truthful = {"strategy": StrategySpec(use="truthful")}
    agents = [agent.model_copy(update=truthful) for agent in scenario.agents]
    return scenario.model_copy(update={"agents": agents, "schedule": ScheduleSpec()})
