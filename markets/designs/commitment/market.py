"""Commitment clearing: the whole day at once, with the units' own limits."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Literal

import numpy as np

from nashgrid.markets.designs.commitment import prices as pricing
from nashgrid.markets.designs.commitment.day import Day, DayProgram
from nashgrid.markets.designs.commitment.diagnosis import why_not
from nashgrid.markets.designs.commitment.large.solve import commit_large
from nashgrid.markets.designs.commitment.shedding import without_needless_shedding
from nashgrid.markets.designs.commitment.uplift import Uplift, side_payments
from nashgrid.markets.dispatch.optimum import Optimum
from nashgrid.markets.dispatch.ties import Roles, share_ties
from nashgrid.markets.errors import SolverError
from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.in_program import commit_within_limits, solve_within_limits
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Floats, frozen
from nashgrid.markets.numerics.branching import branch_and_bound
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MONEY_GAP
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.clearing import Clearing, by_agent, on_network
from nashgrid.markets.trade.market import Design
from nashgrid.markets.trade.offers import Offers
from nashgrid.markets.trade.rules import Rules

Pricing = Literal["marginal", "relaxed", "convex_hull"]
_FEW_NODES = 200  # with the cost known, these usually settle whether another commitment beats it
_LEAST_GAP = 1e-10  # relative: a smaller one is rounding
_FEW_RESERVES = 500  # blocks of reserve x periods
_MANY_UNITS, _WIDE_GAP = 20, 1e-5  # from these on, a day is committed on its compact program


@dataclass(frozen=True, eq=False)
class Schedule:
    """Every unit's state in every period, laid end to end, its stated `cost`, and the `gap` proved.

    `may_shed_needlessly` says that time ran out before a schedule that serves more was ruled out.
    """

    on: Floats
    cost: float
    gap: float = 0.0
    may_shed_needlessly: bool = False


class CommitmentMarket:
    """`gap` is the relative gap at which the operator stops, and `time_limit` its seconds."""

    design = Design(commits_units=True)

    def __init__(
        self,
        network: Network,
        rules: Rules,
        periods: int = 1,
        pricing: Pricing = "marginal",
        uplift: Uplift = "none",
        gap: float = 0.0,
        time_limit: float = 120.0,
        *,
        levels: Levels | None = None,
        reserves: Reserves | None = None,
    ) -> None:
        self.network, self.rules, self.periods = network, rules, periods
        self.levels, self.reserves = levels or Levels.of(network), reserves
        self.watched: set[int] = set()  # earlier releases offered it; no clearing reads it
        self.pricing, self.uplift = pricing, uplift
        self.gap, self.time_limit = gap, time_limit
        self._cleared: Memo[Clearing] = Memo(64)
        self._committed: Memo[Schedule] = Memo(64)

    def clear(self, offers: Mapping[str, Offers]) -> Clearing:
        """Commit, dispatch, price and settle the offers of each named agent."""
        if not (clearing := self._cleared.get(key := _key(offers))):
            day = self.day(offers)
            clearing = self._cleared.keep(key, self.settle(day, self.commit(day))[0])
        accepted = MappingProxyType({name: clearing.accepted[name] for name in offers})
        energy = MappingProxyType({name: own.of_energy() for name, own in offers.items()})
        return replace(clearing, offers=energy, accepted=accepted)

    def lower_level(self, period: int) -> None:
        """No linear program clears a period, so nothing can be proved over all offers."""

    def day(self, offers: Mapping[str, Offers]) -> Day:
        """The offers, ready for the steps below."""
        return Day(self.levels, self.periods, offers, self.reserves)

    def commit(self, day: Day, start: Floats | None = None) -> Schedule:
        """The cheapest commitment. Of equally cheap ones, the same offers always give the same.

        So `start`, a likely commitment, is not used.
        """
        key = _key(day.stated)
        return self._committed.get(key) or self._committed.keep(key, self._commit(day))

    def _commit(self, day: Day) -> Schedule:
        effort, committed = self._effort(), sum(bool(own.terms.commitment) for own in day.units)
        large = committed >= _MANY_UNITS and self.gap >= _WIDE_GAP
        if large and (found := commit_large(day, effort)):
            if not found.sheds:
                return Schedule(found.on, -found.solution.objective, found.solution.gap)
            program, solver = _committed(day, found.on)
            best = replace(solve_within_limits(solver, [program.grid]), bound=found.solution.bound)
        else:
            program = DayProgram(day)
            best = commit_within_limits(Solver(program), [program.grid], effort)
        if best.bound == -np.inf:
            raise why_not(day, program.grid.known, effort)
        if best.values is None:
            raise SolverError(f"no commitment was found within {self.time_limit:g} s")
        best, unsure = without_needless_shedding(day, program, best, effort)
        return Schedule(
            best.require("committing")[program.on].round(), -best.objective, best.gap, unsure
        )

    def rival_commitment(self, day: Day, known: Sequence[Floats], cost: float) -> Schedule | None:
        """The cheapest commitment that is not `known`, or None if it is proved to cost over `cost`."""
        program = DayProgram(day)
        for on in known:  # it differs from each in at least one state
            program.put(program.rows((), lower=1 - on.sum()), program.on, 1 - 2 * on)
        stakes = [1 + c.switch_costs.sum() for u in day.units if (c := u.terms.commitment)]
        solver, weights = Solver(program), np.repeat(stakes, day.periods)
        best = branch_and_bound(solver, Effort(cutoff=-cost), _FEW_NODES, weights)
        unsettled = best.bound > max(best.objective, -cost)
        if unsettled or (
            best.values is not None and program.grid.add_violated(solver, best.values)
        ):
            effort = replace(self._effort(), cutoff=-cost)
            best = commit_within_limits(solver, [program.grid], effort)
        if best.bound <= -cost:
            return None
        if best.values is None:
            raise SolverError(f"no commitment was found within {self.time_limit:g} s")
        return Schedule(best.values[program.on].round(), -best.objective, best.gap)

    def dispatch(self, day: Day, on: Floats) -> tuple[float, dict[str, Floats]]:
        """The stated cost of one commitment, and one of its cheapest sets of accepted offers."""
        program, solver = _committed(day, on)
        optimum = pricing.solved(day, program, solver)
        return float(optimum.cost @ optimum.x), self._accepted(day, program, optimum.x)

    def settle(self, day: Day, schedule: Schedule) -> tuple[Clearing, float]:
        """The clearing under one commitment, and the cost of the LP whose duals are its prices."""
        program, solver = _committed(day, schedule.on)
        optima = []

        def shared() -> Solution:
            optima.append(optimum := pricing.solved(day, program, solver))
            program.grid.set_margin(day.noise)
            return Solution(_shared(day, program, optimum))

        x = solve_within_limits(solver, [program.grid], shared).require("sharing a tie")
        optimum, known, cap = optima[-1], program.grid.known, self.rules.price_cap
        if self.pricing == "marginal":
            prices, cost, binding, of_reserves = pricing.priced(program, optimum, cap)
        elif self.pricing == "relaxed":
            prices, cost, binding, of_reserves = pricing.relaxed_prices(day, known, cap)
        else:
            on = [x[columns.on].round() for columns in program.units]
            prices, cost, binding, of_reserves = pricing.convex_hull_prices(day, known, cap, on)
        found = (
            self._accepted(day, program, x),
            prices,
            program.grid.flows(x),
            x[program.grid.carried],
        )
        cleared = on_network(self.network, self.levels, day.offers, *found)
        cleared = replace(
            cleared, on=MappingProxyType(day.states(frozen(schedule.on))), binding=binding
        )
        if of_reserves is not None:
            held = {number: x[columns] for number, columns in program.held.items()}
            cleared = replace(cleared, reserves=day.awards(of_reserves, held))
        uplift = MappingProxyType(side_payments(day, cleared, prices, self.uplift))
        warning = (
            f"The commitment sheds {cleared.unserved.sum() * self.rules.hours:,.4g} MWh, which sets "
            "prices at the cap. Time ran out before it was known whether that load could be served: "
            "raise `market.time_limit`."
        )
        warnings = (warning,) * schedule.may_shed_needlessly
        return replace(cleared, uplift=uplift, gap=schedule.gap, warnings=warnings), cost

    def _effort(self) -> Effort:
        return Effort(MONEY_GAP, max(self.gap, _LEAST_GAP), Budget.of(self.time_limit))

    @staticmethod
    def _accepted(day: Day, program: DayProgram, x: Floats) -> dict[str, Floats]:
        accepted = day.accepted(x[program.plain], [x[columns.blocks] for columns in program.units])
        return by_agent(day.offers, accepted)


def _key(offers: Mapping[str, Offers]) -> Hashable:
    return tuple(sorted((name, own.key) for name, own in offers.items()))


def _committed(day: Day, on: Floats) -> tuple[DayProgram, Solver]:
    program = DayProgram(day)
    solver = Solver(program)
    solver.set_bounds(program.on, on, on)
    return program, solver


def _shared(day: Day, program: DayProgram, optimum: Optimum) -> Floats:
    """The dispatch under the rule for ties.

    Many free reserves tie almost everything, and exact shares would then take far longer than the
    commitment did. So one solve evens the energy roughly, and the units' names decide the rest.
    """
    if sum(held.size for held in program.held.values()) <= _FEW_RESERVES:
        return share_ties(optimum, _roles(day, program, optimum.x))
    roles, lower, upper = (
        _roles(day, program, optimum.x),
        optimum.lower.copy(),
        optimum.upper.copy(),
    )
    for held in program.held.values():
        roles.mw[held] = 0.0
    for switches in (unit.switches for unit in program.units):
        lower[switches] = upper[switches] = optimum.x[switches]
    held_still = replace(optimum, lower=lower, upper=upper)
    return share_ties(held_still, roles, ranks=np.arange(program.width))


def _roles(day: Day, program: DayProgram, x: Floats) -> Roles:
    """What each column is to the rule for ties. A unit that is off has no share to claim."""
    (mw, carried, loss), must_run = np.zeros((3, program.width)), np.zeros(program.width, bool)
    mw[program.plain], must_run[program.plain] = day.blocks.mw, day.blocks.must_run
    for unit, columns in zip(day.units, program.units, strict=True):
        mw[columns.blocks] = unit.mw * (x[columns.on].round()[:, None] if len(columns.on) else 1)
        must_run[columns.blocks] = unit.must_run
        if unit.terms.storage:  # it has no share either, and of equal schedules takes the calmest
            mw[columns.blocks], loss[columns.blocks] = 0.0, np.sign(unit.mw)
    for number, held in program.held.items():
        on = program.units[number].on
        mw[held] = day.holdings[number].mw * (x[on].round()[:, None] if len(on) else 1)
    if program.requirements:  # a tie leaves no shortage, and awards no more than is needed
        loss[program.requirements.short] = loss[program.requirements.surplus] = 1.0
    for level, columns in zip(day.levels, program.grid.carried, strict=True):
        carried[columns], loss[columns] = level.sizes, level.losses
    return Roles(mw, must_run, carried, loss)
