"""Long columns of names, held as the few distinct names and a number for each entry."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nashgrid.markets.numerics.arrays import Ints

_LONG = 200_000  # rows: a longer column points to its names, where Arrow would copy each one


class Labels(NamedTuple):
    """Entry i is `names[codes[i]]`."""

    names: Sequence[Any]
    codes: Ints

    @classmethod
    def of(cls, column: NDArray[Any]) -> "Labels":
        """From a column of names. Only the first of each run of equal names is looked up."""
        if not len(column):
            return cls([], np.zeros(0, int))
        if column.strides == (0,):
            return cls([column[0]], np.broadcast_to(np.int8(0), len(column)))
        edges = np.flatnonzero(np.concatenate([[True], column[1:] != column[:-1], [True]]))
        firsts = column[edges[:-1]].tolist()
        number = {name: i for i, name in enumerate(dict.fromkeys(firsts))}
        codes = np.fromiter(map(number.__getitem__, firsts), _smallest(len(number)), len(firsts))
        return cls(list(number), np.repeat(codes, edges[1:] - edges[:-1]))

    @classmethod
    def join(cls, parts: Sequence["Labels"]) -> "Labels":
        """All the entries of `parts`, in order."""
        names = [name for part in parts for name in part.names]
        firsts = np.cumsum([0, *(len(part.names) for part in parts)]).astype(_smallest(len(names)))
        return cls(
            names, np.concatenate([p.codes + firsts[i : i + 1] for i, p in enumerate(parts)])
        )

    @classmethod
    def repeated(cls, names: Sequence[str], counts: Sequence[int] | int = 1) -> "Labels":
        """Each name so many times over."""
        return cls(names, np.repeat(np.arange(len(names), dtype=_smallest(len(names))), counts))

    def tiled(self, times: int) -> "Labels":
        """All the entries, again and again."""
        return Labels(self.names, np.tile(self.codes, times))

    def numbered(self, index: Mapping[str, int]) -> Ints:
        """The number that `index` gives each entry's name."""
        return np.array([index[name] for name in self.names], int)[self.codes]

    def column(self, rows: Ints | slice = slice(None)) -> Any:
        """The chosen entries as a column of a table, in pandas' own type for text."""
        names = pd.Index(self.names, dtype=None if self.names else object).array
        if len(self.codes) > _LONG and isinstance(names.dtype, pd.StringDtype):
            names = names.astype(pd.StringDtype("python", na_value=np.nan))
        column = names.take(self.codes[rows])
        return column if isinstance(names.dtype, pd.StringDtype) else column.to_numpy()


def _smallest(count: int) -> np.dtype[Any]:
    """The smallest signed type that counts so far."""
    return np.min_scalar_type(-count - 1)
