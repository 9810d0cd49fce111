"""The results of a run, in memory and as a folder."""

import json
import math
from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.sim.results.folder import Content, refuse_overwriting, write_folder
from nashgrid.sim.results.scenario_files import SERIES, ScenarioFiles
from nashgrid.sim.results.stored_tables import Stored, Tables, unloaded, write_csv, write_parquet
from nashgrid.sim.results.tables import read_table

FORMAT = 1
Format = Literal["csv", "parquet"]
_WRITERS = {"csv": write_csv, "parquet": write_parquet}
_SUMMARY, _SCENARIO = "summary.json", "scenario.yaml"
REPORT, REPORT_MARK = "report.html", "<!doctype html><!-- nashgrid report -->"
_ALWAYS = ("prices", "dispatch", "flows", "offers", "rounds", "settlement", "competitive_prices")


class Results:
    """`summary` is the content of `summary.json`, and `tables` has a DataFrame for each CSV file.

    A table is also an attribute: `results.prices`, `results.dispatch` and so on.
    """

    def __init__(
        self,
        summary: dict[str, Any],
        tables: dict[str, pd.DataFrame],
        scenario: Callable[[], str],
    ) -> None:
        self.summary: dict[str, Any] = summary | {"tables": list(tables)}
        self.tables = tables
        self._scenario = scenario

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in self.__dict__.get("tables", ()):
            raise AttributeError(f"the results have no table or attribute {name!r}")
        return self.tables[name]

    def __repr__(self) -> str:
        return f"<Results of {self.summary['scenario']}: {self.status}; {', '.join(self.tables)}>"

    @property
    def status(self) -> str:
        """How the run ended."""
        return str(self.summary["status"])

    @property
    def agents(self) -> pd.DataFrame:
        """The summary's figures with a row for each agent."""
        return pd.DataFrame.from_dict(self.summary["agents"], orient="index").rename_axis("agent")

    def save(self, folder: str | Path, format: Format = "csv") -> None:
        """Write the result folder. It replaces earlier results there, and no other file."""
        files = self._contents(format)
        write_folder(Path(folder), files, check_destination(Path(folder), list(files)))

    @classmethod
    def load(cls, folder: str | Path) -> "Results":
        """Read a result folder back. Tables in Parquet are read only when they are asked for."""
        folder = Path(folder)
        summary = _read_summary(folder)
        names, ending = summary["tables"], summary.pop("tables_as", "csv")
        try:
            if ending == "parquet":
                tables: Any = Tables(
                    {name: Stored.in_file(folder / f"{name}.parquet") for name in names}
                )
            else:
                tables = {name: read_table(folder / f"{name}.csv") for name in names}
            text = (folder / _SCENARIO).read_text(encoding="utf-8")
        except (OSError, ValueError) as error:
            raise InputError(f"{folder}: the results are not whole: {error}") from None
        return cls(summary, tables, ScenarioFiles(folder) if ending == "parquet" else text.__str__)

    def files(self) -> dict[str, bytes]:
        """The content of each file of the result folder, by name."""

        def whole(content: Content) -> bytes:
            if not isinstance(content, bytes):
                content(file := BytesIO())
                return file.getvalue()
            return content

        return {name: whole(content) for name, content in self._contents("csv").items()}

    def _contents(self, format: Format) -> dict[str, Content]:
        if format not in _WRITERS:
            raise InputError(unknown("format", str(format), _WRITERS))
        stated = self.summary | ({} if format == "csv" else {"tables_as": format})
        summary = json.dumps(plain(stated), indent=2, ensure_ascii=False) + "\n"
        files: dict[str, Content] = {
            f"{name}.{format}": partial(_WRITERS[format], table)
            for name, table in unloaded(self.tables).items()
        }
        if format == "parquet" and isinstance(self._scenario, ScenarioFiles):
            return files | self._scenario.packed() | {_SUMMARY: summary.encode()}
        return files | {_SCENARIO: self._scenario().encode(), _SUMMARY: summary.encode()}


def check_destination(folder: Path, names: list[str] | None = None) -> list[str]:
    """Refuse to overwrite a file that is not an earlier result. Returns those that are."""
    try:
        summary = _read_summary(folder)
        earlier = _file_names(summary["tables"], summary.get("tables_as", "csv"))
    except InputError:
        earlier = []
    refuse_overwriting(folder, names or _file_names(list(_ALWAYS)), earlier)
    return earlier + [REPORT] * is_report(folder / REPORT)


def is_report(file: Path) -> bool:
    """Whether a file is a report that nashgrid wrote."""
    try:
        with file.open("rb") as content:
            return content.read(len(REPORT_MARK)) == REPORT_MARK.encode()
    except OSError:
        return False


def _file_names(tables: list[str], ending: str = "csv") -> list[str]:
    return [
        _SUMMARY,
        _SCENARIO,
        *[SERIES] * (ending == "parquet"),
        *(f"{name}.{ending}" for name in tables),
    ]


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / _SUMMARY
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        written, known = summary["format"], all(name.isidentifier() for name in summary["tables"])
        known &= summary.get("tables_as", "csv") in _WRITERS
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        written, known = FORMAT, False
    if written != FORMAT:
        raise InputError(f"{path}: this nashgrid reads results of format {FORMAT}, not {written}")
    if not known:
        raise InputError(f"{path}: this is not the summary of a nashgrid run")
    return dict(summary)


def plain(value: Any) -> Any:
    """The value in JSON's own types, which have no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)
