"""The market's answer in Pyomo: the KKT conditions of its LP, with every big-M derived."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from nashgrid.agents.algebra import dot
from nashgrid.markets import Network
from nashgrid.markets.arrays import Ints
from nashgrid.markets.blocks import Blocks
from nashgrid.markets.dual_bounds import DualBounds


def add_lower_level(
    market: pyo.Block,
    network: Network,
    others: Blocks,
    bounds: DualBounds,
    buses: Ints,
    injection: Sequence[Any],
) -> None:
    """Give `market` a `price[bus]` that clears the bidder's `injection`, and its `revenue`."""
    rows = np.r_[np.arange(network.islands), bounds.lines + network.islands]
    matrix = network.rows(rows)
    row_lower, row_upper = (bound[rows].tolist() for bound in network.row_bounds)
    lower, upper, price = others.lower.tolist(), others.upper.tolist(), others.price.tolist()
    blocks, lines = range(len(others)), range(network.islands, len(rows))
    market.conditions = pyo.ConstraintList()
    market.binding = pyo.VarList(domain=pyo.Binary)

    def complementary(slack: Any, most_slack: float, dual: Any, most_dual: float) -> None:
        """Slack or dual is zero (Fortuny-Amat and McCarl, 1981)."""
        binding = market.binding.add()
        market.conditions.add(slack <= most_slack * (1 - binding))
        market.conditions.add(dual <= max(float(most_dual), 0.0) * binding)

    # Primal feasibility.
    market.mw = pyo.Var(blocks, bounds=lambda _, j: (lower[j], upper[j]))
    market.row = pyo.Var(range(len(rows)), bounds=lambda _, r: (row_lower[r], row_upper[r]))
    for r, row in enumerate(matrix):
        net = dot(row[others.bus], market.mw) + dot(row[buses], injection)
        market.conditions.add(market.row[r] == net)

    # Stationarity: a block's margin is the dual of its upper bound, less that of its lower bound.
    sides = ("lower", "upper")
    market.balance_price = pyo.Var(range(network.islands))
    market.shadow_price = pyo.Var(lines, sides, domain=pyo.NonNegativeReals)
    market.margin = pyo.Var(blocks, sides, domain=pyo.NonNegativeReals)
    duals = [*market.balance_price.values()]
    duals += [market.shadow_price[r, "lower"] - market.shadow_price[r, "upper"] for r in lines]
    least, greatest = bounds.least_price.tolist(), bounds.greatest_price.tolist()
    used = np.union1d(others.bus, buses).tolist()
    market.price = pyo.Var(used, bounds=lambda _, bus: (least[bus], greatest[bus]))
    for bus in used:
        market.conditions.add(market.price[bus] == dot(matrix[:, bus], duals))
    for j, bus in enumerate(others.bus.tolist()):
        margin = market.margin[j, "upper"] - market.margin[j, "lower"]
        market.conditions.add(margin == market.price[bus] - price[j])

    # Complementarity. A slack is at most its range; `DualBounds` gives the rest.
    for j, bus in enumerate(others.bus.tolist()):
        size, mw = upper[j] - lower[j], market.mw[j]
        complementary(upper[j] - mw, size, market.margin[j, "upper"], greatest[bus] - price[j])
        complementary(mw - lower[j], size, market.margin[j, "lower"], price[j] - least[bus])
    for r in lines:
        size, flow, shadow = row_upper[r] - row_lower[r], market.row[r], market.shadow_price
        complementary(row_upper[r] - flow, size, shadow[r, "upper"], bounds.welfare / row_upper[r])
        complementary(flow - row_lower[r], size, shadow[r, "lower"], bounds.welfare / -row_lower[r])

    # Strong duality: the bidder gets what the others pay, less the congestion rent.
    surplus = sum(
        upper[j] * market.margin[j, "upper"] - lower[j] * market.margin[j, "lower"] for j in blocks
    )
    rent = sum(
        row_upper[r] * market.shadow_price[r, "upper"]
        - row_lower[r] * market.shadow_price[r, "lower"]
        for r in lines
    )
    market.revenue = pyo.Expression(expr=-dot(others.price, market.mw) - surplus - rent)
