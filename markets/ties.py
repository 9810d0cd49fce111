"""Rule 5: among the best dispatches, trade the most, and share it pro rata."""

import numpy as np

from nashgrid.markets.arrays import Floats, Ints, totals
from nashgrid.markets.blocks import Blocks
from nashgrid.markets.dispatch import Dispatch
from nashgrid.markets.network import Network
from nashgrid.markets.program import Program
from nashgrid.markets.solver import Solver

_PRICE_NOISE = 1e-10  # relative to the largest price
_HELD = 1e-7  # a block whose share has a dual above this cannot get more


def share_ties(network: Network, blocks: Blocks, dispatch: Dispatch) -> Floats:
    """The one optimal dispatch that rule 5 picks.

    A dispatch stays optimal while only blocks at their bus's price move, and lines with a shadow
    price stay full. Within that, maximise the volume. Then raise the smallest accepted share as
    far as it goes, then the next smallest, and so on: pro rata, as far as the lines allow.
    """
    noise = _PRICE_NOISE * max(1.0, np.abs(dispatch.prices).max())
    tied = np.flatnonzero(np.abs(dispatch.prices[blocks.bus] - blocks.price) <= noise)
    held = dispatch.rows[(dispatch.rows < network.islands) | (np.abs(dispatch.row_duals) > noise)]
    effect = network.rows(held)[:, blocks.bus[tied]]
    if not len(tied) or np.linalg.matrix_rank(effect, tol=1e-9) == len(tied):
        return dispatch.injection

    injection = dispatch.injection.copy()
    watched = np.flatnonzero(np.abs(dispatch.flows) >= network.limits - blocks.mw_noise)
    while True:
        accepted = _fairest(network, blocks, dispatch, tied, effect, watched)
        injection[tied] = np.sign(blocks.mw[tied]) * accepted
        flows = network.flows(totals(blocks.bus, injection, len(network.buses)))
        overloaded = np.flatnonzero(np.abs(flows) > network.limits + blocks.mw_noise / 10)
        if not len(broken := np.setdiff1d(overloaded, watched)):
            return injection
        watched = np.r_[watched, broken]


def _fairest(
    network: Network, blocks: Blocks, dispatch: Dispatch, tied: Ints, effect: Floats, lines: Ints
) -> Floats:
    """The MW accepted of each tied block, under the limits of `lines` alone."""
    sign, size = np.sign(blocks.mw[tied]), np.abs(blocks.mw[tied])
    before = np.clip(sign * dispatch.injection[tied], 0.0, size)
    program = Program()
    change = program.columns(len(tied), -before, size - before)
    program.put(program.rows((len(effect), 1), 0.0, 0.0), change, effect * sign)
    flow, limit = dispatch.flows[lines, None], network.limits[lines, None]
    room = program.rows((len(lines), 1), np.minimum(-limit - flow, 0), np.maximum(limit - flow, 0))
    program.put(room, change, network.ptdf(lines)[:, blocks.bus[tied]] * sign)
    volume = program.columns((), -np.inf)
    program.put(program.constrain((-1.0, volume), lower=0.0, upper=0.0), change)
    share, excused = program.columns((), 0.0, 2.0), program.columns(len(tied), 0.0, 0.0)
    least = program.constrain((1.0, change), (-size, share), (1.0, excused), lower=-before)
    program.gain(volume)

    solver = Solver(program)
    values = solver.relaxation().require("sharing ties")
    solver.set_bounds(volume, values[volume], np.inf)
    solver.set_gains([volume, share], [0.0, 1.0])
    free = np.ones(len(tied), bool)
    while free.any():
        solution = solver.relaxation()
        if solution.values is None or solution.row_duals is None:
            break  # only rounding error is left to share
        values = solution.values
        weight = np.where(free, np.abs(solution.row_duals[least]) * size, -1.0)
        stuck = free if values[share] > 1 - 1e-12 else weight >= min(_HELD, weight.max())
        solver.set_bounds(change[stuck], values[change[stuck]], (size - before)[stuck])
        solver.set_bounds(excused[stuck], 0.0, np.inf)
        free = free & ~stuck
    return before + values[change]
