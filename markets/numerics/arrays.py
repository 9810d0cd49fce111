"""Array types, and the means to hand arrays out without letting anyone change them."""

import copyreg
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_LONG = 100  # entries: a shorter vector is quicker to copy than to broadcast
_FEW_ENTRIES = 10_000


def frozen(values: ArrayLike, dtype: DTypeLike = float) -> NDArray[Any]:
    """A read-only copy. One value that is broadcast to a whole vector is stored once."""
    if isinstance(values, np.ndarray) and is_repeated(values):
        return np.broadcast_to(frozen(values[:1], dtype), values.shape)
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def _read_only(items: dict[Any, Any]) -> "MappingProxyType[Any, Any]":
    return MappingProxyType(items)


# Python cannot pickle or copy its read-only mappings, which offers, clearings and networks hold.
copyreg.pickle(MappingProxyType, lambda mapping: (_read_only, (dict(mapping),)))


def totals(index: Ints, values: Floats, size: int) -> Floats:
    """The sum of `values` at each index from 0 to `size` - 1."""
    return np.bincount(index, values, size).astype(float, copy=False)


def name_ranks(names: Sequence[str]) -> Ints:
    """Each name's place in sorted order: what stays the same when a file is reordered."""
    return np.argsort(np.argsort(names))


def flat(*arrays: ArrayLike) -> list[Any]:
    """The arrays broadcast against each other, each as one vector."""
    given = [np.asarray(array) for array in arrays]
    shape = np.broadcast(*given).shape
    return [(a if a.shape == shape else np.full(shape, a)).ravel() for a in given]


def is_repeated(vector: NDArray[Any]) -> bool:
    """Whether a long vector is a single value, broadcast."""
    return vector.size > _LONG and vector.strides == (0,)


def joined(vectors: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The vectors end to end. If all repeat the same value, it is still stored once."""
    if all(is_repeated(vector) and vector[0] == vectors[0][0] for vector in vectors):
        return np.broadcast_to(vectors[0][:1], sum(map(len, vectors)))
    return np.concatenate(vectors)


def quick_to_multiply(matrix: Any) -> Any:
    """A small sparse matrix as a dense one, as SciPy takes longer to begin a product than to do it."""
    return matrix.toarray() if matrix.shape[0] * matrix.shape[1] <= _FEW_ENTRIES else matrix
