"""The side panel: the scenario, the strategies and the main parameters."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import solara
from ipyvuetify.extra import FileInput

from nashgrid.agents.core.strategy import find_strategy
from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.kinds.agent import AgentSpec
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.dashboard.choices import MOST_LISTED, generators, serving
from nashgrid.sim.dashboard.session import Session
from nashgrid.sim.dashboard.uploads import Upload

_NUMBERS = {
    "market.price_cap": "Price cap",
    "market.tick": "Tick",
    "schedule.tolerance": "Tolerance",
    "schedule.max_rounds": "Most rounds",
    "schedule.starts": "Starts",
    "seed": "Seed",
}


@solara.component
def Controls(
    session: Session,
    sources: list[str],
    source: str,
    scenario: Scenario | None,
    changes: Mapping[str, Any],
) -> None:
    """Each change starts the run again. It gets no results: drawing it anew would undo any typing."""

    def change(path: str) -> Any:
        return partial(_change, session, path)

    def value_at(path: str) -> Any:
        node: Any = scenario
        for key in path.split("."):
            node = getattr(node, key)
        return changes.get(path, node)

    solara.Select("Scenario", sources, source, on_value=session.reset)
    OwnFiles(session)
    if scenario is None:
        return
    Strategies(session, scenario, changes)
    modes = ["gauss_seidel", "jacobi", "repeated"]
    on_mode = lambda mode: session.reset(changes=_for_mode(mode))  # noqa: E731
    solara.Select("Schedule", modes, value_at("schedule.mode"), on_value=on_mode, dense=True)
    if not (repeated := value_at("schedule.mode") == "repeated"):
        path = "schedule.on_cycle"
        solara.Select(
            "On a cycle", ["restart", "mix", "stop"], value_at(path), change(path), dense=True
        )
    with solara.GridFixed(columns=2, column_gap="12px", row_gap="0"):
        for path, label in _NUMBERS.items():
            if not (repeated and path == "schedule.starts"):
                solara.InputText(label, str(value_at(path)), on_value=change(path))


@solara.component
def Strategies(session: Session, scenario: Scenario, changes: Mapping[str, Any]) -> None:
    """A list for each agent. With many, one list sets all the generators, and another a chosen one."""
    name, choose = solara.use_state("")
    agents = scenario.agents
    if len(agents) > MOST_LISTED:
        if fleet := generators(scenario):
            uses = {agent.strategy.use for agent in fleet}
            solara.Select(
                "Strategy of all generators",
                serving(scenario, fleet[0]),
                uses.pop() if len(uses) == 1 else None,
                partial(_switch, session, fleet),
                dense=True,
            )
        names = [agent.name for agent in agents]
        agents = [agents[names.index(name) if name in names else 0]]
        solara.Select("Agent", names, agents[0].name, choose, dense=True)
    for agent in agents:
        use = changes.get(f"agents.{agent.name}.strategy", {}).get("use", agent.strategy.use)
        offered = dict.fromkeys(
            [*serving(scenario, agent), *session.options.strategies(agent.name)]
        )
        on_use = partial(_switch, session, [agent])
        solara.Select(f"Strategy of {agent.name}", list(offered), use, on_use, dense=True)
        if inspect.signature(find_strategy(use)).parameters:
            solara.InputText(
                f"Options of {agent.name}",
                session.options.text(agent.name, use),
                partial(_set_options, session, agent, use),
                classes=["options"],
            ).key(f"options of {use} for {agent.name}")


@solara.component
def OwnFiles(session: Session) -> None:
    """Each choice gets a new picker, since a browser says nothing if the same file is chosen again."""
    choices_made, count = solara.use_state(0)

    def take(uploads: list[Upload]) -> None:
        session.open(uploads)
        count(choices_made + 1)

    hint = "Or open your own scenario or case, with the files that it names, or a zip of them:"
    solara.Div([solara.Text(hint, classes=["hint"]), Picker(take).key(f"picker {choices_made}")])


@solara.component
def Picker(on_files: Callable[[list[Upload]], None]) -> Any:
    """The browser's file picker. The files come over in a thread, as reading waits for the browser."""
    chosen, choose = solara.use_state(None)
    files, set_files = solara.use_state([])
    # One element for all renders: an effect may run after a later render has replaced its own.
    picker = solara.use_memo(lambda: FileInput.element(on_file_info=choose), [])

    def find() -> None:
        set_files(solara.get_widget(picker).get_files() if chosen else [])

    def read() -> None:
        if files:
            on_files([Upload(own["name"], own["size"], own["file_obj"]) for own in files])

    solara.use_effect(find, [chosen])
    solara.use_thread(read, [files], intrusive_cancel=False)
    return solara.Div([picker])


def _switch(session: Session, agents: list[AgentSpec], use: str) -> None:
    changes: dict[str, Any] = {}
    for agent in agents:
        changes |= session.options.change_to(agent.name, use)
    session.reset(changes=changes)


def _set_options(session: Session, agent: AgentSpec, use: str, text: str) -> None:
    try:
        session.options.note_typed(agent.name, use, text)
    except InputError as error:
        session.notify(str(error))
    else:
        _switch(session, [agent], use)


def _change(session: Session, path: str, value: Any) -> None:
    session.reset(changes={path: value})


def _for_mode(mode: str) -> dict[str, Any]:
    """The mode, with the keys that it has no use for set back."""
    defaults = ScheduleSpec().model_dump()
    unused = {f"schedule.{key}": defaults[key] for key in ScheduleSpec.unused_in(mode)}
    return unused | {"schedule.mode": mode}
