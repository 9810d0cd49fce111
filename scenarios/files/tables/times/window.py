"""Cut a time-stamped table to a run's periods: finer rows are averaged, and coarser ones held."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.files.clock import Clock
from nashgrid.scenarios.files.tables.table import Table
from nashgrid.scenarios.files.tables.times.spellings import HOUR, MINUTE
from nashgrid.scenarios.files.tables.times.stamps import Stamps
from nashgrid.scenarios.files.tables.times.timeline import timeline, wall_time

_ASK_FOR_ZONE = ". If the clocks change here, give the scenario a `timezone`"
_ASK_FOR_FIXED_ZONE = (
    ". If the file keeps one offset all year, add it beside `csv`: `timezone: UTC+1`"
)


class Window:
    """The rows that a run needs. A repeated time is refused, and so are gaps unless `gaps` is set."""

    def __init__(
        self,
        table: Table,
        stamps: Stamps,
        zone: tzinfo | None,
        clock: Clock,
        periods: int,
        gaps: bool = False,
    ) -> None:
        assert clock.start
        self._table, self._stamps = table, stamps
        self._zone = clock.zone or _zone_near(clock.start, stamps) or zone
        self.notes = []
        if self._zone and not clock.zone:
            self.notes.append(
                f"the scenario has no `timezone`, so `start` is taken as {self._zone}"
            )
        period = clock.period_minutes * MINUTE
        first = clock.start.replace(tzinfo=clock.start.tzinfo or self._zone or UTC).timestamp()
        edges = int(first) + period * np.arange(periods + 1)

        self._line = line = timeline(stamps, zone or self._zone, period)
        inside = (line.end > edges[0]) & (line.begin < edges[-1])
        rows, begin, end = line.rows[inside], line.begin[inside], line.end[inside]
        self.rows = tuple(rows.tolist())
        self.hours = (end - begin) / HOUR  # of each of the rows
        self.spans = (np.array([begin, end]) - edges[0]) / period  # in periods from the start
        self._begins = dict(zip(self.rows, begin.tolist(), strict=True))
        if len(twice := np.flatnonzero(np.diff(begin) == 0)):
            raise InputError(
                f"{table.place(rows[twice[0] + 1])}: {self._words(begin[twice[0]])} is given twice"
                + (_ASK_FOR_ZONE if not self._zone else "")
            )
        reached = np.r_[edges[0], end]
        missing = np.flatnonzero(np.r_[begin, edges[-1]] > reached)
        if len(missing) and not (gaps and len(rows)):
            raise InputError(self._gap(int(reached[missing[0]])))
        span = stamps.wall[np.isin(stamps.rows, rows)]
        if left := [row for row, wall in line.skipped.items() if span.min() < wall < span.max()]:
            skipped = wall_time(line.skipped[left[0]])
            self.notes.append(
                f"the hour from {skipped:%Y-%m-%d %H:%M}, which the clocks skip, is left out"
            )

        cuts = np.union1d(edges, np.r_[begin, reached[missing]].clip(edges[0], edges[-1]))
        self._row_of = np.searchsorted(begin, cuts[:-1], "right") - 1
        self._covered = (self._row_of >= 0) & (cuts[:-1] < end[self._row_of])
        self._firsts, self._shares = np.searchsorted(cuts, edges[:-1]), np.diff(cuts) / period

    def when(self, row: int) -> str:
        """The time of a row, for a message."""
        return self._words(self._begins[row])

    def means(self, values: Floats) -> Floats:
        """Each period's mean over time, from a value for each of `rows`. A gap makes it NaN."""
        pieces = np.where(self._covered, values[self._row_of], np.nan)
        low, high = (end.reduceat(pieces, self._firsts) for end in (np.minimum, np.maximum))
        return np.clip(np.add.reduceat(pieces * self._shares, self._firsts), low, high)

    def _words(self, instant: int) -> str:
        time = datetime.fromtimestamp(instant, self._zone) if self._zone else wall_time(instant)
        return time.isoformat(" ", "minutes")

    def _gap(self, instant: int) -> str:
        table, line = self._table, self._line
        cause = f"{table.label}: no row covers {self._words(instant)}"
        if len(line.rows) and not line.begin[0] <= instant < line.end[-1]:
            span = f"{self._words(line.begin[0])} to {self._words(line.end[-1])}"
            return f"{cause}. The rows run from {span}"
        before = int(line.rows[line.begin <= instant][-1]) if len(line.rows) else -1
        if before + 1 < len(table.rows) and before + 1 not in self._stamps.rows:
            cell = table.peek(self._stamps.columns[0], (before + 1,))[0]
            return f"{cause}. No time can be read from '{cell[:40]}' in {table.place(before + 1)}"
        if self._zone:
            repeated = datetime.fromtimestamp(instant, self._zone).fold
            return cause + _ASK_FOR_FIXED_ZONE * repeated
        return cause + _ASK_FOR_ZONE * (wall_time(instant).isoweekday() == 7)


def _zone_near(start: datetime, stamps: Stamps) -> tzinfo | None:
    """The offset of the stamp that is nearest to `start`, if it has one."""
    nearest = np.abs(stamps.wall - start.replace(tzinfo=UTC).timestamp()).argmin()
    offset = stamps.offset[nearest]
    return None if np.isnan(offset) else timezone(timedelta(seconds=offset))
