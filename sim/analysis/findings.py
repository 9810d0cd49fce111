"""What `assess` or `compare` found, in memory and as a folder."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.sim.results.folder import Content, refuse_overwriting, write_folder
from nashgrid.sim.results.results import FORMAT, REPORT, plain
from nashgrid.sim.results.stored_tables import write_csv

_SUMMARY = "summary.json"


class Findings:
    """`summary` is the content of `summary.json`, and `tables` has a DataFrame for each CSV file.

    A table is also an attribute, as in `findings.firms`.
    """

    def __init__(
        self,
        summary: dict[str, Any],
        tables: dict[str, pd.DataFrame],
        page: Callable[["Findings"], str],
        scenarios: dict[str, Callable[[], str]],
    ) -> None:
        self._page, self._scenarios = page, scenarios
        files = [*(f"{name}.csv" for name in tables), *scenarios, REPORT, _SUMMARY]
        self.summary: dict[str, Any] = {"format": FORMAT, **summary, "files": files}
        self.tables = tables

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in self.__dict__.get("tables", ()):
            raise AttributeError(f"the findings have no table or attribute {name!r}")
        return self.tables[name]

    def __repr__(self) -> str:
        return f"<Findings of {self.summary['analysis']}: {', '.join(self.tables)}>"

    def save(self, folder: str | Path) -> None:
        """Write the tables, summary and page. They replace earlier findings, and no other file."""
        earlier = check_destination(Path(folder), self.summary["files"])
        texts = {name: written() for name, written in self._scenarios.items()}
        texts[REPORT] = self._page(self)
        texts[_SUMMARY] = json.dumps(plain(self.summary), indent=2, ensure_ascii=False) + "\n"
        files: dict[str, Content] = {
            f"{name}.csv": partial(write_csv, table) for name, table in self.tables.items()
        }
        write_folder(Path(folder), files | {n: text.encode() for n, text in texts.items()}, earlier)


def check_destination(folder: Path, names: Iterable[str]) -> list[str]:
    """Refuse to overwrite a file that earlier findings did not write. Returns those that they did."""
    try:
        summary = json.loads((folder / _SUMMARY).read_bytes())
        listed = summary["files"] if summary["analysis"] else []
        earlier = [file.name for file in folder.iterdir() if file.name in listed]
    except (OSError, ValueError, LookupError, TypeError):
        earlier = []
    refuse_overwriting(folder, [_SUMMARY, REPORT, *names], earlier)
    return earlier
