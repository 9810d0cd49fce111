"""A series in a Parquet file, as a result folder keeps a long scenario's."""

from pathlib import Path

import numpy as np

from nashgrid.markets.errors import InputError, unknown
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.files import limits


def parquet_column(path: Path, column: str) -> Floats:
    """The numbers of one column."""
    from pyarrow import ArrowException, parquet

    try:
        with parquet.ParquetFile(path) as file:
            limits.within(file.metadata.num_rows, limits.PERIODS, "rows")
            if column not in file.schema_arrow.names:
                raise InputError(unknown("column", column, file.schema_arrow.names))
            return np.asarray(file.read([column], use_threads=False).column(0).to_numpy(), float)
    except (OSError, ValueError, TypeError, ArrowException) as error:
        raise InputError(f"{path}: {error}") from None
