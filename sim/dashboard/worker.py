"""A model in a process of its own, so that a solve can neither freeze the page nor outlive a reset."""

import pickle
import time
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nashgrid.agents.response.problem.progress import Progress, shown_by
from nashgrid.markets.numerics.processes.worker import Worker, tell_parent
from nashgrid.scenarios import Scenario
from nashgrid.sim.dashboard.round_zero import round_zero
from nashgrid.sim.ends import Ends, has_range
from nashgrid.sim.model import MarketModel
from nashgrid.sim.plugins import load_plugin
from nashgrid.sim.results.results import Results

Command = Literal["load", "step", "play", "range"]
_BATCH_SECONDS = 1.5  # of quick repeated rounds, between two redraws
_NEWS_SECONDS = 0.5  # between two reports of progress


class _Order(NamedTuple):
    """It holds all that a new process needs to catch up with one that has died."""

    command: Command
    run: str
    scenario: bytes
    rounds_played: int
    plugins: tuple[Path, ...]


class RemoteModel:
    """`load` a scenario, then `ask` to `step` or `play` it, and at the end for its `range`."""

    def __init__(self, plugins: list[Path]) -> None:
        self._worker = Worker()
        self._order = _Order("load", "", b"", 0, tuple(plugins))

    def load(self, scenario: Scenario) -> Results | None:
        """The results at cost, or None if there are provinces."""
        data = pickle.dumps(scenario.to_dict())
        self._order = _Order("load", uuid.uuid4().hex, data, 0, self._order.plugins)
        return self.ask("load")

    def ask(
        self, command: Command, on_progress: Callable[[str], None] | None = None
    ) -> Results | None:
        """The results so far, or None if there is no range. `on_progress` is told how it is going."""
        self._worker.begin(_carry_out, self._order._replace(command=command))
        rounds_played, results = self._worker.wait(on_progress)
        self._order = self._order._replace(rounds_played=rounds_played)
        return Results(results[0], results[1], results[2].__str__) if results else None

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        self._worker.stop()


_loaded: dict[str, tuple[MarketModel, str]] = {}  # in the worker: the model and its scenario's text
_load_once = cache(load_plugin)


def _carry_out(order: _Order) -> tuple[int, Any]:
    model, text = _caught_up(order)
    results: Results | None = None
    with shown_by(reporter := _Reporter()):
        if order.command == "load":
            results = round_zero(model)
        elif order.command != "range":
            batched = order.command == "play" and model.scenario.schedule.mode == "repeated"
            until = time.monotonic() + _BATCH_SECONDS * batched
            model.step()
            while model.running and time.monotonic() < until:
                model.step()
            results = model.results()
        elif has_range(model):
            Ends(model, None).add_to(results := model.results(), reporter.begin_end)
    return model.steps, results and (results.summary, results.tables, text)


def _caught_up(order: _Order) -> tuple[MarketModel, str]:
    if order.run not in _loaded:
        _loaded.clear()
        for plugin in order.plugins:
            _load_once(plugin)
        model = MarketModel(pickle.loads(order.scenario))
        for number in range(1, order.rounds_played + 1):
            tell_parent(f"its process died, so round {number} is played again")
            model.step()
        _loaded[order.run] = model, model.scenario.to_yaml()
    return _loaded[order.run]


class _Reporter:
    """Tells the page, now and then, what the solver is busy with."""

    def __init__(self) -> None:
        self._end, self._last = "", time.monotonic()

    def begin_end(self, end: str) -> None:
        self._end = f"the {end} end"
        tell_parent(self._end)

    def __call__(self, progress: Progress) -> None:
        if (now := time.monotonic()) - self._last >= _NEWS_SECONDS:
            self._last = now
            parts = [self._end, f"round {progress.round}"] if self._end else []
            parts += [f"{progress.firm} {progress.doing}"] * bool(progress.firm)
            tell_parent(", ".join(parts))
