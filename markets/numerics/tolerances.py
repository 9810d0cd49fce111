"""The tolerances that several files share, and units in which they mean the same at any size.

A tolerance that a single file needs is named at its top.
"""

from __future__ import annotations

import math
from typing import NamedTuple

# A limit counts as broken beyond this many MW: ten times the solver's own tolerance.
MW_TOLERANCE = 1e-6
# Fewer MW than this are not worth a block of their own.
MW_DUST = MW_TOLERANCE / 10
# HiGHS's default tolerance on feasibility and on reduced costs. A smaller value is noise.
SOLVER_TOLERANCE = 1e-7
# The share of a sum of money by which two ways to compute it may differ.
MONEY_ROUNDING = 1e-9
# The share of a long sum, of MW or of costs, that floating-point rounding may change.
SUM_ROUNDING = 1e-11
# A commitment is solved to this amount of money, far below a cent.
MONEY_GAP = 1e-6
# A distribution factor below this is rounding, and counts as zero.
SMALLEST_ENTRY = 1e-12
# A value this near an integer is one.
WHOLE = 1e-7
# Stands in for zero in a divisor.
TINY = 1e-300


def money_noise(amount: float) -> float:
    """Sums of money of this size that lie closer together than this are equal."""
    return MONEY_ROUNDING * (1 + abs(amount))


class Units(NamedTuple):
    """So many MW count as 1, and so does such a price. Powers of two add no rounding."""

    mw: float = 1.0
    price: float = 1.0

    @classmethod
    def near(cls, mw: float, price: float) -> Units:
        """The powers of two nearest to some sizes. A size of 0 gives 1."""
        return cls(*(2.0 ** round(math.log2(size)) if size > 0 else 1.0 for size in (mw, price)))

    @property
    def money(self) -> float:
        """The money for an hour that counts as 1."""
        return self.mw * self.price
