"""The kinds of value in a scenario, and the base of its sections."""

import hashlib
import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from nashgrid.markets import InputError, Network, Rules
from nashgrid.markets.errors import unknown
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.scenarios.fields.times import Zone
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.clock import Clock
from nashgrid.scenarios.files.parquet import parquet_column
from nashgrid.scenarios.files.tables.cells import tidy
from nashgrid.scenarios.files.tables.library import Library, Timing
from nashgrid.scenarios.files.tables.measures import (
    Measure,
    known_measure,
    measure_in,
    measure_named,
)
from nashgrid.scenarios.files.tables.table import Table
from nashgrid.scenarios.files.text import SEAL, read_text

_OF_POWER = (
    "inflow inflows profile profiles load_profile areas availability max_import max_export "
    "limit limits reverse_limit reverse_limits"
)


@dataclass(frozen=True)
class Origin:
    """A scenario's data as written, its name in messages, its folder and the changes since."""

    written: Mapping[str, Any]
    source: str
    folder: Path
    changes: Mapping[str, Any] = field(default_factory=dict)


@dataclass
class Context:
    """What the rest of a scenario is checked against."""

    folder: Path
    periods: int = 1
    seed: int = 0
    rules: Rules = field(default_factory=Rules)
    network: Network = field(default_factory=Network)
    notes: list[str] = field(default_factory=list)
    ignored_angle_limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    blocks: int = 0
    origin: Origin | None = None
    clock: Clock = field(default_factory=Clock)
    second_market: str | None = None  # the key that asks for one
    has_snapshots: bool = False  # of a PyPSA network, from which another window may be cut
    losses: bool = False  # are to be cut from resistances, which importers otherwise leave out
    # What an imported grid offers: each column of its buses, and the line in each row of mpc.branch.
    bus_columns: dict[str, Callable[[], dict[str, str]]] = field(default_factory=dict)
    branch_rows: list[str | None] | None = None
    reserves: Sequence[str] = ()  # the names of the market's products
    imported_reserves: Callable[[], list[Any]] | None = None  # to call once the periods are known
    _texts: dict[tuple[str, str | None], str] = field(default_factory=dict)
    _lists: dict[bytes, list[float]] = field(default_factory=dict)
    _buses: dict[str, str] = field(default_factory=dict)

    def count(self, blocks: int) -> None:
        """Count some more blocks against the limit, before their series are built."""
        self.require_room(blocks)
        self.blocks += blocks

    def require_room(self, blocks: int) -> None:
        """Refuse a scenario that some more blocks would take past the limit."""
        if (size := (self.blocks + blocks) * self.periods) > limits.BLOCK_PERIODS:
            self.blocks += blocks  # so that whatever follows is refused unread
            raise TooLarge(
                f"{size:,} blocks x periods is more than the limit of {limits.BLOCK_PERIODS:,}. "
                f"A store counts as {limits.BLOCKS_IN_A_STORE} blocks, and a contract as one"
            )

    def as_list(self, series: Floats) -> list[float]:
        """Equal series, such as the costs of like plants over a year, share their numbers."""
        if (key := hashlib.sha256(series.tobytes()).digest()) not in self._lists:
            self._lists[key] = series.tolist()
        return self._lists[key].copy()

    def bus_named(self, name: str) -> str:
        """A bus as it was first spelt, since names that look alike may differ in their spaces."""
        return self._buses.setdefault(tidy(name), name)

    @property
    def origin_if_needed(self) -> Origin | None:
        """The origin, if tables were read from it, now or before it was changed."""
        read = self.library.was_used or self.has_snapshots
        return self.origin if self.origin and (read or self.origin.changes) else None

    def path(self, name: str) -> Path:
        """Where a file that the scenario names lies. A sealed folder is searched by name alone."""
        path = Path(name.replace("\\", "/"))
        if (self.folder / SEAL).exists():
            return self.folder / (path.name if path.name.strip(".") else SEAL)
        return self.folder / path

    @cached_property
    def library(self) -> Library:
        """The tables read so far."""
        return Library(self.notes)

    def read(self, name: str, encoding: str | None = None) -> tuple[str, Path]:
        """The text and path of a file that the scenario names."""
        path = self.path(name)
        if (name, encoding) not in self._texts:
            self._texts[name, encoding] = read_text(path, self.notes, encoding)
        return self._texts[name, encoding], path


def context_of(info: ValidationInfo) -> Context:
    """The context that a validator runs in."""
    assert isinstance(info.context, Context)
    return info.context


class Fault(InputError):
    """An error at `place`, a path of keys and positions below the value being checked."""

    def __init__(self, cause: str, *place: str | int) -> None:
        super().__init__(cause)
        self.place = place


class TooLarge(InputError):
    """A scenario is past its limit of size. All that follows the first such error repeats it."""


