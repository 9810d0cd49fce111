"""CSV files that keep names as text, in a spreadsheet and on the way back."""

import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import pandas as pd

from nashgrid.markets.trade.labels import Labels

_NAMES = (
    "agent asset bus buyer case direction from_bus line outage product seller side to_bus type zone"
)
NAME_COLUMNS = frozenset(_NAMES.split())
# A spreadsheet runs a cell that starts with one of these, unless it is a plain number.
_RISKY = r"^(?![-+]?[0-9]+(?:\.[0-9]+)?$)(?=\s*[-=+@'])"


def with_times(
    tables: dict[str, pd.DataFrame], times: Sequence[datetime] | None
) -> dict[str, pd.DataFrame]:
    """The tables with a `time` after each `period`: when it begins, as ISO text.

    Text reads back as it was written, even where a clock change gives one column two offsets.
    """
    if not times:
        return tables
    periods = pd.RangeIndex(1, len(times) + 1)
    texts = [*(time.isoformat(" ") for time in times), None]  # the last is for any other period
    timed = dict(tables)
    for name, table in tables.items():
        if "period" in table and "time" not in table:
            timed[name] = table = table.copy(deep=False)
            column = Labels(texts, periods.get_indexer(table.period)).column()
            table.insert(table.columns.get_loc("period") + 1, "time", column)
    return timed


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as UTF-8, with an apostrophe before any text that would run as a formula."""
    texts = {
        column: table[column].map(_guards(table[column]))
        for column in table
        if not pd.api.types.is_numeric_dtype(table[column])
    }
    return str(table.assign(**texts).to_csv(index=False, lineterminator="\n")).encode()


def read_table(path: Path) -> pd.DataFrame:
    """A table that `csv_bytes` wrote."""
    header = pd.read_csv(path, nrows=0).columns
    names = [column for column in header if column in NAME_COLUMNS]
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(names, str),
        keep_default_na=False,
        na_values={column: [""] for column in header if column not in names},
    )
    return table.assign(**{column: table[column].str.removeprefix("'") for column in names})


def _guards(column: pd.Series) -> dict[object, object]:
    return {v: re.sub(_RISKY, "'", v) if isinstance(v, str) else v for v in column.unique()}


def csv_cell(value: object) -> str:
    """One value, as `csv_bytes` writes it."""
    if not isinstance(value, str):
        return "" if value != value else repr(value)
    text = re.sub(_RISKY, "'", value)
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\n\r]', text) else text
