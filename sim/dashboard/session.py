"""One visitor's run: what is chosen, what is being solved, and what there is to show."""

import os
import queue
import re
import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nashgrid.markets.errors import in_words, listed
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.loader import Source
from nashgrid.sim.dashboard.choices import StrategyOptions
from nashgrid.sim.dashboard.uploads import Upload, store
from nashgrid.sim.dashboard.worker import Command, RemoteModel
from nashgrid.sim.results.results import Results


@dataclass(frozen=True, eq=False)
class State:
    """`busy` says what is being done. The results are those at cost until a round is `played`.

    An `error` ends the run, and a `notice` does not. `hour` and `firm` are those picked for drawing.
    """

    source: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    scenario: Scenario | None = None
    results: Results | None = None
    played: bool = False
    playing: bool = False
    busy: str = ""
    error: str = ""
    notice: str = ""
    hour: int | None = None
    firm: str | None = None

    @property
    def can_step(self) -> bool:
        """Whether there is another round to play."""
        ended = self.played and self.results is not None and self.results.status != "running"
        return not ended and not self.error


class Session:
    """Commands return at once, and one thread carries them out. Pages follow with `next_state`."""

    def __init__(self, sources: Mapping[str, Source], plugins: list[Path]) -> None:
        self.sources, self._plugins = dict(sources), plugins
        self._uploads = tempfile.TemporaryDirectory(prefix="nashgrid-uploads-")
        self.state = State(next(iter(sources)), busy="Loading")
        self.options = StrategyOptions()
        self._commands: queue.SimpleQueue[tuple[int, Command | None]] = queue.SimpleQueue()
        self._lock = threading.Condition()
        self._model: RemoteModel | None = None
        self._run, self._waiting = 0, False

    def next_state(self, seen: State | None, seconds: float) -> State:
        """Wait so long at most for a state other than the one `seen`."""
        with self._lock:
            self._lock.wait_for(lambda: self.state is not seen, seconds)
            return self.state

    def reset(self, source: str | None = None, changes: Mapping[str, Any] | None = None) -> None:
        """Start again, with another scenario or with more changes to this one."""
        with self._lock:
            self._abandon()
            if source:
                self.state, self.options = State(source), StrategyOptions()
            old = self.state
            changes = {**old.changes, **(changes or {})}
            self.state = State(old.source, changes, old.scenario, hour=old.hour, firm=old.firm)
            self._update(busy="Loading")
            self._commands.put((self._run, "load"))

    def open(self, uploads: Sequence[Upload]) -> None:
        """Add a visitor's own scenarios or cases to the sources, and start with the first."""
        self.notify("Reading your files ...")
        try:
            paths, ambiguous = store(uploads, Path(self._uploads.name))
        except Exception as error:
            self.notify(self._as_chosen(in_words(error)))
            return
        self.sources = self.sources | {path.name: path for path in paths}
        self.reset(paths[0].name)
        notices = []
        if others := [path.name for path in paths[1:]]:
            notices.append(f"Also in the list of scenarios: {listed(others)}.")
        if ambiguous:
            notices.append(f"Left out, as different files share the name: {listed(ambiguous)}.")
        self.notify(" ".join(notices))

    def notify(self, notice: str) -> None:
        """Show a message, while the run goes on."""
        self._update(notice=notice)

    def pick(self, hour: int | None = None, firm: str | None = None) -> None:
        """Choose the hour or the firm that the figures show."""
        self._update(hour=hour or self.state.hour, firm=firm or self.state.firm)

    def step(self) -> None:
        """Play one round."""
        self.notify("")
        self._commands.put((self._run, "step"))

    def play_or_pause(self) -> None:
        """Play to the end, or stop after this round."""
        self._update(playing=not self.state.playing, notice="")
        self._commands.put((self._run, "play"))

    def close(self) -> None:
        """End `serve`."""
        with self._lock:
            self._waiting = True
            self._abandon()
            self._commands.put((self._run, None))

    def serve(self) -> None:
        """Carry out the commands. Those from before a reset are dropped."""
        while True:
            run, command = self._commands.get()
            if command is None:
                break
            try:
                if run == self._run and command == "load":
                    self._load(run)
                elif run == self._run:
                    self._play(run, command)
            except Exception as error:
                self._update(run, error=self._as_chosen(in_words(error)), busy="", playing=False)
        self._uploads.cleanup()

    def _as_chosen(self, text: str) -> str:
        """Uploaded files go by the names that the visitor knows."""
        return re.sub(rf"{re.escape(self._uploads.name + os.sep)}\w+.", "", text)

    def _load(self, run: int) -> None:
        state = self.state
        scenario = load_scenario(self.sources[state.source])
        self.options.note_stated(scenario)
        self._update(run, scenario=state.scenario or scenario)
        scenario = changed(scenario, state.changes)
        notes = [self._as_chosen(note) for note in scenario.notes]
        self._update(run, scenario=(scenario := scenario.model_copy(update={"notes": notes})))
        self._update(run, results=self._ask(run, "load", "Loading", scenario), busy="")

    def _play(self, run: int, command: Command) -> None:
        state = self.state
        if not state.can_step:
            self._update(run, playing=False)
        elif command == "step" or state.playing:
            done = state.results.summary["rounds"] if state.results else 0
            results = self._ask(run, command, f"Solving round {done + 1}")
            if results and results.status != "running":
                seeking = "Seeking the range of equilibria"
                self._update(run, results=results, played=True, playing=False, busy=seeking)
                self._update(run, results=self._ask(run, "range", seeking) or results, busy="")
            else:
                self._update(run, results=results, played=True, busy="")
                if command == "play":
                    self._commands.put((run, "play"))

    def _ask(
        self, run: int, command: Command, busy: str, scenario: Scenario | None = None
    ) -> Results | None:
        def show(progress: str) -> None:
            self._update(run, busy=f"{busy}: {progress}" if progress else busy)

        with self._lock:
            if run != self._run:
                return None
            model = self._model = self._model or RemoteModel(self._plugins)
            self._waiting = True
        show("")
        results = model.load(scenario) if scenario else model.ask(command, show)
        self._waiting = False  # after a failure it stays set, so that a reset starts a new process
        return results

    def _abandon(self) -> None:
        self._run += 1
        if self._model and self._waiting:
            self._model.stop()
            self._model = None

    def _update(self, run: int | None = None, **fields: Any) -> None:
        """Change the state, unless the change is from a `run` before the last reset."""
        with self._lock:
            if run in (None, self._run):
                self.state = replace(self.state, **fields)
                self._lock.notify_all()
