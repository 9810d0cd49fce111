"""Tasks on all cores or on Dask, each kept when it ends, so that stopped work can go on."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nashgrid.markets import InputError
from nashgrid.markets.numerics.cores import cores
from nashgrid.markets.numerics.processes.messages import JobLostError
from nashgrid.sim.results.folder import write_folder
from nashgrid.sim.sweeps.grid import digest, kept_rows
from nashgrid.sim.sweeps.task import Plugin, Row, Work, performed

Progress = Callable[[str, int, int], None]  # what is being done, the tasks ended, and all of them
Task = dict[str, Any]


class Jobs:
    """`journal` is the folder that keeps each task's rows, if there is one."""

    def __init__(
        self,
        journal: Path | None,
        workers: int | None,
        scheduler: str | None,
        plugins: Sequence[str | Path],
        on_progress: Progress | None,
    ) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"`workers` must be 1 or more, not {workers}")
        self._journal, self._workers, self._scheduler = journal, workers, scheduler
        self._plugins = tuple(Plugin.read(Path(path)) for path in plugins)
        self.report: Progress = on_progress or (lambda *_: None)

    @property
    def workers(self) -> int:
        """How many tasks run at one time. A cluster is taken to be no smaller than this machine."""
        return self._workers or cores()

    def stay_here_by_default(self) -> None:
        """For work that takes less time than starting a process does."""
        self._workers = self._workers or 1

    def stay_here(self) -> None:
        """For tasks that no other process could read."""
        self._workers, self._scheduler = 1, None

    @property
    def shared_folder(self) -> Path | None:
        """The journal, if every worker is sure to reach it."""
        return None if self._scheduler else self._journal

    def key(self, *content: Any) -> str:
        """A name for a task, which changes with whatever may change its answer."""
        return digest([content, version("nashgrid"), repr(self._plugins)])

    def kept(self, key: str) -> list[Row] | None:
        """The rows of a task that ended earlier."""
        return kept_rows(self._journal / f"{key}.json") if self._journal else None

    def keep(self, key: str, rows: list[Row]) -> None:
        """Write a task's rows to the journal."""
        if self._journal:
            write_folder(self._journal, {f"{key}.json": json.dumps(rows).encode()})

    def attempt(
        self, work: Work, tasks: Iterable[tuple[str, Task]], count: int
    ) -> Iterator[tuple[str, list[Row] | None]]:
        """The rows of each of `count` tasks as it ends, or None if it failed."""
        for key, answer in self._answers(work, tasks, count):
            yield key, None if isinstance(answer, JobLostError) or _failed(answer) else answer

    def completed(
        self, work: Work, tasks: Iterable[tuple[str, Task]], count: int
    ) -> Iterator[tuple[str, list[Row]]]:
        """The rows of each of `count` tasks as it ends, once they are kept.

        One that fails is done again in this process. That has the classes that a program defined
        for itself, and an error that is real then reaches the caller as it is. One that kills
        its processes would kill this one too, so its error is raised once the others are kept.
        """
        under_way: dict[str, Task] = {}
        handed_out = ((key, under_way.setdefault(key, task)) for key, task in tasks)
        lost = None
        for key, answer in self._answers(work, handed_out, count):
            task = under_way.pop(key)
            if isinstance(answer, JobLostError):
                lost = answer
                continue
            self.keep(key, rows := work(task) if _failed(answer) else answer)
            yield key, rows
        if lost:
            raise lost

    def finish(
        self,
        what: str | None,
        work: Work,
        tasks: Mapping[str, Task],
        on_rows: Callable[[str, list[Row]], None] = lambda *_: None,
    ) -> dict[str, list[Row]]:
        """The rows of every task, in their order. `on_rows` gets those of each as soon as it can.

        Progress is reported if the work has a name in `what`.
        """
        done = {key: rows for key in tasks if (rows := self.kept(key))}
        left = [(key, task) for key, task in tasks.items() if key not in done]
        report = partial(self.report, what) if what else lambda *_: None
        report(len(done), len(tasks))
        for key, rows in done.items():
            on_rows(key, rows)
        for key, rows in self.completed(work, left, len(left)):
            done[key] = rows
            on_rows(key, rows)
            report(len(done), len(tasks))
        return {key: done[key] for key in tasks}

    def _answers(
        self, work: Work, tasks: Iterable[tuple[str, Task]], count: int
    ) -> Iterable[tuple[str, list[Row] | JobLostError]]:
        workers = min(self.workers, count)
        return performed(work, tasks, self._plugins, workers, self._scheduler) if count else ()


def _failed(rows: list[Row]) -> bool:
    return not rows or "error" in rows[0]
