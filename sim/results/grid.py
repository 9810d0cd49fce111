"""What a clearing means on the real grid: its binding limits, its zones, and any redispatch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.assets.hourly_store import HourlyStore
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.designs.zonal.overloads import overloaded
from nashgrid.markets.limits.rows import LimitName
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.clearing import by_period, injections
from nashgrid.scenarios import Scenario

_MOVES = ["period", "agent", "asset", "bus", "auction_mw", "up_mw", "down_mw", "payment"]


def delivered(firms: Sequence[Firm], clearing: Clearing) -> Clearing:
    """The dispatch and the flows after any redispatch, with the auction's prices. It is found once."""
    if clearing.redispatch is None:
        return clearing
    if "_delivered" not in vars(clearing):
        moved = clearing.redispatch(clearing, {firm.name: _movable(firm) for firm in firms})
        vars(clearing)["_delivered"] = replace(moved, prices=clearing.prices)
    found: Clearing = vars(clearing)["_delivered"]
    return found


def _movable(firm: Firm) -> Offers:
    """Units and loads. A store keeps its schedule, and so does a firm with a model of its own."""
    if not firm.costed_by_assets:
        return Offers()
    offers = firm.offers_at_cost()
    held = firm.assets.stores | [isinstance(asset, HourlyStore) for asset in firm.assets]
    return offers.where(~held[firm.assets.positions(offers)])


def moves(firms: Sequence[Firm], auction: Clearing) -> pd.DataFrame:
    """A row for each asset and period whose MW or cost is changed. `payment` is to its owner."""
    after, rows = delivered(firms, auction), []
    for firm in firms:
        old, new = (firm.outcome_of(own).injection.T for own in (auction, after))
        for asset, before, mw in zip(firm.assets, old, new, strict=True):
            change = np.where(np.abs(mw - before) > MW_TOLERANCE, mw - before, 0.0)
            if not change.any():
                continue
            paid = (asset.cost(before + change) - asset.cost(before)) * firm.rules.hours
            rows += [
                (
                    t + 1,
                    firm.name,
                    asset.name,
                    asset.bus,
                    before[t],
                    max(change[t], 0),
                    max(-change[t], 0),
                    paid[t],
                )
                for t in np.flatnonzero((change != 0) | (paid != 0))
            ]
    table = pd.DataFrame(rows, columns=_MOVES).astype(
        {"period": int} | dict.fromkeys(_MOVES[4:], float)
    )
    return table.sort_values("period", kind="stable", ignore_index=True)


def redispatch_totals(
    firms: Sequence[Firm], auction: Clearing, periods: int | None
) -> dict[str, float]:
    """The MWh moved each way, and what the operator pays for that, net."""
    table, hours = moves(firms, auction), firms[0].rules.hours
    table = table[table.period <= (periods or auction.periods)]
    return {
        "up_mwh": float(table.up_mw.sum()) * hours,
        "down_mwh": float(table.down_mw.sum()) * hours,
        "cost": float(table.payment.sum()),
    }


def constraints(firms: Sequence[Firm], clearing: Clearing) -> pd.DataFrame:
    """The binding limits. Where there is redispatch, `market` says in which step each binds."""
    if clearing.redispatch is None:
        return clearing.constraint_table()
    steps = {"auction": clearing, "redispatch": delivered(firms, clearing)}
    parts = [own.constraint_table().assign(market=name) for name, own in steps.items()]
    table = pd.concat([part for part in parts if len(part)] or parts[:1])
    return table.sort_values("period", kind="stable", ignore_index=True)


def binding_limits(table: pd.DataFrame) -> dict[str, list[int]]:
    """The periods in which each of the `constraints` binds, but for lines that are simply full."""
    found: dict[str, list[int]] = {}
    for row in table[(table.outage != "") | (table.kind != "line")].itertuples():
        found.setdefault(str(LimitName(row.line, row.outage, row.kind)), []).append(row.period)
    return found


def add_zones(
    scenario: Scenario,
    firms: Sequence[Firm],
    auction: Clearing,
    summary: dict[str, Any],
    tables: dict[str, pd.DataFrame],
) -> None:
    """Add the zones' prices and net positions, and then the redispatch or else the overloads."""
    assert scenario.zones
    grid, hours = scenario.grid, scenario.market.rules.hours
    zone_of = scenario.zones.zone_of(grid)
    names, first, zone = np.unique([zone_of[bus] for bus in grid.buses], True, True)
    injected = injections(grid, auction.offers, auction.accepted, auction.periods)
    positions = injected @ (zone[:, None] == np.arange(len(names)))
    table = by_period("zone", names.tolist(), "price", auction.prices[:, first])
    tables["zones"] = table.assign(net_position=positions.ravel().round(9) + 0.0)
    if auction.redispatch:
        tables["redispatch"] = moves(firms, auction)
        summary["warnings"] += _on_redispatch(firms, auction, tables["redispatch"], hours)
        return
    flowing, tables["overloads"] = overloaded(auction, scenario.grid_security())
    tables["flows"], past = flowing.flow_table(), tables["overloads"]
    summary["overload_mwh"] = float(past.overload_mw.sum()) * hours
    summary["congested_lines"] = past.groupby("line").period.agg(list).to_dict()
    if len(past):
        summary["warnings"].append(OVERLOADED)


OVERLOADED = (
    "The real grid cannot carry this dispatch: see overloads.csv. "
    "`redispatch: cost` makes it feasible."
)


def _on_redispatch(
    firms: Sequence[Firm], auction: Clearing, moved: pd.DataFrame, hours: float
) -> list[str]:
    after, found, cut, limited = delivered(firms, auction), [], [], []
    if (shed := (after.unserved.sum() - auction.unserved.sum()) * hours) > MW_TOLERANCE:
        found.append(f"Redispatch sheds {shed:,.6g} MWh of load, which is paid for at the cap.")
    for firm in (firm for firm in firms if firm.name in set(moved.agent)):
        if set(moved.asset[moved.agent == firm.name]) - set(_movable(firm).asset):
            cut.append(firm.name)
        elif set(firm.breaches(firm.outcome_of(after))) - set(
            firm.breaches(firm.outcome_of(auction))
        ):
            limited.append(firm.name)
    if cut:
        found.append(
            f"The grid left no way but to cut schedules of {', '.join(cut)} that are not to be "
            "moved, such as a store's. What follows from that is not modelled."
        )
    if limited:
        found.append(
            "Redispatch takes each period alone, and breaks ramps, minimums or must-run output of "
            f"{', '.join(limited)}."
        )
    return found
