"""Say why a day cannot be scheduled."""

from dataclasses import replace

import numpy as np

from nashgrid.markets.designs.commitment.day import Day, DayProgram, OfferedUnit
from nashgrid.markets.errors import InputError
from nashgrid.markets.numerics.arrays import Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Effort
from nashgrid.markets.numerics.solver import Solver


def why_not(day: Day, known: Ints, effort: Effort) -> InputError:
    """Load can always be shed. So either a unit contradicts itself, or output is forced on nobody."""
    for unit in day.units:
        if not unit.terms.storage and not _can_run(unit, day.periods):
            hour = next(t for t in range(1, day.periods + 1) if not _can_run(unit, t))
            return InputError(
                f"the day cannot be scheduled: in hour {hour}, the unit '{unit.name}' of '{unit.agent}' "
                "cannot keep its ramps, minimum output and minimum times from its initial state"
            )
    program = DayProgram(day, known)
    spilled = program.columns(program.grid.balance.shape)
    program.put(program.grid.balance, spilled, -1.0)
    solver = Solver(program)
    solver.set_gains(np.arange(program.width), 0.0)
    solver.set_gains(spilled, np.linspace(-2, -1, day.periods)[:, None])
    values = solver.solve(effort).values
    if values is None or values[spilled].sum() <= day.noise:
        cause = "the grid's own losses or loop flows cannot be met"
        if stores := [u.name for u in day.units if (s := u.terms.storage) and s.final_mwh]:
            cause = f"too little is on offer to reach the `final_mwh` of {', '.join(stores)}"
        return InputError(f"the day cannot be scheduled: {cause}")
    hour = int(np.argmax(values[spilled].sum(axis=1) > day.noise))
    running = zip(day.units, program.units, strict=True)
    names = [unit.name for unit, columns in running if values[columns.output[hour]] > day.noise]
    return InputError(
        f"the day cannot be scheduled: in hour {hour + 1}, minimum outputs, minimum times and "
        f"ramps force {values[spilled][hour].sum():,.6g} MW more than can be taken. "
        f"Running then: {', '.join(names[:12])}"
    )


def _can_run(unit: OfferedUnit, periods: int) -> bool:
    program = Program()
    replace(unit, mw=unit.mw[:periods], price=unit.price[:periods]).add_to(program)
    return Solver(program).solve().values is not None
