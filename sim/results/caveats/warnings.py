"""What must stand beside a run's headline price, as it would mislead without that."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

_AT_THE_CAP = 0.99  # of the cap
_MUCH = 0.25  # of the rise over cost
_A_RISE = 0.05  # of the price at cost


def on_prices(
    summary: Mapping[str, Any], prices: pd.DataFrame, cap: float, hours: float
) -> list[str]:
    """`prices` is the table `average_prices`."""
    rise = (prices.price - prices.competitive_price) * prices.bought_mw
    at_cost = (prices.competitive_price * prices.bought_mw).sum()
    if not rise.sum() > _A_RISE * abs(at_cost):
        return []
    found, high = [], _AT_THE_CAP * cap
    capped = (prices.price >= high) & (prices.competitive_price < high)
    if (share := rise[capped].sum() / rise.sum()) >= _MUCH:
        count, rest = int(capped.sum()), prices[~capped]
        periods = ("hour" if hours == 1 else "period") + "s" * (count > 1)
        found.append(
            f"{count:,} {periods} at the price cap of {cap:,g} make{'s' * (count == 1)} "
            f"{min(share, 1):.0%} of the rise over cost."
        )
        if (bought := rest.bought_mw.sum()) > 0:
            price, before = (
                (rest[key] * rest.bought_mw).sum() / bought
                for key in ("price", "competitive_price")
            )
            found[0] += (
                f" In the rest the average price is {price:,.2f}, against {before:,.2f} at cost."
            )
    sellers = [
        own
        for own in summary["agents"].values()
        if own["regret_over"]
        and own["decision"].get("sold_mwh")
        and own["strategy"] != "price_taker"
    ]
    if sellers and not any("contract_payments" in own for own in sellers):
        found.append(NO_CONTRACTS)
    return found


NO_CONTRACTS = (
    "No strategic firm has a contract. Real sellers have sold most of their output forward, which "
    "lowers prices: see `contract_cover`."
)
