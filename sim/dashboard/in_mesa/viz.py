"""Mesa's own page, `SolaraViz`, with our parameters and components."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import solara
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import force_update
from solara.toestand import Singleton

from nashgrid.agents.core.strategy import find_strategy, strategy_names
from nashgrid.markets import NashgridError
from nashgrid.markets.errors import in_words
from nashgrid.scenarios import Scenario, builtins, load_scenario
from nashgrid.scenarios.loader import Source
from nashgrid.sim.dashboard.choices import MOST_LISTED, generators, serving
from nashgrid.sim.dashboard.in_mesa.components import for_page, lock_of
from nashgrid.sim.model import MarketModel

_AS_STATED, _OF_AGENT = "as in the scenario", "strategy of "


class PageModel(MarketModel):
    """Reset calls the model's class with the page's parameters alone, so this class takes them.

    `generators` is a strategy for all of them. A single agent's is in `lists`, by the names of its
    scenario and itself: Mesa would go on passing those of an earlier scenario. A choice is passed
    over where the strategy cannot serve the agent. What goes wrong becomes the model's `error`.
    """

    sources: ClassVar[Mapping[str, Source]] = {}
    lists: ClassVar[Mapping[tuple[str, str], Any]] = {}

    def __init__(self, scenario: Source = "rts24-oligopoly", **kwargs: Any) -> None:
        source = self.sources.get(scenario, scenario) if isinstance(scenario, str) else scenario
        loaded, self.error = load_scenario(source), ""
        chosen = self._chosen_strategies(loaded, kwargs.get("generators", _AS_STATED))
        given = {key: value for key, value in kwargs.items() if _is_the_models(key, value)}
        try:
            super().__init__(loaded, **given | {"strategies": chosen | given.get("strategies", {})})
        except NashgridError as error:
            self.__dict__.clear()
            super().__init__(loaded)
            self.error, self.running = in_words(error), False

    def step(self) -> None:
        with lock_of(self):
            try:
                super().step()
            except NashgridError as error:
                self.error, self.running = in_words(error), False
        if not self.running:
            force_update()  # with "Use Threads", Mesa stops drawing before it has drawn the last step

    def _chosen_strategies(self, scenario: Scenario, for_generators: str) -> dict[str, Any]:
        chosen, fleet = {}, {agent.name for agent in generators(scenario)}
        for agent in scenario.agents:
            own = self.lists.get((scenario.name, agent.name))
            use = _AS_STATED if own is None else own.peek()
            if use == _AS_STATED and agent.name in fleet:
                use = for_generators
            if use not in (_AS_STATED, agent.strategy.use) and use in serving(scenario, agent):
                chosen[agent.name] = find_strategy(use)()
        return chosen


def _is_the_models(key: str, value: Any) -> bool:
    return not key.startswith(_OF_AGENT) and key != "generators" and value not in ("", None)


def page(
    source: Source,
    components: Sequence[Any] | None,
    model_params: Mapping[str, Any],
    options: Mapping[str, Any],
) -> Any:
    """The page. Solara keeps a reactive value apart for each visitor, so each has its own model."""
    scenario = load_scenario(source)
    sources = {scenario.name: scenario} | builtins() | {scenario.name: scenario}
    lists: dict[tuple[str, str], Any] = defaultdict(lambda: solara.reactive(_AS_STATED))
    kind = type("MarketModel", (PageModel,), {"sources": sources, "lists": lists})
    general = {
        "scenario": _select("Scenario", list(sources)),
        "rng": {"type": "InputText", "label": "Seed (blank: the scenario's)", "value": ""},
    }
    first = {name: _first_value(own) for name, own in (general | dict(model_params)).items()}
    model = Singleton(lambda: kind(**first), key=f"nashgrid-model-{uuid.uuid4()}")

    def parameters() -> dict[str, Any]:
        return general | _strategy_lists(model.value.scenario, lists) | dict(model_params)

    return SolaraViz(
        model,
        components=for_page(components),
        model_params=_Current(parameters),
        **{"name": "nashgrid", **options},
    )


class _Current(Mapping[str, Any]):
    """Parameters that are looked up whenever Mesa draws them, so that they follow the model."""

    def __init__(self, look_up: Callable[[], dict[str, Any]]) -> None:
        self._look_up = look_up

    def __getitem__(self, name: str) -> Any:
        return self._look_up()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._look_up())

    def __len__(self) -> int:
        return len(self._look_up())

    def items(self) -> Any:
        return self._look_up().items()


def _strategy_lists(scenario: Scenario, lists: Mapping[tuple[str, str], Any]) -> dict[str, Any]:
    usable = {name for agent in generators(scenario)[:1] for name in serving(scenario, agent)}
    choices = [_AS_STATED, *(sorted(usable) or strategy_names())]
    parameters = {"generators": _select("Strategy of all generators", choices)}
    for agent in sorted(scenario.agents, key=lambda a: not a.strategy.plays)[:MOST_LISTED]:
        control = _select(f"Strategy of {agent.name}", [_AS_STATED, *serving(scenario, agent)])
        parameters[_OF_AGENT + agent.name] = control | {"value": lists[scenario.name, agent.name]}
    return parameters


def _select(label: str, values: list[str]) -> dict[str, Any]:
    return {"type": "Select", "label": label, "value": values[0], "values": values}


def _first_value(parameter: Any) -> Any:
    """That of one of Mesa's controls, or else the fixed value itself."""
    control = "type" in parameter if isinstance(parameter, dict) else isinstance(parameter, Slider)
    return parameter.get("value") if control else parameter
