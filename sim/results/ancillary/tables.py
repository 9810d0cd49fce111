"""Their prices, awards, shortages and offers."""

from __future__ import annotations

import numpy as np
import pandas as pd

from nashgrid.markets import Clearing
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.ancillary.awards import Awards
from nashgrid.markets.trade.clearing import by_period


def reserve_tables(awards: Awards, hours: float) -> dict[str, pd.DataFrame]:
    """Awards of nothing are left out."""
    period, holder = np.nonzero(awards.mw > MW_TOLERANCE / 10)
    held = pd.DataFrame(awards.holders, columns=["agent", "asset", "product"]).iloc[holder]
    held = held.assign(
        mw=awards.mw[period, holder], revenue=awards.revenues[period, holder] * hours
    )
    held.insert(0, "period", period + 1)
    required = by_period("product", awards.products, "required_mw", awards.required)
    found = {
        "reserve_prices": by_period("product", awards.products, "price", awards.prices),
        "reserve_awards": held.reset_index(drop=True),
        "reserve_shortages": required.assign(shortage_mw=awards.shortage.ravel()),
    }
    if parts := [
        own.to_frame().assign(agent=name) for name, own in awards.offers.items() if len(own)
    ]:
        offers = pd.concat(parts).sort_values("period", kind="stable", ignore_index=True)
        found["reserve_offers"] = offers[["period", "agent", "asset", "product", "mw", "price"]]
    return found


def reserve_totals(awards: Awards, periods: slice, hours: float) -> dict[str, float]:
    """What the operator pays for them, and what it lacks."""
    return {
        "reserve_payments": float(awards.revenues[periods].sum()) * hours,
        "reserve_shortage_mwh": float(awards.shortage[periods].sum()) * hours,
    }


def on_shedding(clearing: Clearing) -> list[str]:
    """At a shortage price as high as the cap, a MW of reserve is worth more than a MW of load."""
    awards = clearing.reserves
    if (
        awards is None
        or not (clearing.unserved * (awards.revenues.sum(axis=1) > 0) > MW_TOLERANCE).any()
    ):
        return []
    return [
        "Load is shed in periods in which reserves are held. If real operators would give up reserves "
        "first, set a `shortage_price` further below the cap."
    ]
