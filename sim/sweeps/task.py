"""One run of a sweep. It carries all that it needs, so that any machine with nashgrid can do it."""

import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from nashgrid.markets.errors import in_words
from nashgrid.markets.numerics.cores import as_finished, cores
from nashgrid.markets.numerics.processes.messages import JobLostError
from nashgrid.sim.plugins import load_plugin
from nashgrid.sim.results.results import plain
from nashgrid.sim.runner import run

Row = dict[str, Any]
Work = Callable[[dict[str, Any]], list[Row]]  # a module's function, so that it can be pickled
MARKET = ("status", "rounds", "average_price", "production_cost", "welfare", "unserved_mwh")
AGENT = (
    "kind",
    "strategy",
    "profit",
    "expected_profit",
    "regret",
    "allowance",
    "mean_profit",
    "mean_regret",
)
_AT_EACH_END = ("status", "average_price", "welfare", "unserved_mwh", "profit", "regret")
RANGE = tuple(f"{end}_{key}" for end in ("low", "high") for key in _AT_EACH_END)
_loading = threading.Lock()
_loaded: dict[tuple["Plugin", ...], tempfile.TemporaryDirectory[str]] = {}


@dataclass(frozen=True)
class Plugin:
    """A plug-in's file, and then those beside it that it imports, each with its content."""

    files: tuple[tuple[str, bytes], ...]

    @classmethod
    def read(cls, path: Path) -> "Plugin":
        """Load the plug-in here, to learn what it imports."""
        load_plugin(path)
        home = path.resolve().parent
        own = [file for file in _modules_in(home).values() if file != path.resolve()]
        files = (path.resolve(), *sorted(own))
        return cls(tuple((file.relative_to(home).as_posix(), file.read_bytes()) for file in files))


def performed(
    work: Work,
    tasks: Iterable[tuple[str, dict[str, Any]]],
    plugins: tuple[Plugin, ...],
    workers: int | None,
    scheduler: str | None,
    with_main: bool = False,
) -> Generator[tuple[str, list[Row] | JobLostError], None, None]:
    """Each task's key and rows as it ends, or the error if it killed every process that tried it."""
    here = not scheduler and (workers or cores()) == 1  # where the plug-ins are loaded already
    return as_finished(
        partial(_perform, work, () if here else plugins),
        tasks,
        workers,
        scheduler,
        if_lost=_as_answer,
        fresh=bool(plugins),
        with_main=with_main,
    )


def _as_answer(error: JobLostError) -> list[Row] | JobLostError:
    return error


def _perform(work: Work, plugins: tuple[Plugin, ...], task: dict[str, Any]) -> list[Row]:
    """The rows that `work` makes of a task, or one row with the error."""
    try:
        if plugins:
            _install(plugins)
        return work(task)
    except Exception as error:
        return failure(error)


def play(scenario: dict[str, Any], with_range: bool = False) -> list[Row]:
    """A row for each agent. The figures of an end of the range have its name before theirs."""
    summary = run(scenario, with_range=with_range).summary
    market = {key: summary[key] for key in MARKET}
    market |= {"notes": " ".join(summary["notes"])} if summary["notes"] else {}
    rows = [
        market | {"agent": name} | {key: own[key] for key in AGENT if key in own}
        for name, own in summary["agents"].items()
    ]
    for end, own in summary.get("range", {}).items():
        for row in rows:
            figures = own | own["agents"][row["agent"]]
            row |= {f"{end}_{key}": figures[key] for key in _AT_EACH_END}
    return list(plain(rows))


def failure(error: BaseException) -> list[Row]:
    """The row of a run that failed."""
    return [
        {
            "status": "error",
            "error": in_words(error),
        }
    ]


def _install(plugins: tuple[Plugin, ...]) -> None:
    """A worker may outlive a sweep, so an earlier sweep's plug-ins make way."""
    with _loading:
        if plugins in _loaded:
            return
        while _loaded:
            with _loaded.popitem()[1] as old:
                for home in Path(old).resolve().iterdir():
                    for name in _modules_in(home):
                        del sys.modules[name]
        folder = tempfile.TemporaryDirectory(prefix="nashgrid-")
        for number, plugin in enumerate(plugins):
            paths = [Path(folder.name, str(number), name) for name, _ in plugin.files]
            for path, (_, content) in zip(paths, plugin.files, strict=True):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            load_plugin(paths[0])
        _loaded[plugins] = folder


def _modules_in(home: Path) -> dict[str, Path]:
    """The Python modules that were imported by way of a folder."""
    found = {}
    for name, module in list(sys.modules.items()):
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str):
            stem = home.joinpath(*name.split("."))
            if Path(file) in (stem.with_name(f"{stem.name}.py"), stem / "__init__.py"):
                found[name] = Path(file)
    return found
