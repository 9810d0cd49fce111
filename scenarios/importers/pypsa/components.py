"""One kind of PyPSA's components, and the record of what is left out of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.pypsa.tables import Tables
from nashgrid.scenarios.importers.imported import counted

_CHECKED_VERSION = (1, 4)
_WORDS = {"true": "1", "false": "0", "": "nan"}
# What PyPSA works out, and writes beside its inputs.
_RESULTS = (
    "p q p0 q0 p1 q1 v_ang v_mag_pu marginal_price status start_up shut_down p_dispatch p_store "
    "state_of_charge spill sub_network generator control x_pu r_pu g_pu b_pu x_pu_eff r_pu_eff "
    "v_nom e p2 p3 p4 maintenance maintenance_start"
)


@dataclass
class Source:
    """The tables, the snapshots that are taken from them, and what has been left out so far.

    `unmodelled` would change the answer. It has the components' names, by kind and attribute.
    """

    tables: Tables
    window: slice
    periods: int
    hours: float
    notes: list[str]
    unmodelled: dict[str, list[str]] = field(default_factory=dict)

    def note(self, what: str, names: Sequence[str]) -> None:
        """Add a note that counts and names some components, if there are any."""
        if len(names):
            self.notes.append(f"{self.tables.path}: {what} ({counted(names)}).")


class Components:
    """The active components of one kind. Each attribute is an array with a column for each."""

    def __init__(self, source: Source, kind: str) -> None:
        self.source, self.kind, self._used = source, kind, set[str]()
        self._table = source.tables.static.get(kind, pd.DataFrame())
        if (twice := self._table.index[self._table.index.duplicated()]).size:
            raise source.tables.fault(f"two {kind} are named '{twice[0]}'")
        self.names: list[str] = self._table.index.tolist()
        active = self.number("active", 1.0) != 0
        source.note(f"{kind} that are not active are left out", self.named(~active))
        self._table, self.names = self._table[active], self.named(active)

    def named(self, chosen: Bools) -> list[str]:
        """The names of some of them. A first axis, if there is one, is the period."""
        return [self.names[i] for i in np.flatnonzero(np.atleast_2d(chosen).any(axis=0))]

    def text(self, attribute: str, default: str = "") -> list[str]:
        """An attribute that is a name."""
        self._used.add(attribute)
        cells = self._table.get(attribute, [""] * len(self.names))
        return [default if pd.isna(cell) or cell == "" else str(cell) for cell in cells]

    def buses(self, attribute: str, known: dict[str, int]) -> list[str]:
        """An attribute that names a bus."""
        for name, bus in zip(self.names, buses := self.text(attribute), strict=True):
            if bus not in known:
                raise self.source.tables.fault(f"{self.kind} '{name}': there is no bus '{bus}'")
        return buses

    def number(self, attribute: str, default: float) -> Floats:
        """An attribute's static value, which is 1 or 0 for true or false."""
        self._used.add(attribute)
        if attribute not in self._table:
            return np.full(len(self.names), default)
        values = self._floats(self._table[[attribute]].T, attribute)[0]
        return np.where(np.isnan(values), default, values)

    def series(self, attribute: str, default: float, static: Floats | None = None) -> Floats:
        """An attribute by period. It has a single row if the file holds no series for it."""
        values = (self.number(attribute, default) if static is None else static)[None]
        self._used.add(attribute)
        if not (read := self.source.tables.series.get((self.kind, attribute))):
            return values
        table, periods = read(), self.source.periods
        if len(table) != len(self.source.tables.snapshots) or table.columns.has_duplicates:
            raise self.source.tables.fault(f"{self.kind}.{attribute} does not fit the snapshots")
        if periods * len(self.names) > limits.BLOCK_PERIODS:
            cause = f"{self.kind} x periods are more than the limit of {limits.BLOCK_PERIODS:,}"
            raise self.source.tables.fault(f"{cause}. Choose a window, with `start` and `periods`")
        table = table.iloc[self.source.window, table.columns.isin(self.names)]
        varying = self._floats(table, attribute)
        if np.isnan(varying).any() and not np.isnan(default):
            period, column = np.argwhere(np.isnan(varying))[0]
            when = self.source.tables.snapshots.snapshot.iloc[self.source.window].iloc[period]
            name = table.columns[column]
            raise self.source.tables.fault(f"{self.kind} '{name}': no {attribute} at {when}")
        values = np.repeat(values, periods, axis=0)
        values[:, self._table.index.get_indexer(table.columns)] = varying
        return values

    def constant(
        self,
        attribute: str,
        default: float,
        matters: ArrayLike = True,
        static: Floats | None = None,
    ) -> Floats:
        """An attribute that may not vary where it `matters`. If that is ignored, its mean."""
        values = self.series(attribute, default, static)
        varies = ~np.isclose(values, values[0], 1e-12, 0, equal_nan=True).all(axis=0)
        self.unmodelled(attribute, varies & np.asarray(matters, bool))
        return np.where(varies, values.mean(axis=0), values[0])

    def capacity(self, attribute: str) -> Floats:
        """A size such as `p_nom`. If expansion is ignored, a solved network keeps what it built."""
        stated, built = self.number(attribute, 0.0), self.number(f"{attribute}_opt", 0.0)
        extendable = self.require_default(f"{attribute}_extendable", 0.0)
        if (stated < 0).any():
            name = self.named(stated < 0)[0]
            raise self.source.tables.fault(f"{self.kind} '{name}': {attribute} is negative")
        solved = extendable & (built > 0)
        self.source.note(
            f"{self.kind} that can expand are held at {attribute}_opt", self.named(solved)
        )
        return np.where(solved, built, stated)

    def attributes_like(self, pattern: str) -> list[str]:
        """The static attributes in the file whose whole names match."""
        return [name for name in self._table.columns if re.fullmatch(pattern, name)]

    def require_default(self, attribute: str, default: float) -> Bools:
        """Record those that make use of an attribute that is not modelled, and return them."""
        values = self.series(attribute, default)
        differs = (~np.isnan(values) & (values != default)).any(axis=0)
        self.unmodelled(attribute, differs)
        return np.asarray(differs)

    def set_points(self, attribute: str) -> Floats:
        """MW that are fixed, or NaN. Before version 1, PyPSA's optimiser read only the series."""
        old = self.source.tables.version.startswith("0.")
        return self.series(attribute, np.nan, np.full(len(self.names), np.nan) if old else None)

    def unmodelled(self, attribute: str, chosen: Bools) -> None:
        """Record that leaving out an attribute of some components would change the answer."""
        if names := self.named(chosen):
            known = self.source.unmodelled.setdefault(f"{self.kind}.{attribute}", [])
            known += sorted({*names} - {*known}, key=self._table.index.get_loc)

    def note_unused(self) -> None:
        """Name the attributes that were never asked for, but for PyPSA's own results.

        Each that can change PyPSA's optimum has been asked for, up to the version that was checked.
        """
        version = tuple(map(int, re.findall(r"\d+", self.source.tables.version)[:2]))
        effect = "They cannot change PyPSA's optimum"
        if version > _CHECKED_VERSION:
            effect = "Any that PyPSA has added since {}.{} may change its optimum".format(
                *_CHECKED_VERSION
            )
        varying = (name for kind, name in self.source.tables.series if kind == self.kind)
        unused = [
            name
            for name in dict.fromkeys([*self._table.columns, *varying])
            if name not in (*self._used, *_RESULTS.split()) and not name.startswith("mu_")
        ]
        if unused := [name for name in unused if self.names and not name.endswith("_opt")]:
            self.source.notes.append(
                f"{self.source.tables.path}: not used from the {len(self.names):,} {self.kind}: "
                f"{', '.join(unused)}. {effect}."
            )

    def _floats(self, table: pd.DataFrame, attribute: str) -> Floats:
        """The cells of a table whose columns are components."""
        try:
            return np.array(table.to_numpy(), float)
        except (TypeError, ValueError):
            values = np.empty(table.shape)
        for (row, column), cell in np.ndenumerate(table.to_numpy()):
            try:
                values[row, column] = float(_WORDS.get(word := str(cell).lower(), word))
            except (TypeError, ValueError):
                cause = f"{attribute} is '{str(cell)[:40]}', which is not a number"
                name = table.columns[column]
                raise self.source.tables.fault(f"{self.kind} '{name}': {cause}") from None
        return values


def as_series(values: Floats) -> float | list[float]:
    """One number if the periods agree, and else one for each."""
    return float(values[0]) + 0.0 if (values == values[0]).all() else (values + 0.0).tolist()
