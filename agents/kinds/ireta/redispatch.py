"""The region's dispatch in every state, as one linear program for some consecutive periods."""

import numpy as np

from nashgrid.agents.kinds.ireta.operation import Operation
from nashgrid.agents.kinds.ireta.parts import Region
from nashgrid.markets import InputError
from nashgrid.markets.limits.in_program import solve_within_limits
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver

_SCALE = 1e3  # on the objective, to lift rare states above the solver's tolerance
_NOISE = 1e-6  # MW


class StateProgram(Program):
    """Equations (5) to (13) of Guo et al., without the line limits, which `line_rows` gives.

    `every[t]` are a period's columns: the `trade`, the `excess` of unserved energy, each
    converter's scheduled `inflow`, and then `x[t, state]`: the blocks, the load shed, and the
    slack that a trade beyond the region's means needs.
    """

    def __init__(self, region: Region, periods: range, trades: tuple[Floats, Floats]) -> None:
        super().__init__()
        self.region, self.periods, network = region, periods, region.network
        self.chance = region.states.probability / region.states.probability.sum()
        self.left, self.passed = np.split(region.states.left, [len(region.groups)], axis=1)
        low, high = (bound[periods.start : periods.stop] for bound in trades)
        self._lay_out(low, high)

        self.load = region.load[periods.start : periods.stop]
        self.load_bus = np.array([network.index[bus] for bus in region.load_buses], int)
        self.converter_bus = np.array([network.index[c.bus] for c in region.converters], int)
        islands = 1.0 * (np.arange(network.islands)[:, None] == network.island)
        need = (self.load @ islands[:, self.load_bus].T)[:, None]
        balance = self.rows((*self.x.shape[:2], network.islands), need, need)
        self.put_matrix(balance, self.x, islands[:, self.bus])
        self.put(
            balance[..., network.island[self.converter_bus]], self.inflow[:, None], self.passed
        )
        self.put(self.constrain((1, self.trade), lower=0, upper=0)[:, None], self.inflow)
        unserved = self.constrain((-1, self.excess), upper=region.eens_limit)
        self.put(unserved[:, None, None], self.x[..., self.shed], self.chance[:, None])
        for g in region.ramped:
            self._add_ramps(g)
        self.gain(self.x, -self.chance[:, None] * self.price[:, None])
        self.gain(self.excess, -region.eens_penalty)

    def _lay_out(self, low: Floats, high: Floats) -> None:
        region, hours = self.region, slice(self.periods.start, self.periods.stop)
        units = [group.unit for group in region.groups]
        borders = sorted({converter.bus for converter in region.converters})
        stiff = [u.bus for g, u in enumerate(units) if g in region.ramped or not u.priced.all()]
        spills = sorted({*borders, *stiff})
        self.group = np.repeat(np.arange(len(units)), [len(unit.priced) for unit in units])
        buses = [*(units[g].bus for g in self.group), *region.load_buses, *borders, *spills]
        self.bus = np.array([region.network.index[bus] for bus in buses], int)
        first, last = len(self.group), len(self.group) + len(region.load_buses)
        self.blocks, self.shed, self.slack = slice(first), slice(first, last), slice(last, None)
        self.slack_sign = np.r_[np.ones(len(borders)), -np.ones(len(spills))]

        lower, upper = np.zeros((2, len(low), len(self.chance), len(buses)))
        self.price = np.zeros((len(low), len(buses)))
        for g, unit in enumerate(units):
            own = np.flatnonzero(self.group == g)
            self.price[:, own] = unit.price[hours]
            lower[..., own], upper[..., own] = (
                bound[hours, None] * self.left[:, g, None] for bound in unit.block_bounds
            )
        upper[..., self.shed] = region.load[hours, None]
        self.price[:, self.shed] = region.shedding_cost[hours]
        size = np.array([converter.mw for converter in region.converters])
        most = np.maximum(high, -low)[:, None]
        rating = np.where(np.isfinite(size), size, most)
        head = [
            np.column_stack([low, 0 * low, -rating]),
            np.column_stack([high, region.load[hours].sum(axis=1), rating]),
        ]
        bounds = [
            np.hstack([h, b.reshape(len(low), -1)])
            for h, b in zip(head, (lower, upper), strict=True)
        ]
        self.every = self.columns(bounds[0].shape, *bounds)
        self.trade, self.excess = self.every[:, 0], self.every[:, 1]
        self.inflow = self.every[:, 2 : 2 + len(size)]
        self.x = self.every[:, 2 + len(size) :].reshape(lower.shape)

    def _add_ramps(self, g: int) -> None:
        """A state lasts all day, as in the paper, and its units keep their ramps."""
        limits, left = self.region.groups[g].unit.limits, self.left[:, g]
        blocks = self.x[..., np.flatnonzero(self.group == g)]
        hours = slice(self.periods.start, self.periods.stop)
        rise, fall = (np.outer(ramp[hours], left) for ramp in (limits.rise, limits.fall))
        rows = self.rows(blocks[1:].shape[:2], -fall[1:], rise[1:])[..., None]
        self.put(rows, blocks[1:])
        self.put(rows, blocks[:-1], -1.0)
        if self.periods.start == 0 and limits.initial is not None:
            start = left * limits.initial
            self.put(self.rows(len(left), start - fall[0], start + rise[0])[:, None], blocks[0])

    def flows(self, values: Floats) -> Floats:
        """The flow on each line, by period and state."""
        eye = np.eye(len(self.region.network.buses))
        net = values[self.x] @ eye[self.bus] - (self.load @ eye[self.load_bus])[:, None]
        net += (values[self.inflow][:, None] * self.passed) @ eye[self.converter_bus]
        return self.region.network.flows(net.reshape(-1, len(eye))).reshape(*net.shape[:2], -1)

    def line_rows(self, t: Ints, state: Ints, line: Ints) -> tuple[Ints, Floats, Floats, Floats]:
        """The columns, coefficients and bounds of some line limits, with a row for each."""
        network = self.region.network
        ptdf, served = network.ptdf(line), self.load[t]
        offset = (ptdf[:, self.load_bus] * served).sum(axis=1)
        coefficients = np.hstack(
            [ptdf[:, self.bus], ptdf[:, self.converter_bus] * self.passed[state]]
        )
        offset = offset - network.idle_flows[line]
        lower, upper = offset - network.reverse_limits[line], offset + network.limits[line]
        return np.hstack([self.x[t, state], self.inflow[t]]), coefficients, lower, upper


