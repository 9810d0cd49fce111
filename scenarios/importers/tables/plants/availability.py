"""How much of each plant of a table is available."""

from collections import defaultdict

import numpy as np

from nashgrid.markets.errors import listed
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.files.tables.cells import folded, is_missing, is_number
from nashgrid.scenarios.importers.tables.named_series import NamedSeries
from nashgrid.scenarios.importers.tables.rows import Rows

_MOST_AVAILABLE = 1.5  # measured output can pass the rating a little, but a percentage far more
_NO_SHARE = "but is a share of its MW. For MW add `measured_in: MW`, or for percent `scale: 0.01`"


def available_shares(
    rows: Rows, source: NamedSeries | None, names: list[str], ratings: list[float]
) -> list[Floats | float | None]:
    """Each plant's share of its MW, or None if nothing is said of it.

    The column `availability` holds a share, or the name of a series that plants have in common.
    A series in MW is for all of them together.
    """
    cells = ["" if is_missing(cell or "") else cell or "" for cell in rows.texts("availability")]
    factors = rows.numbers("availability", cells=[cell * is_number(cell) for cell in cells])
    common = [cell * (not is_number(cell)) for cell in cells]
    keys = [cell or name for cell, name in zip(common, names, strict=True)]
    series = source.of(keys, "plant") if source else {}
    total_mw: dict[str, float] = defaultdict(float)
    for key, rating in zip(keys, ratings, strict=True):
        total_mw[folded(key)] += rating
    shares: list[Floats | float | None] = []
    for row, (factor, key) in enumerate(zip(factors, keys, strict=True)):
        if common[row] and key not in series:
            raise rows.fault(row, "availability", f"`availability` has no series named '{key}'")
        if key not in series and factor is None:
            shares.append(None)
            continue
        share = series.get(key, 1.0) * (1.0 if factor is None else factor)
        cause = _NO_SHARE
        if source and key in series and source.is_in_mw(key):
            share, cause = share / (total_mw[folded(key)] or 1.0), "as a share of its MW"
        if (most := np.max(share)) > _MOST_AVAILABLE:
            reach = f"the availability of {names[row]} reaches {most:g}"
            raise rows.fault(row, "availability", f"{reach}, {cause}")
        shares.append(share)
    most_by_name = {n: np.max(own) for n, own in zip(names, shares, strict=True) if own is not None}
    if over := [f"{name} ({most:.4g} times)" for name, most in most_by_name.items() if most > 1]:
        rows.note(f"these have more than their MW available at times: {listed(over)}")
    return shares