class Spec(BaseModel):
    """A section of a scenario. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    hint = " Write decimals with a point." if str(key).isdigit() else ""
                    advice = "`nashgrid schema` prints all the keys."
                    raise Fault(unknown("key", str(key), known, advice) + hint, key)
        return data


class TimedSpec(Spec):
    """A section that states figures for an hour or a MWh, and builds them for one period."""

    _hours: float = PrivateAttr(1.0)

    @model_validator(mode="after")
    def _timed(self, info: ValidationInfo) -> Self:
        if info.context and info.context.rules.hours != 1:
            self._hours = info.context.rules.hours
        return self

    @property
    def hours(self) -> float:
        """The length of a period."""
        return self._hours


def distinct(names: Iterable[str], what: str, *place: str | int) -> None:
    """Refuse a name that is used twice."""
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        if seen[name]:
            raise Fault(f"two {what} are named '{name}'", *place, *([position] if place else []))
        seen[name] += 1


def at_most(limit: int, what: str) -> AfterValidator:
    """A check of a count against one of the `limits`."""

    def check(count: int) -> int:
        limits.within(count, limit, what)
        return count

    return AfterValidator(check)


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("a name is needed here")
    name = unicodedata.normalize("NFC", str(value)).strip()
    if not name or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError("a name cannot be empty or hold control characters")
    return name


def _number(value: Any) -> float:
    try:
        if isinstance(value, bool):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        hint = "; write decimals with a point" if isinstance(value, str) and "," in value else ""
        found = "nothing" if value is None else f"'{str(value)[:40]}'"
        raise InputError(f"a number is needed here, but found {found}{hint}") from None
    if not math.isfinite(number):
        raise InputError(f"a finite number is needed here, but found '{value}'")
    if abs(number) > limits.MAGNITUDE:
        raise InputError(f"{number:g} is past the limit of {limits.MAGNITUDE:,.0f}")
    return number


def _without_dust(number: float) -> float:
    """Rounding in the user's own tools leaves numbers such as -1e-14 for nothing."""
    return 0.0 if -MW_DUST <= number < 0 else number


def _amount(value: Any) -> float:
    return _without_dust(_number(value))


Name = Annotated[str, BeforeValidator(_name, json_schema_input_type=str | float)]
Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(_amount)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Names = Annotated[
    list[Name],
    Field(min_length=1),
    BeforeValidator(_as_list, json_schema_input_type=str | float | list[str | float]),
]
MeasureName = Annotated[str, AfterValidator(known_measure)]


def holds_mw(key: str | None) -> bool:
    """Whether a key's series is of MW, so that a file's kW or MWh are converted for it."""
    return str(key).split("_")[-1] == "mw" or key in _OF_POWER.split()


class TableFile(Spec):
    """A CSV file, or a sheet of an .xlsx workbook. `where` and `unless` pick rows by their cells."""

    csv: Name
    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    where: dict[Name, Names] = Field(default_factory=dict)
    unless: dict[Name, Names] = Field(default_factory=dict)

    def table(self, wanted: Sequence[str], context: Context, loosely: bool = False) -> Table:
        """The table that has the `wanted` columns, or some of them."""
        path, library = context.path(self.csv), context.library
        table = library.table(path, wanted, self.encoding, self.sheet, loosely)
        return library.picked(table, self.where, self.unless)


class SeriesFile(TableFile):
    """A table with a row for each period or with time stamps. Its numbers are times `scale`."""

    unit_may_end_header: ClassVar = False  # where headers are names, `Solar 5 MW` is one
    may_have_gaps: ClassVar = False  # which then are NaN
    scale: Number = 1.0
    measured_in: MeasureName | None = None
    time_column: Name | None = None
    date_format: Name | None = None
    stamps: Literal["start", "end"] | None = None
    timezone: Zone | None = None

    def measure(self, table: Table, column: int) -> Measure | None:
        """The unit to convert a column of power from. A `scale` stands in for that of the header."""
        if self.measured_in:
            return measure_named(self.measured_in)
        return None if "scale" in self.model_fields_set else self._of_header(table, column)

    def values(
        self, table: Table, column: int, context: Context, timed: bool = True, power: bool = False
    ) -> Floats:
        """One of its columns, in MW if it is of `power`. Unless `timed`, rows need not be periods."""
        with np.errstate(all="ignore"):  # what overflows is refused below
            values = self.scale * self._converted(table, column, context, timed, power)
        source = f"the column '{table.names[column]}' of {table.label}"
        if timed and len(values) != context.periods:
            advice = ". To cut out a window, the scenario needs a `start` and the file time stamps"
            raise InputError(
                f"{source} has {len(values)} values, but `periods` is {context.periods}"
                + advice * (len(values) > context.periods)
            )
        if not ((np.abs(values) <= limits.MAGNITUDE) | np.isnan(values) & self.may_have_gaps).all():
            raise InputError(f"{source} goes past the limit of {limits.MAGNITUDE:,.0f}")
        return values

    def _of_header(self, table: Table, column: int) -> Measure | None:
        below = table.units.get(column, "")
        found = measure_in(table.names[column], below, self.unit_may_end_header)
        return found if found and found.kind in ("power", "energy") else None

    def _converted(
        self, table: Table, column: int, context: Context, timed: bool, power: bool
    ) -> Floats:
        timing = Timing(self.time_column, self.date_format, self.stamps, self.timezone)
        library, clock = context.library, context.clock if timed else None
        reading = table, column, self.decimal, timing, clock, context.periods, self.may_have_gaps
        values = library.series(*reading)
        measure = self.measure(table, column) if power else None
        if self.measured_in and not (measure and measure.kind in ("power", "energy")):
            raise Fault("only a series of MW is converted, from power or energy", "measured_in")
        if not (stated := measure or (self._of_header(table, column) if power else None)):
            if self.scale == 1:
                library.note_unit(table, column)
            return values
        rates = library.series(*reading, per_hour=True) if stated.kind == "energy" else values
        is_rate = np.array_equal(rates, values, equal_nan=True)
        unit = stated.written + " for each row" * (not is_rate)
        if measure and (measure.factor != 1 or not is_rate):
            library.note(table, f"figures in {unit} were converted to MW")
        elif not is_rate:
            library.note(table, f"figures in {unit} are not converted to MW, as `scale` is given")
        return measure.factor * rates if measure else values