class Redispatch:
    """The program kept warm. A line's limit is added only in the states that break it.

    Slack costs `steepest` in any state, however rare, so it is used only where nothing else will do.
    """

    def __init__(self, program: StateProgram, steepest: float) -> None:
        self._program, self._solver = program, Solver(program, presolve=False)
        slack, sign = program.x[..., program.slack], program.slack_sign
        self._solver.set_bounds(
            slack, np.where(sign < 0, -np.inf, 0), np.where(sign > 0, np.inf, 0)
        )
        self._gains = program.gains()
        self._gains[slack] = -steepest * sign
        self._solver.set_gains(np.arange(program.width), _SCALE * self._gains)
        self._stated = np.zeros((*program.x.shape[:2], len(program.region.network.lines)), bool)

    def reach(self, trade: float) -> float:
        """Go as far toward the trade as needs no more slack than no trade does."""
        program, solver = self._program, self._solver
        if self.at(np.array([trade])).missed_mw[0] <= _NOISE:
            return trade
        solver.set_bounds(program.trade, min(trade, 0), max(trade, 0))
        solver.set_gains(np.arange(program.width), 0.0)
        solver.set_gains(program.x[..., program.slack], -1e3 * program.slack_sign)
        solver.set_gains(program.trade, np.sign(trade))
        farthest = self._solve().require("finding how much the region can trade")[program.trade[0]]
        solver.set_gains(np.arange(program.width), _SCALE * self._gains)
        return float(farthest)

    def at(self, trade: Floats) -> Operation:
        """The best redispatch in every state."""
        program, region = self._program, self._program.region
        self._solver.set_bounds(program.trade, trade, trade)
        solution = self._solve()
        assert solution.values is not None and solution.reduced_costs is not None
        x = self._shared_out(solution.values)[program.x]
        spent, slack = (
            (program.chance @ x) * program.price,
            np.abs(x[..., program.slack]).sum(axis=2),
        )
        shed = x[..., program.shed] @ np.eye(len(region.network.buses))[program.load_bus]
        eens = program.chance @ shed
        return Operation(
            -solution.objective / _SCALE,
            -solution.reduced_costs[program.trade] / _SCALE,
            spent[:, program.blocks].sum(axis=1),
            spent[:, program.shed].sum(axis=1),
            region.eens_penalty * np.maximum(eens.sum(axis=1) - region.eens_limit, 0),
            eens,
            program.chance @ (shed > _NOISE),
            (shed.sum(axis=2) > _NOISE) @ program.chance,
            slack @ program.chance,
            slack.max(axis=1),
            x[..., program.blocks] @ (program.group[:, None] == np.array(region.ramped)),
            shed.sum(axis=2),
        )

    def add_violated(self, solver: Solver, values: Floats) -> bool:
        """Add each line's limit in the periods and states that break it. Returns whether any do."""
        program = self._program
        overload = program.region.network.overload(program.flows(values))
        if not (broken := (overload > _NOISE / 10) & ~self._stated).any():
            return False
        self._stated |= broken
        solver.add_rows(*program.line_rows(*np.nonzero(broken)))
        return True

    def _solve(self) -> Solution:
        program, solution = self._program, solve_within_limits(self._solver, [self])
        if solution.values is not None:
            return solution
        raise InputError(
            f"from hour {program.periods.start + 1}, no dispatch of the region keeps its units' ramps "
            "and its lines' limits"
        )

    def _shared_out(self, values: Floats) -> Floats:
        """Loads of equal shedding cost lose the same share, in the states whose lines allow it."""
        program, shared = self._program, values.copy()
        shed, cost = program.x[..., program.shed], program.price[:, program.shed]
        island = program.region.network.island[program.load_bus]
        alike = (cost[:, :, None] == cost[:, None]) & (island[:, None] == island)
        pooled = np.maximum(program.load[:, None] @ alike, 1e-300)
        shared[shed] = values[shed] @ alike * (program.load[:, None] / pooled)
        overloaded = (program.region.network.overload(program.flows(shared)) > _NOISE).any(axis=2)
        shared[shed[overloaded]] = values[shed[overloaded]]
        return shared
