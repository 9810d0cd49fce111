"""Tables that stay in their files, or packed in memory, until they are asked for."""

from __future__ import annotations

from collections import UserDict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import pandas as pd

from nashgrid.markets.trade.labels import Labels
from nashgrid.sim.results.tables import csv_bytes, csv_cell

if TYPE_CHECKING:
    import pyarrow as pa

_LONG = 50_000  # rows: from here on, Arrow writes CSV far quicker than pandas does
_ROWS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Stored:
    """A table in parts, each of which is read when its turn comes."""

    parts: Callable[[], Iterable[pa.Table]]
    rows: int

    @classmethod
    def in_file(cls, path: Path) -> Stored:
        """That of a Parquet file, which must be whole."""
        from pyarrow import parquet

        return cls(partial(_groups_in, path), parquet.read_metadata(path).num_rows)

    def load(self) -> pd.DataFrame:
        """The whole of it."""
        import pyarrow as pa

        return as_frame(pa.concat_tables(self.parts(), promote_options="permissive"))


class Tables(UserDict[str, Any]):
    """DataFrames by name. One that is `Stored` is loaded on first use."""

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(table := self.data[name], Stored):
            table = self.data[name] = table.load()
        return table


def unloaded(tables: Mapping[str, pd.DataFrame]) -> Mapping[str, pd.DataFrame | Stored]:
    """The tables as they are held now."""
    return tables.data if isinstance(tables, Tables) else tables


def as_arrow(table: pd.DataFrame) -> pa.Table:
    """With each column of text held as its few distinct values, and a number for each row."""
    import pyarrow as pa

    def column(values: pd.Series) -> Any:
        if pd.api.types.is_numeric_dtype(values):
            return pa.array(values)
        codes, distinct = pd.factorize(values)
        if not all(isinstance(value, str) for value in distinct):
            return pa.array(values.infer_objects())
        indices = pa.array(codes, pa.int32(), mask=codes < 0)
        return pa.DictionaryArray.from_arrays(indices, pa.array(list(distinct), pa.string()))

    return pa.table({str(name): column(values) for name, values in table.items()})


def as_frame(table: pa.Table) -> pd.DataFrame:
    """The DataFrame that `as_arrow` was given."""
    frame = table.to_pandas()
    texts = (
        name for name, values in frame.items() if isinstance(values.dtype, pd.CategoricalDtype)
    )
    labels = {
        name: Labels([*frame[name].cat.categories, None], frame[name].cat.codes.to_numpy())
        for name in texts
    }
    return frame.assign(**{name: own.column() for name, own in labels.items()})


def parquet_bytes(table: pd.DataFrame) -> bytes:
    """A table as a Parquet file."""
    write_parquet(table, content := BytesIO())
    return content.getvalue()


def write_parquet(table: pd.DataFrame | Stored, file: IO[bytes]) -> None:
    """Part after part, so that a long table is never all in memory."""
    from pyarrow import parquet

    parts = _parts(table)
    first = next(parts)
    with parquet.ParquetWriter(file, first.schema, compression="zstd") as writer:
        writer.write_table(first)
        for part in parts:
            writer.write_table(part.cast(first.schema))


def write_csv(table: pd.DataFrame | Stored, file: IO[bytes]) -> None:
    """The same as CSV, just as `csv_bytes` would write it."""
    if rows_in(table) < _LONG:
        file.write(csv_bytes(table.load() if isinstance(table, Stored) else table))
        return
    import pyarrow.compute as pc

    for number, part in enumerate(_parts(table)):
        if not number:
            file.write(csv_bytes(pd.DataFrame(columns=part.column_names)))
        for batch in part.to_batches(_ROWS_AT_ONCE):
            cells = [_as_text(column) for column in batch.columns]
            lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, ","), "", "\n")
            file.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py() or 0])


def rows_in(table: pd.DataFrame | Stored) -> int:
    """How many rows it has."""
    return table.rows if isinstance(table, Stored) else len(table)


def _parts(table: pd.DataFrame | Stored) -> Iterator[pa.Table]:
    return iter(table.parts() if isinstance(table, Stored) else [as_arrow(table)])


def _as_text(column: pa.Array) -> pa.Array:
    """Each distinct value is written once, by Python, and then looked up."""
    import pyarrow as pa

    coded = column.dictionary_encode()
    cells = pa.array([csv_cell(value) for value in coded.dictionary.to_pylist()], pa.string())
    return cells.take(coded.indices).fill_null("")


def _groups_in(path: Path) -> Iterator[pa.Table]:
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        yield from map(file.read_row_group, range(file.num_row_groups))
        if not file.num_row_groups:
            yield file.read()
