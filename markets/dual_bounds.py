"""Proved bounds on the market's duals, from which every big-M follows."""

from dataclasses import dataclass

import numpy as np

from nashgrid.markets.arrays import Floats, Ints, totals
from nashgrid.markets.blocks import Blocks
from nashgrid.markets.errors import InputError
from nashgrid.markets.merit_order import MeritOrder
from nashgrid.markets.network import Network
from nashgrid.markets.rules import Rules


@dataclass(frozen=True)
class DualBounds:
    """The `lines` that may bind, and bounds on the duals whatever one bidder offers.

    Stated welfare is the sum of every block's surplus and every line's congestion rent, and none
    of those is negative. So none exceeds `welfare`, the most that any offers could state.
    """

    lines: Ints
    welfare: float
    least_price: Floats
    greatest_price: Floats


def dual_bounds(
    network: Network, rules: Rules, others: Blocks, buses: Ints, lower: Floats, upper: Floats
) -> DualBounds:
    """Bounds for a bidder that may inject `lower` to `upper` at `buses`."""
    boldest = Blocks(
        np.r_[buses, buses],
        np.r_[np.maximum(upper, 0), np.minimum(lower, 0)],
        np.repeat([rules.price_floor, rules.price_cap], len(buses)),
        np.ones(2 * len(buses), bool),
    )
    blocks = Blocks.join([others, boldest])
    blocks = blocks[blocks.mw != 0]
    welfare = max(float(-blocks.price @ MeritOrder(blocks).clear(rules.price_cap)[0]), 0.0)

    lines = _lines_that_may_bind(network, blocks)
    row_lower, row_upper = (bound[lines + network.islands] for bound in network.row_bounds)
    room = np.minimum(-row_lower, row_upper)
    if np.any(room <= 0):
        raise InputError("the phase shifters alone fill a line, so its shadow price has no bound")

    # A line's rent is its shadow price times its room, which bounds how far two prices can differ.
    # Some buyer that trades pays at most the cap, and some seller gets at least the floor.
    per_rent = network.ptdf(lines) / room[:, None]
    traded = per_rent[:, np.unique(blocks.bus)]
    apart = np.maximum(
        per_rent - traded.min(axis=1, keepdims=True, initial=0),
        traded.max(axis=1, keepdims=True, initial=0) - per_rent,
    )
    spread = welfare * apart.max(axis=0, initial=0)
    least, greatest = rules.price_floor - spread, rules.price_cap + spread

    # A price that is further in the money would give that one block more than all the welfare.
    limit = others.price + welfare / others.mw
    np.minimum.at(greatest, others.bus[others.mw > 0], limit[others.mw > 0])
    np.maximum.at(least, others.bus[others.mw < 0], limit[others.mw < 0])
    return DualBounds(lines, welfare, least, greatest)


def _lines_that_may_bind(network: Network, blocks: Blocks) -> Ints:
    """The lines that some balanced dispatch could fill: the worst loads buses in order of PTDF."""
    limited = np.flatnonzero(np.isfinite(network.limits))
    low = totals(blocks.bus, blocks.lower, len(network.buses))
    room = totals(blocks.bus, np.abs(blocks.mw), len(network.buses))
    fills = np.zeros(len(limited), bool)
    for sign, bound in zip((-1, 1), network.row_bounds, strict=True):
        factors = sign * network.ptdf(limited)
        order = np.argsort(-factors, axis=1)
        raised = np.clip(-low.sum() - (room[order].cumsum(axis=1) - room[order]), 0, room[order])
        worst = factors @ low + (np.take_along_axis(factors, order, axis=1) * raised).sum(axis=1)
        fills |= worst >= sign * bound[limited + network.islands] - blocks.mw_noise
    return limited[fills]
