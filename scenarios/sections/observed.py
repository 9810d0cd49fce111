"""The section of a scenario that holds what really happened. Only a back-test reads it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from nashgrid.markets import InputError
from nashgrid.markets.errors import listed, unknown
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.fields.values import Column, Context, Fault, SeriesFile, Spec, numbers_in
from nashgrid.scenarios.files.tables.cells import folded

Measured = list[float | None]  # a value for each period, or None in a gap


class MeasuredFile(SeriesFile):
    """A table of measured series, with a column for each name. Rows and cells may be missing."""

    may_have_gaps: ClassVar = True


class MeasuredColumn(Column):
    """One column of such a table."""

    may_have_gaps: ClassVar = True


def _as_it_is(value: Any) -> Any:
    return value


_One = float | Measured | MeasuredColumn
_ByName = MeasuredFile | dict[str, _One]


class ObservedSpec(Spec):
    """`prices` are one series, or one for each bus or zone. `output` is by fuel, owner or plant."""

    prices: Annotated[
        Measured | dict[str, Measured],
        PlainValidator(_as_it_is, json_schema_input_type=_One | _ByName),
        PlainSerializer(_as_it_is),
    ]
    output: Annotated[
        dict[str, Measured],
        PlainValidator(_as_it_is, json_schema_input_type=_ByName),
        PlainSerializer(_as_it_is),
    ] = Field(default_factory=dict)

    def read(
        self, places: Sequence[str], producers: Sequence[str], context: Context
    ) -> ObservedSpec:
        """The same with its files taken in. `places` have prices, and `producers` have output."""
        found: dict[str, Any] = {}
        for key, written in ((key, own) for key, own in self if key == "prices" or own):
            try:
                if key == "output":
                    found[key] = _by_name(written, producers, "fuel, owner or plant", context, True)
                elif isinstance(written, Mapping) and "column" not in written:
                    found[key] = _by_name(written, places, "bus or zone", context, False)
                else:
                    found[key] = _series(written, context, False)
            except InputError as error:
                raise Fault(str(error), key, *getattr(error, "place", ())) from None
        return self.model_copy(update=found)


def _series(written: Any, context: Context, power: bool) -> Measured:
    if isinstance(written, Mapping) and "csv" in written:
        file = MeasuredColumn.model_validate(written)
        return _with_gaps(file.values(*file.place(context), context, power=power))
    if not isinstance(written, Iterable) or isinstance(written, str | Mapping):
        values = numbers_in(written, context, timed=True)
        return _with_gaps(np.broadcast_to(values, context.periods))
    items = list(written)
    gaps = [item is None or item != item for item in items]
    filled = [0.0 if gap else item for gap, item in zip(gaps, items, strict=True)]
    return _with_gaps(np.where(gaps, np.nan, numbers_in(filled, context, timed=True)))


def _by_name(
    written: Any, names: Sequence[str], what: str, context: Context, power: bool
) -> dict[str, Measured]:
    if not isinstance(written, Mapping) or not written:
        raise InputError(f"a file is needed here, as in {{csv: FILE}}, or a series for each {what}")
    by_letters = {folded(name): name for name in reversed(names)}
    if "csv" in written:
        return _columns(MeasuredFile.model_validate(written), by_letters, what, context, power)
    found = {}
    for key, series in written.items():
        if not (name := key if key in names else by_letters.get(folded(str(key)))):
            raise Fault(unknown(what, str(key), names), key)
        try:
            found[name] = _series(series, context, power)
        except InputError as error:
            raise Fault(str(error), key, *getattr(error, "place", ())) from None
    return found


def _columns(
    file: MeasuredFile, names: Mapping[str, str], what: str, context: Context, power: bool
) -> dict[str, Measured]:
    try:
        table = file.table(list(names.values())[::-1], context, loosely=True)
    except InputError as error:
        raise InputError(f"{error}. Each column must name a {what}, or `column` one") from None
    places = {table.find(name, with_any_unit=True): name for name in names.values()}
    found = {
        places[place]: _with_gaps(file.values(table, place, context, power=power))
        for place in range(len(table.names))
        if place in places
    }
    used = {*places, *context.library.time_columns(table)}
    if spare := [name for place, name in enumerate(table.names) if name and place not in used]:
        context.library.note(table, f"these columns name no {what}: {listed(spare)}")
    return found


def _with_gaps(values: Floats) -> Measured:
    return [None if value != value else value for value in values.tolist()]
