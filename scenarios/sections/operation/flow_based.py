"""A published table of flow-based limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from nashgrid.scenarios.fields.times import Zone
from nashgrid.scenarios.fields.values import Context, Name
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.tables.library import Timing
from nashgrid.scenarios.files.tables.sheet import bare
from nashgrid.scenarios.importers.tables.named_series import as_values
from nashgrid.scenarios.importers.tables.offers.times import OF_TIME, spans
from nashgrid.scenarios.importers.tables.rows import Rows, RowsFile

_ROUNDING = 1e-9  # of a period


class FlowBasedTable(RowsFile):
    """A row for each limit and time, with its `margin` and a column of factors for each zone."""

    known: ClassVar = ("margin", "name", *OF_TIME)
    date_format: Name | None = None
    stamps: Literal["start", "end"] | None = None
    timezone: Zone | None = None

    def items(self, zones: Sequence[str], context: Context) -> list[Any]:
        """The limits, as series. Where a limit has no row, its margin is endless."""
        columns = [bare(zone) for zone in zones]
        rows = self.rows(["margin", *columns], context, zones)
        figures = np.array([rows.numbers(key, needed=True) for key in (*columns, "margin")]).T
        begin, end = self._periods(rows, context)
        table = pd.DataFrame({"name": rows.texts("name"), "begin": begin, "end": end}).dropna(
            subset="end"
        )
        table = table.fillna({"name": "limit"}).astype({"begin": int, "end": int})
        copy = (
            table.groupby(["name", "begin"]).cumcount() + 1
        )  # as for the two directions of a line
        table["name"] += ("#" + copy.astype(str)).where(copy > 1, "")
        context.count(table.name.nunique() * (len(zones) + 1))
        found = []
        for name, own in table.groupby("name"):
            series = np.tile([*np.zeros(len(zones)), limits.MAGNITUDE], (context.periods, 1))
            for row, first, last in zip(own.index, own.begin, own.end, strict=True):
                series[first:last] = figures[row]
            *factors, margin = map(as_values, series.T)
            found.append(
                {"name": name, "factors": dict(zip(zones, factors, strict=True)), "margin": margin}
            )
        rows.note_unused()
        return found

    def _periods(self, rows: Rows, context: Context) -> Any:
        """The first period of each row, and the first after it. With no times, a row always holds."""
        if not any(key in rows for key in OF_TIME):
            return np.tile([[0.0], [context.periods]], len(rows))
        ends = spans(rows, Timing(None, self.date_format, self.stamps, self.timezone), context)
        ends = ends.clip(0, context.periods)
        for row in np.flatnonzero((np.abs(ends - ends.round()) > _ROUNDING).any(axis=0)).tolist():
            raise rows.fault(row, "time", "it holds for part of a period: shorten `period_minutes`")
        return ends.round()
