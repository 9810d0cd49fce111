"""One visitor's run: what is chosen, what is being solved, and what there is to show."""

import os
import queue
import re
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nashgrid.markets.errors import in_words
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.loader import Source
from nashgrid.sim.dashboard.uploads import Upload, store
from nashgrid.sim.dashboard.worker import Command, RemoteModel
from nashgrid.sim.results.results import Results


@dataclass(frozen=True, eq=False)
class State:
    """`busy` says what is being done. The results are those at cost until a round is `played`."""

    source: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    scenario: Scenario | None = None
    results: Results | None = None
    played: bool = False
    playing: bool = False
    busy: str = ""
    error: str = ""

    @property
    def can_step(self) -> bool:
        """Whether there is another round to play."""
        ended = self.played and self.results is not None and self.results.status != "running"
        return not ended and not self.error


class Session:
    """Commands return at once, and one thread carries them out. `on_change` gets each new state."""

    def __init__(self, sources: Mapping[str, Source], plugins: list[Path]) -> None:
        self.sources, self._plugins = dict(sources), plugins
        self._uploads = tempfile.TemporaryDirectory(prefix="nashgrid-uploads-")
        self.state = State(next(iter(sources)), busy="Loading")
        self.on_change: Callable[[State], None] = lambda state: None
        self._commands: queue.SimpleQueue[tuple[int, str]] = queue.SimpleQueue()
        self._lock = threading.RLock()
        self._worker: RemoteModel | None = None
        self._run, self._waiting = 0, False

    def reset(self, source: str | None = None, changes: Mapping[str, Any] | None = None) -> None:
        """Start again, with another scenario or with more changes to this one."""
        with self._lock:
            self._abandon()
            kept = {} if source else self.state.changes
            scenario = None if source else self.state.scenario
            self.state = State(source or self.state.source, {**kept, **(changes or {})}, scenario)
            self._commands.put((self._run, "load"))
        self._update(self._run, busy="Loading")

    def open(self, uploads: Sequence[Upload]) -> None:
        """Add a visitor's own scenario or case to the sources, and start with it."""
        self._update(self._run, busy="Reading your files")
        try:
            path = store(uploads, Path(self._uploads.name))
        except Exception as error:
            self._update(self._run, error=self._in_words(error), busy="", playing=False)
        else:
            self.sources[path.name] = path
            self.reset(path.name)

    def step(self) -> None:
        """Play one round."""
        self._commands.put((self._run, "step"))

    def play_or_pause(self) -> None:
        """Play to the end, or stop after this round."""
        self._update(self._run, playing=not self.state.playing)
        self._commands.put((self._run, "play"))

    def close(self) -> None:
        """End `serve`."""
        with self._lock:
            self._waiting = True
            self._abandon()
            self._commands.put((self._run, "close"))

    def serve(self) -> None:
        """Carry out the commands. Those from before a reset are dropped."""
        while (order := self._commands.get())[1] != "close":
            run, command = order
            try:
                if run == self._run:
                    self._carry_out(run, command)
            except Exception as error:
                self._update(run, error=self._in_words(error), busy="", playing=False)
        self._uploads.cleanup()

    def _in_words(self, error: Exception) -> str:
        return self._as_chosen(in_words(error))

    def _as_chosen(self, text: str) -> str:
        """Uploaded files go by the names that the visitor knows."""
        return re.sub(rf"{re.escape(self._uploads.name + os.sep)}\w+.", "", text)

    def _carry_out(self, run: int, command: str) -> None:
        state = self.state
        if command == "load":
            scenario = load_scenario(self.sources[state.source])
            self._update(run, scenario=state.scenario or scenario)
            if state.changes:
                scenario = changed(scenario, state.changes)
            self._update(run, scenario=scenario)
            self._update(run, results=self._ask(run, "load", scenario), busy="")
        elif state.can_step and (command == "step" or state.playing):
            done = state.results.summary["rounds"] if state.played and state.results else 0
            self._update(run, busy=f"Solving round {done + 1}")
            results = self._ask(run, "play" if command == "play" else "step")
            if results and results.status != "running":
                seeking = "Seeking the range of equilibria"
                self._update(run, results=results, played=True, busy=seeking, playing=False)
                self._update(run, results=self._ask(run, "range") or results, busy="")
            else:
                self._update(run, results=results, played=True, busy="")
                if command == "play":
                    self._commands.put((run, "play"))
        else:
            self._update(run, playing=False)

    def _ask(self, run: int, command: Command, scenario: Scenario | None = None) -> Results | None:
        with self._lock:
            if run != self._run:
                return None
            worker = self._worker = self._worker or RemoteModel(self._plugins)
            self._waiting = True
        results = worker.load(scenario) if scenario else worker.ask(command)
        self._waiting = False  # after a failure it stays set, so that a reset starts a new process
        if results:
            results.summary["notes"] = list(map(self._as_chosen, results.summary["notes"]))
        return results

    def _abandon(self) -> None:
        self._run += 1
        if self._worker and self._waiting:
            self._worker.stop()
            self._worker = None

    def _update(self, run: int, **fields: Any) -> None:
        with self._lock:
            if run != self._run:
                return
            self.state = replace(self.state, **fields)
        self.on_change(self.state)
