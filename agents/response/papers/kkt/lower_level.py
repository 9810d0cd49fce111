"""The market's answer in Pyomo: the KKT conditions of its LP, with every big-M derived."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from nashgrid.agents.assets.parts.algebra import dot
from nashgrid.agents.response.problem.method import NoBigM
from nashgrid.markets.dispatch.dual_bounds import DualBounds
from nashgrid.markets.numerics.arrays import Ints


def add_lower_level(
    block: pyo.Block, bounds: DualBounds, nodes: Ints, injection: Sequence[Any]
) -> None:
    """Give `block` a `price[node]` that clears the bidder's `injection`, and its `revenue`."""
    lp = bounds.market
    lower, upper, cost = lp.lower.tolist(), lp.upper.tolist(), lp.cost.tolist()
    row_lower, row_upper = lp.row_lower.tolist(), lp.row_upper.tolist()
    columns, rows, sides = range(len(cost)), range(len(row_lower)), ("lower", "upper")
    limits = [r for r in rows if row_lower[r] < row_upper[r]]
    block.conditions = pyo.ConstraintList()
    block.binding = pyo.VarList(domain=pyo.Binary)

    def complementary(slack: Any, most_slack: float, dual: Any, most_dual: float) -> None:
        """Slack or dual is zero (Fortuny-Amat and McCarl, 1981)."""
        if most_dual == np.inf:
            raise NoBigM
        binding = block.binding.add()
        block.conditions.add(slack <= most_slack * (1 - binding))
        block.conditions.add(dual <= max(most_dual, 0.0) * binding)

    # Primal feasibility.
    block.mw = pyo.Var(columns, bounds=lambda _, j: (lower[j], upper[j]))
    block.row = pyo.Var(rows, bounds=lambda _, r: (row_lower[r], row_upper[r]))
    for r in rows:
        net = dot(lp.matrix[r], block.mw) + dot(lp.by_node[r, nodes], injection)
        block.conditions.add(block.row[r] == net)

    # Stationarity: a column's margin is the dual of its upper bound, less that of its lower bound.
    dual_spans = [bounds.span(weights) for weights in np.eye(len(rows))]
    price_spans = {node: bounds.span(lp.by_node[:, node]) for node in nodes.tolist()}
    if not np.isfinite([*dual_spans, *price_spans.values()]).all():
        raise NoBigM
    block.dual = pyo.Var(rows, bounds=lambda _, r: dual_spans[r])
    block.shadow_price = pyo.Var(limits, sides, domain=pyo.NonNegativeReals)
    block.margin = pyo.Var(columns, sides, domain=pyo.NonNegativeReals)
    block.price = pyo.Var(nodes.tolist(), bounds=lambda _, node: price_spans[node])
    shadow, margin = block.shadow_price, block.margin
    for node, price in block.price.items():
        block.conditions.add(price == dot(lp.by_node[:, node], block.dual))
    for r in limits:
        block.conditions.add(block.dual[r] == shadow[r, "lower"] - shadow[r, "upper"])
    for j in columns:
        worth = dot(lp.matrix[:, j], block.dual)
        block.conditions.add(margin[j, "upper"] - margin[j, "lower"] == worth - cost[j])

    # Complementarity. A slack is at most its range, and `bounds` gives the rest.
    for j in columns:
        size, (least, most) = upper[j] - lower[j], bounds.span(lp.matrix[:, j])
        complementary(upper[j] - block.mw[j], size, margin[j, "upper"], most - cost[j])
        complementary(block.mw[j] - lower[j], size, margin[j, "lower"], cost[j] - least)
    for r in limits:
        size = row_upper[r] - row_lower[r]
        complementary(row_upper[r] - block.row[r], size, shadow[r, "upper"], -block.dual[r].lb)
        complementary(block.row[r] - row_lower[r], size, shadow[r, "lower"], block.dual[r].ub)

    # Strong duality: the bidder gets what the others pay, less the network's rent.
    surplus = sum(upper[j] * margin[j, "upper"] - lower[j] * margin[j, "lower"] for j in columns)
    rent = sum(
        row_upper[r] * shadow[r, "upper"] - row_lower[r] * shadow[r, "lower"] for r in limits
    )
    rent -= dot(np.where(lp.row_lower == lp.row_upper, lp.row_lower, 0), block.dual)
    block.revenue = pyo.Expression(expr=-dot(lp.cost, block.mw) - surplus - rent)
