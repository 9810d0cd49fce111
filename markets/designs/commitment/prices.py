"""Prices for a market that is not convex."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nashgrid.markets.designs.commitment.day import Day, DayProgram, OfferedUnit
from nashgrid.markets.dispatch.optimum import Optimum
from nashgrid.markets.dispatch.pricing import highest_duals
from nashgrid.markets.errors import SolverError
from nashgrid.markets.limits.binding import Binding
from nashgrid.markets.limits.in_program import solve_within_limits
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MONEY_GAP, SUM_ROUNDING
from nashgrid.markets.trade.ancillary.in_program import Holding

_MOST_PASSES = 1000  # of adding commitments to the blends


class Priced(NamedTuple):
    """Prices by period and node, the cost of the LP whose duals they are, and its binding limits."""

    prices: Floats
    cost: float
    binding: tuple[Binding, ...]
    of_reserves: Floats | None = None


def priced(program: DayProgram, optimum: Optimum, cap: float) -> Priced:
    """Those of a solved LP."""
    prices, duals = node_prices(program, optimum, cap)
    of_reserves = program.requirements.prices(duals) if program.requirements else None
    return Priced(prices, float(optimum.cost @ optimum.x), program.grid.binding(duals), of_reserves)


def node_prices(program: DayProgram, optimum: Optimum, cap: float) -> tuple[Floats, Floats]:
    """The prices by period and node under rule 4, and all the duals that go with them."""
    balance = program.grid.balance
    pricing = sparse.eye_array(len(optimum.duals), format="csr")[balance.ravel()]
    if program.requirements:
        pricing = sparse.vstack(
            [pricing, program.requirements.pricing(len(optimum.duals))], format="csr"
        )
    duals = highest_duals(optimum, pricing, cap)[0]
    return duals[balance], duals


def solved(day: Day, program: DayProgram, solver: Solver) -> Optimum:
    """The program's LP, with every limit that is reached: it may have a shadow price."""
    program.grid.set_margin(-day.noise)
    solution = solve_within_limits(solver, [program.grid])
    solution.require("dispatching the committed units")
    return Optimum.of(solver, solution, day.noise)


def relaxed_prices(day: Day, known: Ints, cap: float) -> Priced:
    """The duals of the LP in which a unit may be partly on, and its cost."""
    program = DayProgram(day, known)
    optimum = solved(day, program, Solver(program))
    return priced(program, optimum, cap)


class SelfSchedule:
    """What a unit would do, at its stated costs, if it could sell what it liked at given prices."""

    def __init__(
        self, unit: OfferedUnit, holding: Holding | None = None, paid: Floats | None = None
    ) -> None:
        program = Program()
        self._unit, self._columns = unit, unit.add_to(program)
        if holding and paid is not None:  # the prices of reserves, by period and product
            held = unit.hold(program, self._columns, holding)
            program.gain(held, paid[:, holding.product])
        self._solver = Solver(program)

    def best(self, prices: Floats) -> tuple[float, Floats]:
        """Its profit and its commitment, at prices by period and node."""
        self._solver.set_gains(self._columns.output, prices[:, self._unit.node])
        solution = self._solver.solve()
        return solution.objective, solution.require("scheduling one unit")[self._columns.on].round()


def convex_hull_prices(day: Day, known: Ints, cap: float, on: list[Floats]) -> Priced:
    """The prices that leave the least lost opportunity, and the cost of the convexified day.

    With no ramps, a unit's relaxation is its convex hull already. Each other unit is a blend of
    commitments, each with a dispatch of its own, starting from `on`. A commitment is added while it
    would earn more, at the current prices, than the blend does (Dantzig-Wolfe decomposition).
    """
    blended = {
        i: (SelfSchedule(unit), [on[i]])
        for i, unit in enumerate(day.units)
        if (own := unit.terms.commitment)
        and (unit.terms.ramps or own.max_starts < np.inf or own.colder_starts)
    }
    hint = relaxed_prices(day, known, cap)[0]
    for schedule, patterns in blended.values():
        _add_new(patterns, schedule.best(hint)[1])
    for _ in range(_MOST_PASSES):
        program, blends = DayProgram(day, known, with_units=False), {}
        for i, unit in enumerate(day.units):
            if i in blended:
                blends[i] = _add_blend(program, unit, np.array(blended[i][1]))
            else:
                program.put(program.grid.balance[:, unit.node], unit.add_to(program).output)
        optimum = solved(day, program, Solver(program))
        (prices, duals), known = node_prices(program, optimum, cap), program.grid.known
        grew = False
        for i, (schedule, patterns) in blended.items():
            profit, pattern = schedule.best(prices)
            if profit + duals[blends[i]] > MONEY_GAP + 10 * SUM_ROUNDING * abs(profit):
                grew |= _add_new(patterns, pattern)
        if not grew:
            return Priced(prices, float(optimum.cost @ optimum.x), program.grid.binding(duals))
    raise SolverError("the convex-hull prices did not converge")


def _add_new(patterns: list[Floats], pattern: Floats) -> bool:
    new = not any(np.array_equal(pattern, known) for known in patterns)
    patterns += [pattern] * new
    return new


def _add_blend(program: DayProgram, unit: OfferedUnit, patterns: Floats) -> int:
    """A weight for each commitment, and a dispatch scaled by it. Returns the row that sums them to 1."""
    limits, commitment = unit.limits, unit.terms.commitment
    assert commitment is not None
    weight = program.columns((len(patterns), 1))
    whole = program.rows((), 1.0, 1.0)
    program.put(whole, weight)
    blocks, output = (
        program.columns((len(patterns), *unit.mw.shape), *np.sort([0, limits.sign * np.inf])),
        program.columns(patterns.shape, -np.inf),
    )
    program.put(program.constrain((-1, output), lower=0, upper=0)[..., None], blocks)
    sign = limits.sign
    program.constrain(
        (sign, blocks), (-np.abs(unit.mw) * patterns[..., None], weight[..., None]), upper=0
    )
    program.constrain((sign, output), (-commitment.min_mw * patterns, weight), lower=0)
    switch = np.diff(patterns, prepend=float(commitment.initially_on))
    rise = np.where(switch > 0, limits.start, limits.rise)
    fall = np.where(switch < 0, limits.stop, limits.fall)
    for way, ramp in ((sign, rise), (-sign, fall)):
        program.constrain(
            (way, output[:, 1:]), (-way, output[:, :-1]), (-ramp[:, 1:], weight), upper=0
        )
        if limits.initial is not None:
            most = ramp[:, :1] + way * sign * limits.initial
            program.constrain((way, output[:, :1]), (-most, weight), upper=0)
    program.put(program.grid.balance[:, unit.node], output)
    program.gain(blocks, -unit.price)
    program.gain(weight, -commitment.cost(patterns).sum(axis=1, keepdims=True))
    return int(whole)
