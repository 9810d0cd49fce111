"""What the real grid would carry after a zonal auction, if nobody were moved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.limits.security import Security
from nashgrid.markets.numerics.arrays import Floats, frozen
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.clearing import Clearing, injections

_COLUMNS = ["period", "line", "outage", "flow", "limit", "overload_mw"]
_IDLE, _UNBALANCED = (
    1e-6,
    1e3,
)  # for each MW on a link, and each that an island lacks; an overload is 1
_Row = tuple[int, str, str, float, float, float]


def overloaded(auction: Clearing, security: Security) -> tuple[Clearing, pd.DataFrame]:
    """The clearing with the flows that it causes, and the worst overload of each line in each period.

    Losses are left out, as the auction has bought none. Links are set to overload the least.
    """
    network = auction.network
    lines = [replace(line, losses=()) for line in network.lines]
    lossless = Network(lines, network.buses, (replace(link, losses=()) for link in network.links))
    levels, (grid, buses, branches) = security.levels(lossless), lossless.in_order
    injected = injections(network, auction.offers, auction.accepted, auction.periods)
    flows, rows = np.zeros(auction.flows.shape), []
    for t, injection in enumerate(injected[:, np.argsort(buses)]):
        level = levels.at(t)
        point = np.r_[_carried(level, injection), injection]
        flows[t] = grid.carriers.flows(point[: level.carriers])
        flows[t, : len(lines)] = level.flows(point)
        rows += _on_links(t, grid, flows[t]) + _on_rows(t, level, point)
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values("overload_mw", kind="stable")
    table = table.drop_duplicates(["period", "line"], keep="last").sort_values(["period", "line"])
    numbers = {"period": int} | dict.fromkeys(_COLUMNS[3:], float)
    return replace(auction, flows=frozen(flows[:, branches])), table.astype(numbers).reset_index(
        drop=True
    )


def _carried(level: LowerLevel, injection: Floats) -> Floats:
    if not level.carriers:
        return np.zeros(0)
    program = Program()
    within, beyond = program.columns(
        (2, level.carriers), 0.0, [level.sizes, np.full(level.carriers, np.inf)]
    )
    program.gain([within, beyond], [[-_IDLE], [-1.0]])
    for ids, cost in ((level.equalities, _UNBALANCED), (level.limited, 1.0)):
        matrix, lower, upper = level.rows(ids)
        given = matrix[:, level.carriers :] @ injection
        rows = program.rows(len(ids), lower - given, upper - given)
        slack = program.columns((2, len(ids)))
        for columns in (within, beyond):
            program.put_matrix(rows, columns, matrix[:, : level.carriers])
        program.put(rows, slack, [[1.0], [-1.0]])
        program.gain(slack, -cost)
    values = Solver(program).relaxation().require("setting the links")
    return np.asarray(values[within] + values[beyond])


def _on_links(period: int, grid: Network, flows: Floats) -> list[_Row]:
    forward, back = grid.limits_in(period)
    limits = np.where(flows > 0, forward, back)
    past = np.flatnonzero(np.abs(flows) > limits + MW_TOLERANCE)
    return [
        (period + 1, grid.branches[b].name, "", flows[b], limits[b], abs(flows[b]) - limits[b])
        for b in past[past >= len(grid.lines)]
    ]


def _on_rows(period: int, level: LowerLevel, point: Floats) -> list[_Row]:
    watched = np.r_[level.flows(point), point]
    ids = level.listed.violated(watched, MW_TOLERANCE)[0]
    if level.implied is not None:
        after, shares = level.implied.violated(watched, MW_TOLERANCE)
        after = after[np.argsort(-shares, kind="stable")]
        worst = np.unique(after % len(level.grid.lines), return_index=True)[1]
        ids = np.r_[ids, after[worst] + len(level.listed)]
    matrix, lower, upper = level.stated(ids)
    flows = matrix @ watched
    found = []
    for name, flow, limit in zip(
        map(level.name, ids.tolist()), flows, flows.clip(lower, upper), strict=True
    ):
        line = "an island's balance" if name.kind == "balance" else name.line
        found.append((period + 1, line, name.outage or "", flow, abs(limit), abs(flow - limit)))
    return found
