"""A province's day as a program: model (4) of Xu et al. (2016)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nashgrid.agents.kinds.reserve_trader.province import Province
from nashgrid.markets import InputError, SolverError
from nashgrid.markets.designs.reserve.auction import DIRECTIONS
from nashgrid.markets.designs.reserve.worth import NEED, mean_use
from nashgrid.markets.limits.in_program import GridModel, commit_within_limits, solve_within_limits
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MONEY_GAP
from nashgrid.markets.trade.unit_model import add_unit


@dataclass(frozen=True, eq=False)
class Schedule:
    """`on` and `output` are by unit and period, and `reserve` by direction too. The rest, by period."""

    on: Floats
    output: Floats
    reserve: Floats
    curtailed: Floats
    shed: Floats
    operating_cost: Floats
    gap: float
    reserve_cost: float = 0.0


class ProvinceModel:
    """The units, wind, load and grid of one province, inside a program that minimises their cost."""

    def __init__(self, program: Program, province: Province) -> None:
        self.province, self._program = province, program
        periods = len(province.load)
        self._levels = Levels.of(province.network)
        self.grid = GridModel(program, [self._levels.at(t) for t in range(periods)])
        self.units = [add_unit(program, unit.terms, *unit.block_bounds) for unit in province.units]
        self.output = np.array([own.output for own in self.units], int).reshape(-1, periods)
        one = program.columns((), 1.0, 1.0)
        self.on = np.array(
            [own.on if len(own.on) else np.full(periods, one) for own in self.units], int
        )
        self.on = self.on.reshape(-1, periods)
        self.inject([unit.bus for unit in province.units], self.output.T)
        for unit, own in zip(province.units, self.units, strict=True):
            program.gain(own.blocks, -unit.price)
            program.gain(own.switches, -own.cost)
        self.curtailed = program.columns(province.wind.shape, 0.0, province.wind)
        self.shed = program.columns(province.load.shape, 0.0, province.load)
        for buses, mw, lost, sign, cost in (
            (province.wind_buses, province.wind, self.curtailed, 1, province.curtailment_cost),
            (province.load_buses, province.load, self.shed, -1, province.shedding_cost),
        ):
            self.inject(buses, one, sign * mw)
            self.inject(buses, lost, -sign)
            program.gain(lost, -cost)
        self.reserve = program.columns((2, *self.output.shape), 0.0, province.reserve_mw[..., None])

    def inject(self, buses: Sequence[str], columns: Ints, sign: float | Floats = 1.0) -> None:
        """Put columns, by period and bus, into the buses' balances."""
        index = np.array([self._levels.nodes.index[bus] for bus in buses], int)
        self._program.put(self.grid.balance[:, index], columns, sign)

    def hold_reserve(self) -> None:
        """Reserve costs its price, and fits between a unit's output and its limits."""
        program, province = self._program, self.province
        up, down = self.reserve
        for i, unit in enumerate(province.units):
            least = unit.block_bounds[0].sum(axis=1)
            least = least + (unit.terms.commitment.min_mw if unit.terms.commitment else 0.0)
            program.constrain((1, self.output[i]), (1, up[i]), (-unit.highest, self.on[i]), upper=0)
            program.constrain((1, self.output[i]), (-1, down[i]), (-least, self.on[i]), lower=0)
        program.gain(self.reserve, -province.reserve_price[..., None])

    def need_reserve(self, bought: float | Floats = 0.0) -> None:
        """What it holds, and has `bought` on balance by direction and period, meets a stepped demand."""
        program, province = self._program, self.province
        edges, sigma = np.linspace(0, NEED, province.steps + 1), province.sigma
        steps = program.columns((2, province.steps, len(sigma)), 0.0, edges[1] * sigma)
        most = np.broadcast_to(bought, (2, len(sigma)))[:, None]
        met = program.rows(most.shape, np.where(most > 0, -np.inf, most), most)
        program.put(met, steps)
        program.put(met, self.reserve, -1.0)
        scarcity = np.array([province.value_priors[direction].high for direction in DIRECTIONS])
        program.gain(steps, np.outer(scarcity, mean_use(edges[:-1], edges[1:]))[..., None])

    def read(self, values: Floats, gap: float = 0.0) -> Schedule:
        """The schedule in a solution."""
        on, output = values[self.on].round(), values[self.output]
        costs = (u.cost(*own) for u, *own in zip(self.province.units, output, on, strict=True))
        curtailed, shed = (values[columns].sum(axis=1) for columns in (self.curtailed, self.shed))
        reserve = np.where(values[self.reserve] > 1e-7, values[self.reserve], 0.0)
        operating = sum(costs, np.zeros(len(self.shed)))
        holding = float((self.province.reserve_price[..., None] * reserve).sum())
        return Schedule(on, output, reserve, curtailed, shed, operating, gap, holding)


def commit(
    program: Program,
    models: Sequence[ProvinceModel],
    gap: float,
    seconds: float,
    known: Sequence[Floats] | None = None,
) -> Solution:
    """The best commitment found. The `known` one, of each model, stays unless another is better."""
    solver, grids = Solver(program), [model.grid for model in models]
    best = commit_within_limits(solver, grids, Effort(MONEY_GAP, gap, Budget.of(seconds)))
    if best.bound == -np.inf:
        raise InputError("no schedule keeps its units' limits and its contracted tie-line flows")
    if known is not None:
        for model, on in zip(models, known, strict=True):
            columns, first = np.unique(model.on, return_index=True)
            solver.set_bounds(columns, on.ravel()[first], on.ravel()[first])
        kept = solve_within_limits(solver, grids)
        if kept.objective >= best.objective - MONEY_GAP:
            best = replace(kept, bound=best.bound)
    if best.values is None:
        raise SolverError(f"no commitment was found within {seconds:g} s")
    return best


def self_schedule(
    province: Province,
    exports: Sequence[tuple[str, Floats]],
    gap: float,
    seconds: float,
    bought: float | Floats = 0.0,
    known: Floats | None = None,
) -> Schedule:
    """The province alone, with the contracted `exports` at its border buses.

    After trading it counts the reserve that it has `bought`, and has a `known` commitment to beat.
    """
    program = Program()
    model = ProvinceModel(program, province)
    model.hold_reserve()
    model.need_reserve(bought)
    for bus, mw in exports:
        model.inject([bus], program.columns((len(mw), 1), mw[:, None], mw[:, None]), -1.0)
    best = commit(program, [model], gap, seconds, None if known is None else [known])
    return model.read(best.require("committing a province"), best.gap)
