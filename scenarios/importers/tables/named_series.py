"""A series for each of several names: the columns of one or more files, or a mapping."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from nashgrid.markets import InputError
from nashgrid.markets.errors import listed
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.fields.values import (
    Column,
    Context,
    Fault,
    SeriesFile,
    context_of,
    holds_mw,
    numbers_in,
)
from nashgrid.scenarios.files.tables.cells import folded
from nashgrid.scenarios.files.tables.table import Table
from nashgrid.scenarios.importers.tables.rows import MOST_NAMED


class NamedSeries:
    """Names match in any letter case. With `power`, a series in kW, MWh or the like becomes MW."""

    def __init__(self, written: Any, context: Context, power: bool = False) -> None:
        parts = written if isinstance(written, list) else [written]
        if not parts or not all(isinstance(part, Mapping) for part in parts):
            raise InputError(
                "a file is needed here, as in {csv: FILE}, or a list of files, or a series for each name"
            )
        self._context, self._power = context, power
        self._files = [SeriesFile.model_validate(part) for part in parts if "csv" in part]
        self._given: dict[str, Floats] = {}
        self._in_mw: set[str] = set()
        for name, series in (own for part in parts if "csv" not in part for own in part.items()):
            try:
                self._given[str(name)] = np.array(numbers_in(series, context, True, power))
            except InputError as error:
                raise Fault(str(error), name) from None
            if isinstance(series, Mapping):
                file = Column.model_validate(series)
                if file.measure(*file.place(context)):
                    self._in_mw.add(folded(str(name)))

    def is_in_mw(self, name: str) -> bool:
        """Whether a series that has been read states a unit of power or energy, and so is no share."""
        return folded(name) in self._in_mw

    def of(self, names: Iterable[str], what: str | None = None) -> dict[str, Floats]:
        """The series of those of the `names` that have one.

        With `what`, which says what the names are, a note lists the series that none of them has.
        """
        wanted = list(dict.fromkeys(names))
        given, keys = {folded(name): own for name, own in self._given.items()}, map(folded, wanted)
        found = {name: given[key] for name, key in zip(wanted, keys, strict=True) if key in given}
        taken = set(map(folded, found))
        if what and (spare := [name for name in self._given if folded(name) not in taken]):
            note = f"These series name no {what}, and are not used: {listed(spare)}."
            self._context.notes.append(note)
        for file in self._files if wanted else ():
            table = file.table(wanted, self._context, loosely=self._power)
            for name, series in self._columns(file, table, wanted, what).items():
                if name in found:
                    raise InputError(f"{table.label}: the series of '{name}' is given twice")
                found[name] = series
        return found

    def _columns(
        self, file: SeriesFile, table: Table, wanted: list[str], what: str | None
    ) -> dict[str, Floats]:
        context, found, used = self._context, {}, set()
        for name in wanted:
            if (place := table.find(name, with_any_unit=self._power)) is not None:
                found[name] = file.values(table, place, context, power=self._power)
                used.add(place)
                if file.measure(table, place):
                    self._in_mw.add(folded(name))
        used |= context.library.time_columns(table)
        used |= {table.find(header) or 0 for header in (*file.where, *file.unless)}
        spare = [name for place, name in enumerate(table.names) if name and place not in used]
        if what and spare:
            words = f"these columns name no {what}, and are not used: {listed(spare, MOST_NAMED)}"
            context.library.note(table, words)
        return found


def as_values(series: Floats | float) -> Floats | float:
    """A series as a scenario's data: one number, if it does not vary."""
    array = np.asarray(series, float)
    return float(array.flat[0]) if array.min() == array.max() else array


def _named_series(written: Any, info: ValidationInfo) -> NamedSeries:
    return NamedSeries(written, context_of(info), holds_mw(info.field_name))


_ByName = dict[str, float | list[float] | Column]
SeriesByName = Annotated[
    NamedSeries,
    PlainValidator(
        _named_series, json_schema_input_type=SeriesFile | _ByName | list[SeriesFile | _ByName]
    ),
]