class Column(SeriesFile):
    """One column of such a table."""

    unit_may_end_header: ClassVar = True
    column: Name

    def place(self, context: Context) -> tuple[Table, int]:
        """The table, and the column's place in it."""
        table = self.table([self.column], context)
        return table, table.find(self.column) or 0


Values = float | list[float]


def numbers_in(value: Any, context: Context, timed: bool = False, power: bool = False) -> Values:
    """One number, or those of a list or of a table's column. If `timed`, one for each period."""
    if isinstance(value, Mapping) and set(value) == {"parquet", "column"}:
        value = parquet_column(context.path(str(value["parquet"])), str(value["column"]))
    if isinstance(value, Mapping):
        spec = Column.model_validate(value)
        return context.as_list(spec.values(*spec.place(context), context, timed, power))
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return _number(value)
    is_array = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == float
    if is_array and (np.abs(value) <= limits.MAGNITUDE).all():  # type: ignore[call-overload]
        numbers = context.as_list(np.asarray(value))
    else:
        numbers = _numbers(list(value))
    if timed and len(numbers) != context.periods:
        raise InputError(f"the list has {len(numbers)} values, but `periods` is {context.periods}")
    return numbers


def _numbers(items: list[Any]) -> list[float]:
    """Plain floats, such as a year's from a table, are checked all at once."""
    if set(map(type, items)) == {float} and np.abs(items).max() <= limits.MAGNITUDE:
        return items
    numbers = []
    for position, item in enumerate(items):
        try:
            numbers.append(_number(item))
        except InputError as error:
            raise Fault(str(error), position) from None
    return numbers


def _series(value: Any, info: ValidationInfo) -> Values:
    return numbers_in(value, context_of(info), timed=True, power=holds_mw(info.field_name))


def require_range(values: Values, low: float, high: float, cause: str, *place: str) -> None:
    """Refuse a series that leaves a range. `cause` follows the value."""
    listed = values if isinstance(values, list) else [values]
    is_above = low == -math.inf or low <= min(listed, default=low)
    if is_above and (high == math.inf or max(listed, default=high) <= high):
        return
    for period, value in enumerate(listed, 1):
        if not low <= value <= high:
            when = f" in period {period}" if isinstance(values, list) else ""
            raise Fault(f"{value:g}{when} {cause}", *place)


def _not_negative(values: Values) -> Values:
    require_range(values, -MW_DUST, math.inf, "is negative")
    if not isinstance(values, list):
        return _without_dust(values)
    return values if min(values) >= 0 else [_without_dust(value) for value in values]


def require_offerable(price: Values, rules: Rules, *place: str) -> None:
    """Refuse a price that nobody may offer."""
    floor, cap = rules.price_floor, rules.price_cap
    require_range(price, floor, math.inf, f"is below the market's price_floor of {floor:g}", *place)
    require_range(price, -math.inf, cap, f"is above the market's price_cap of {cap:g}", *place)


def _bus(value: Any, info: ValidationInfo) -> str:
    network = context_of(info).network
    if value is None:
        if len(network.buses) > 1:
            raise InputError("`bus` is needed, because the network has several")
        return network.buses[0]
    return known_bus(_name(value), network)


def known_bus(name: str, network: Network) -> str:
    """The bus of that name, whatever the spaces in it."""
    if name in network.index:
        return name
    for bus in network.buses:
        if tidy(bus) == tidy(name):
            return bus
    raise InputError(unknown("bus", name, network.buses))


Series = Annotated[
    Values,
    PlainValidator(_series, json_schema_input_type=float | list[float] | Column),
    PlainSerializer(lambda values: values),
]
Amounts = Annotated[Series, AfterValidator(_not_negative)]
Bus = Annotated[
    str,
    PlainValidator(_bus, json_schema_input_type=str | int),
    PlainSerializer(str),
    Field(default=None, validate_default=True),
]


def per_period(values: Values, periods: int) -> Floats:
    """A series as an array."""
    return np.broadcast_to(np.array(values, float), periods)
