"""Between arrays and Pyomo, which is imported on first use: that takes longer than a small run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.program import Rows


class _Deferred:
    def __getattr__(self, name: str) -> Any:
        core = import_module("pyomo.core")  # enough to state a model, without every solver's plugin
        return getattr(core if hasattr(core, name) else import_module("pyomo.environ"), name)


# Stands for `pyomo.environ`. A file that names its types needs `from __future__ import annotations`.
pyo: Any = _Deferred()


def dot(coefficients: Floats, terms: Any) -> Any:
    """The sum of each nonzero coefficient times the term at its position."""
    return pyo.quicksum(
        float(coefficients[i]) * terms[int(i)] for i in np.flatnonzero(coefficients)
    )


def variables(lower: Floats, upper: Floats, integer: Bools | bool = False, first: int = 0) -> Any:
    """A Pyomo variable for each entry of the arrays. The first index counts from `first`."""
    whole = np.broadcast_to(integer, lower.shape)
    indices = (
        range(start, start + size) for start, size in zip((first, 0), lower.shape, strict=False)
    )

    def at(array: Any, index: tuple[int, ...]) -> Any:
        return array[(index[0] - first, *index[1:])].item()

    return pyo.Var(
        *indices,
        bounds=lambda _, *index: (at(lower, index), at(upper, index)),
        domain=lambda _, *index: pyo.Integers if at(whole, index) else pyo.Reals,
    )


def restate(rows: Rows, terms: Sequence[Any], constraints: pyo.ConstraintList) -> None:
    """Add the rows to a Pyomo list, with a Pyomo term for each of their columns."""
    matrix = rows.matrix
    for row, bounds in enumerate(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        body = dot(matrix.data[span], [terms[column] for column in matrix.indices[span]])
        constraints.add((bounds[0], body + 0 * terms[0], bounds[1]))


def spend(upper: pyo.Block, period: int, cost: Any) -> None:
    """Add to an upper level a cost that is the same in every outcome."""
    for outcome in upper.outcomes:
        upper.cost[period, outcome] += cost


def times_price(
    block: pyo.Block, price: Any, amounts: list[tuple[Any, float, float]], step: float
) -> list[Any]:
    """Linear expressions for a bounded price times each amount, given with its least and most.

    The price is written in binary, in steps of at most `step`, plus a remainder. A digit's product
    is exact. The remainder's lies in its McCormick envelope, which errs by at most a quarter of a
    step times the amount's range, and never understates what can be earned.
    """
    digits = max(math.ceil(math.log2(max(price.ub - price.lb, step) / step)), 0)
    step = (price.ub - price.lb) / 2**digits
    sizes = [step * 2**digit for digit in range(digits)] + [step]
    block.digit = pyo.Var(
        range(digits + 1), domain=lambda _, d: pyo.Binary if d < digits else pyo.UnitInterval
    )
    block.product = pyo.Var(range(len(amounts)), range(digits + 1))
    block.envelope = pyo.ConstraintList()
    block.envelope.add(price == price.lb + dot(np.array(sizes), block.digit))
    for (i, d), product in block.product.items():
        (amount, least, most), digit = amounts[i], block.digit[d]
        block.envelope.add(product <= most * digit)
        block.envelope.add(product <= amount - least * (1 - digit))
    return [
        price.lb * amount + sum(size * block.product[i, d] for d, size in enumerate(sizes))
        for i, (amount, _, _) in enumerate(amounts)
    ]
