"""The grid of runs, and the folder that lets a stopped sweep go on."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cache, partial
from importlib.metadata import version
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.markets import InputError
from nashgrid.markets.numerics.processes.messages import JobLostError
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.changes import changed, reading_changes
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.loader import Source
from nashgrid.sim.results.folder import refuse_overwriting, write_folder
from nashgrid.sim.results.results import plain
from nashgrid.sim.results.tables import csv_bytes
from nashgrid.sim.sweeps.task import AGENT, MARKET, RANGE, Plugin, Row, failure, performed, play

_TABLE, _JOURNAL = "sweep.csv", "sweep-runs"
# Every digest holds this version, whichever makes it, so that an upgrade keeps the finished runs.
_FIRST_VERSION = "0.1.0"
_ONLY_FOR_NOTES = ("notes", "ignored_angle_limits")


def sweep(
    scenario: Source,
    values: Mapping[str, Iterable[Any]] | None = None,
    seeds: Iterable[int] | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] = (),
    on_progress: Callable[[int, int], None] | None = None,
    with_range: bool = False,
) -> pd.DataFrame:
    """Run every combination of `values`, by path, and `seeds`. Returns a row for each run and agent.

    With `out`, each finished run is kept there, and is not done again. `workers` is the number of
    local processes, and `scheduler` the address of a Dask cluster to use instead.
    `with_range` adds the figures of both ends of each run's range, such as `low_average_price`.
    """
    shipped = tuple(Plugin.read(Path(path)) for path in plugins)
    base = load_scenario(scenario)
    runs = _combinations(base, values or {}, seeds)
    keys = _keys(base, runs, shipped, with_range)
    journal = Path(out, _JOURNAL) if out is not None else None
    if journal:
        refuse_overwriting(journal.parent, [_TABLE], [_TABLE] * journal.is_dir())
    done = {key: rows for key in keys if journal and (rows := _finished(journal / f"{key}.json"))}

    def record(key: str, answer: list[Row] | JobLostError) -> None:
        rows = failure(answer) if isinstance(answer, JobLostError) else answer
        done[key] = [{"version": _version()} | row for row in rows]
        if journal and not isinstance(answer, JobLostError):
            write_folder(journal, {f"{key}.json": json.dumps(done[key]).encode()})
        if on_progress:
            on_progress(len(done), len(set(keys)))

    def tasks() -> Iterator[tuple[str, dict[str, Any]]]:
        """Scenarios are checked here, where their files are."""
        for key, changes in dict(zip(keys, runs, strict=True)).items():
            if key not in done:
                try:
                    yield key, changed(base, changes).to_dict()
                except InputError as error:
                    record(key, failure(error))

    if on_progress:
        on_progress(len(done), len(set(keys)))
    work = partial(play, with_range=with_range)
    with closing(performed(work, tasks(), shipped, workers, scheduler, with_main=True)) as answers:
        for key, answer in answers:
            record(key, answer)
    table = _table(runs, [done[key] for key in keys])
    if journal:
        write_folder(journal, {})  # it marks the table as a sweep's, even if no run was kept
        write_folder(journal.parent, {_TABLE: csv_bytes(table)})
    return table


def _combinations(
    base: Scenario, values: Mapping[str, Iterable[Any]], seeds: Iterable[int] | None
) -> list[dict[str, Any]]:
    """If no combination is a valid scenario, a path is most likely misspelt, and that is an error."""
    axes = {
        path: plain([own] if isinstance(own, str) else list(own)) for path, own in values.items()
    }
    axes["seed"] = axes.get("seed", [base.seed]) if seeds is None else plain(list(seeds))
    if empty := [path for path, own in axes.items() if not own]:
        raise InputError(f"{empty[0]}: there are no values to sweep")
    limits.within(prod(map(len, axes.values())), limits.RUNS, "runs")
    runs = [dict(zip(axes, chosen, strict=True)) for chosen in product(*axes.values())]
    errors = []
    for changes in runs:
        try:
            changed(base, changes)
        except InputError as error:
            errors.append(error)
        else:
            return runs
    raise errors[0]


@cache
def _version() -> str:
    return version("nashgrid")


def _keys(
    base: Scenario, runs: list[dict[str, Any]], plugins: tuple[Plugin, ...], with_range: bool
) -> list[str]:
    """A name for each run, which changes with anything that it reads, and with nothing else."""
    contents: dict[str, str] = {}

    def content(of_reading: dict[str, Any]) -> str:
        try:
            data = changed(base, of_reading).to_dict()
        except InputError as error:
            data = {"error": str(error)}
        stated = {key: value for key, value in data.items() if key not in _ONLY_FOR_NOTES}
        stated.get("network", {}).pop("coordinates", None)  # only for pictures
        return digest([stated, _FIRST_VERSION, repr(plugins)])

    keys = []
    for changes in runs:
        if (name := repr(of_reading := reading_changes(base, changes))) not in contents:
            contents[name] = content(of_reading)
        keys.append(digest([contents[name], changes, *["range"] * with_range]))
    return keys


def _table(runs: list[dict[str, Any]], answers: list[list[Row]]) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value

    table = pd.DataFrame(
        {"run": number, **{path: cell(value) for path, value in changes.items()}, **row}
        for number, (changes, rows) in enumerate(zip(runs, answers, strict=True), 1)
        for row in rows
    )
    figures = [key for key in AGENT if key in table or not key.startswith("mean_")]
    figures += [key for key in RANGE if key in table]
    last = ["error", "version", *["notes"] * ("notes" in table)]
    columns = ["run", *runs[0], *MARKET, "agent", *figures, *last]
    return table.reindex(columns=columns).astype({"rounds": "Int64"})


def _finished(file: Path) -> list[Row] | None:
    """A kept run, marked with the version that made it. Another version's failure is tried again."""
    rows = [{"version": _FIRST_VERSION} | row for row in kept_rows(file) or ()]
    failed = any(row.get("error") and row["version"] != _version() for row in rows)
    return None if failed else rows


def kept_rows(file: Path) -> list[Row] | None:
    """The rows of a finished run, or None if the file is missing or damaged."""
    try:
        return [dict(row) for row in json.loads(file.read_bytes())]
    except (OSError, ValueError, TypeError):
        return None


def digest(value: Any) -> str:
    """A short name that is equal for equal data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()[:24]
