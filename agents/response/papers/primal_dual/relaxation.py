"""The operator's day as the paper relaxes it, in its (1c) to (1t).

A duality gap belongs to a formulation, and this one is looser than the operator's own.
"""

import numpy as np

from nashgrid.markets.designs.commitment.day import Day, DayProgram, OfferedUnit
from nashgrid.markets.numerics.arrays import Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.trade.unit_model import Commitment, UnitColumns


def papers_relaxation(day: Day, known: Ints) -> DayProgram:
    """Limits that the paper does not have are left out, which only loosens it."""
    program = DayProgram(day, known, with_units=False)
    for unit in day.units:
        commitment = unit.terms.commitment
        columns = _add_unit(program, unit, commitment) if commitment else unit.add_to(program)
        program.put(program.grid.balance[:, unit.node], columns.output)
        program.units.append(columns)
    return program


def _add_unit(program: Program, unit: OfferedUnit, commitment: Commitment) -> UnitColumns:
    limits, periods, sign = unit.limits, len(unit.mw), unit.limits.sign
    blocks = program.columns(unit.mw.shape, np.minimum(unit.mw, 0), np.maximum(unit.mw, 0))
    output = program.columns(periods, -np.inf)
    program.put(program.constrain((-1, output), lower=0, upper=0)[:, None], blocks)
    held_on, held_off = commitment.held(limits.out)
    on = program.columns(periods, 1.0 * held_on, 1.0 * ~held_off)
    program.constrain((sign, blocks), (-np.abs(unit.mw), on[:, None]), upper=0)
    program.constrain((sign, output), (-commitment.min_mw, on), lower=0)

    def after(first: float, columns: Ints) -> Ints:
        """Each period's column of the period before."""
        return np.r_[program.columns(1, first, first), columns[:-1]]

    made = after(sign * (limits.initial or 0.0), output)
    ramped = slice(limits.initial is None, None)
    program.constrain(
        (sign, output[ramped]),
        (-sign, made[ramped]),
        lower=-np.maximum(limits.fall, limits.stop)[ramped],
        upper=np.maximum(limits.rise, limits.start)[ramped],
    )
    was_on, (start, stop) = after(commitment.initially_on, on), program.columns((2, periods))
    min_up = 1 if limits.out.any() else commitment.min_up
    for way, switch, least in ((1, start, min_up), (-1, stop, commitment.min_down)):
        program.constrain((1, switch), (-way, on), (way, was_on), lower=0)
        # A switch holds for `length` periods: their sum of on, or of off, is at least that many.
        ahead = np.arange(periods)[:, None] + np.arange(min(max(least, 1), periods))
        length = (ahead < periods).sum(axis=1)
        held = program.constrain(
            (-way * length, on), (way * length, was_on), lower=min(way, 0) * length
        )
        program.put(held[:, None], on[ahead.clip(max=periods - 1)], way * (ahead < periods))
    switches, costs = np.array([on, start, stop]), commitment.switch_costs[:3]
    program.gain(blocks, -unit.price)
    program.gain(switches, -costs)
    return UnitColumns(blocks, output, switches, costs)
