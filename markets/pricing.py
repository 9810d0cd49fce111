"""Rule 4: of all the prices that clear, the ones with the greatest sum."""

import numpy as np

from nashgrid.markets.arrays import Floats, Ints
from nashgrid.markets.blocks import Blocks
from nashgrid.markets.dispatch import Dispatch
from nashgrid.markets.network import Network
from nashgrid.markets.program import Program
from nashgrid.markets.solver import Solver


def highest_prices(
    network: Network, blocks: Blocks, dispatch: Dispatch, cap: float
) -> tuple[Floats, bool]:
    """The optimal duals with the greatest sum of bus prices, and whether they are the only ones.

    Duals are optimal exactly when they are complementary to one optimal dispatch: only a full
    line has a shadow price, no bus price is above a block that could inject more, and none is
    below a block that could inject less. That leaves a small LP, and most often a single point.
    """
    noise = blocks.mw_noise
    ceiling, floor = np.full(len(network.buses), np.inf), np.full(len(network.buses), -np.inf)
    more = dispatch.injection < blocks.upper - noise
    less = dispatch.injection > blocks.lower + noise
    np.minimum.at(ceiling, blocks.bus[more], blocks.price[more])
    np.maximum.at(floor, blocks.bus[less], blocks.price[less])

    full = np.flatnonzero(np.abs(dispatch.flows) >= network.limits - noise)
    matrix = network.rows(np.r_[np.arange(network.islands), full + network.islands])
    pinned = ceiling <= floor
    if pinned.sum() >= len(matrix) and np.linalg.matrix_rank(matrix[:, pinned]) == len(matrix):
        return np.where(pinned, ceiling, dispatch.prices), True

    # Widen by the solver's own error, so that its duals are among those allowed.
    ceiling, floor = np.maximum(ceiling, dispatch.prices), np.minimum(floor, dispatch.prices)
    forward = dispatch.flows[full] > 0
    lower = np.r_[np.full(network.islands, -np.inf), np.where(forward, -np.inf, 0.0)]
    upper = np.r_[np.full(network.islands, np.inf), np.where(forward, 0.0, np.inf)]
    program = Program()
    duals = program.columns(len(matrix), lower, upper)
    prices = program.columns(len(network.buses), floor, ceiling)
    program.put(program.constrain((-1.0, prices), lower=0.0, upper=0.0), duals[:, None], matrix)
    total = program.columns((), -np.inf)
    program.put(program.constrain((-1.0, total), lower=0.0, upper=0.0), prices)
    program.gain(total)

    solver = Solver(program)
    endless = _islands_without_ceiling(network, ceiling)
    solver.set_bounds(prices[endless], -np.inf, np.maximum(cap, floor[endless]))
    best = solver.relaxation()
    if best.values is None:  # phase shifters can leave part of an island without a ceiling
        solver.set_bounds(prices, floor, np.minimum(ceiling, np.maximum(cap, dispatch.prices)))
        best = solver.relaxation()
    values = best.require("choosing among prices")
    if len(matrix) - pinned.any() > 1:
        values = _break_ties_by_name(network, solver, prices, total, values)
    return values[prices], False


def _islands_without_ceiling(network: Network, ceiling: Floats) -> Ints:
    """The buses of islands that cannot supply one more MW at any price."""
    return np.flatnonzero(~np.isin(network.island, network.island[np.isfinite(ceiling)]))


def _break_ties_by_name(
    network: Network, solver: Solver, prices: Ints, total: Ints, values: Floats
) -> Floats:
    """Among equal sums, choose by weights that follow the buses' names and not their order."""
    rank = np.argsort(np.argsort(network.buses))
    solver.set_bounds(total, values[total], np.inf)
    solver.set_gains(prices, 1 / np.sqrt(rank + np.pi))
    chosen = solver.relaxation().values
    return values if chosen is None else chosen
