"""Everyone at cost over some periods, with commitment relaxed, and the prices of what links them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nashgrid.markets.designs.opportunity.pools import LinkedUnit
from nashgrid.markets.errors import InputError
from nashgrid.markets.limits.in_program import LevelModel, solve_within_limits
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import TINY
from nashgrid.markets.trade.ancillary.in_program import Holding, Requirements
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.rules import Rules
from nashgrid.markets.trade.storage_model import Store, add_storage
from nashgrid.markets.trade.unit_model import Commitment, UnitColumns, add_switches, add_unit

_NUDGE = 1e-5  # of a unit: so little that it moves no price, and only picks among optimal duals
_SPREAD_OVER = 12  # periods: a start cost is rather spread over so many than put into one
_EAGER = (
    3  # an idle unit's start cost goes into the periods that pay, up to this times their margin
)
_MISSING = 100  # the cost of a MWh that a store lacks at the end, in ranges from floor to cap
_OF_RESERVES = 4  # decimals of their prices, which leave out the wear
_WEAR = 1e-6  # for each MWh moved: of equally cheap schedules, the calmest is taken


@dataclass(frozen=True, eq=False)
class UnitRun:
    """A unit's schedule and what it really costs, by period, and the prices of its links.

    `switches` are the shares on line, started and stopped. Those prices come to `on_cost` for
    being wholly on line in a period, and `output_cost` for each MW. Reserves are priced like links,
    and `held` has their MW, by period and product.
    """

    output: Floats
    switches: Floats
    cost: Floats
    on_cost: Floats
    output_cost: Floats
    held: Floats


@dataclass(frozen=True, eq=False)
class StoreRun:
    """A store's discharge and charge as two columns, what it holds, and the worth of a MWh held.

    `output_cost` and `held` are as for a unit.
    """

    sides: Floats
    level: Floats
    water_value: Floats
    output_cost: Floats
    held: Floats


class _PlacedUnit:
    """A unit's columns, and the `nudges`, which loosen its links by a trace at a price.

    A nudge is a copy of `on`, or of the output, that stands in the links alone. So its reduced cost
    is the price of those links, and the optimal duals that put it nearest to the nudge's own are chosen.
    """

    def __init__(self, program: Program, unit: LinkedUnit) -> None:
        part = Program()
        own = (_add_layers if unit.layered else _add_whole)(part, unit)
        held = _add_holding(part, unit.holding, own.output, own.on, unit.terms.commitment)
        first_row, placed, self.unit = program.height, program.include(part), unit
        self.columns = UnitColumns(
            placed[own.blocks], placed[own.output], placed[own.switches], own.cost
        )
        self.held = placed[held]
        program.gain(placed, part.gains())
        links = np.setdiff1d(np.arange(part.height), own.hourly_rows)
        self._rows, matrix = first_row + links, part.matrix()[links]
        self._on, self._output = matrix[:, own.on], matrix[:, own.output]
        self._on_nudges = program.columns((3, len(own.on)), 0.0, 0.0)
        self._output_nudges = program.columns(len(own.output) * bool(self._output.nnz), 0.0, 0.0)
        program.put_matrix(np.tile(self._rows, (3, 1)), self._on_nudges, self._on)
        program.put_matrix(self._rows, self._output_nudges, self._output)

    def nudge(self, solver: Solver, values: Floats, prices: Floats) -> None:
        """Ask for link prices near 0, but in the periods that would pay a unit that is off."""
        unit, commitment = self.unit, self.unit.terms.commitment
        solver.set_bounds(self._output_nudges, -_NUDGE * unit.size, _NUDGE * unit.size)
        if commitment:
            margins = prices[:, None] - unit.price
            earned = np.maximum(margins * unit.lower, margins * unit.upper).sum(axis=1)
            idle = values[self.columns.on] < _NUDGE
            wanted = _EAGER * np.maximum(earned - commitment.no_load_cost, 0) * idle
            step = (commitment.start_cost + commitment.stop_cost) / _SPREAD_OVER
            ends = _NUDGE * np.array([[[-1], [0], [-2]], [[1], [2], [0]]])
            solver.set_bounds(self._on_nudges, *ends)
            solver.set_gains(self._on_nudges, wanted + step * np.array([[0], [-1], [1]]))

    def read(self, values: Floats, duals: Floats) -> UnitRun:
        """From the `values` of the first solve and the `duals` of the second."""
        columns, unit, of_links = self.columns, self.unit, duals[self._rows]
        switches = values[columns.switches].clip(0, 1)
        blocks = values[columns.blocks]
        cost = (blocks.reshape(len(blocks), -1, unit.price.shape[1]).sum(axis=1) * unit.price).sum(
            axis=1
        )
        cost += (columns.cost * switches).sum(axis=0)
        no_load = unit.terms.commitment.no_load_cost if unit.terms.commitment else 0.0
        on_cost, output_cost = no_load + of_links @ self._on, of_links @ self._output
        return UnitRun(
            values[columns.output], switches, cost, on_cost, output_cost, values[self.held]
        )


def _add_holding(
    program: Program,
    holding: Holding | None,
    output: Ints,
    on: Ints | None,
    commitment: Commitment | None,
) -> Ints:
    """Each MW costs a trace, so that no more are held than are needed."""
    if holding is None:
        return np.zeros((len(output), 0), int)
    program.gain(held := holding.add_to(program, output, on, commitment), -_WEAR)
    return held


class _PlacedStore:
    """A store's `sides`, what it holds of reserves, and the rows that tie them together."""

    def __init__(
        self, program: Program, store: Store, holding: Holding | None, rules: Rules
    ) -> None:
        self.sides, self._level, self._balance = _add_store(program, store, rules)
        first, self.held = program.height, _add_holding(program, holding, self.sides, None, None)
        self._shared = np.arange(first, program.height).reshape(-1, len(self.sides))
        ways = (holding.is_up.any(), not holding.is_up.all()) if holding else (False, False)
        self._signs = np.array([1.0, -1.0])[np.array(ways, bool)]

    def read(self, values: Floats, duals: Floats) -> StoreRun:
        """From the `values` of the first solve and the `duals` of the second."""
        prices = duals[self._balance], self._signs @ duals[self._shared]
        return StoreRun(values[self.sides], values[self._level], *prices, values[self.held])


def _add_whole(program: Program, unit: LinkedUnit) -> UnitColumns:
    columns = add_unit(program, unit.terms, unit.lower, unit.upper, unit.limits, tight=False)
    program.gain(columns.blocks, -unit.price)
    program.gain(columns.switches, -columns.cost)
    return columns


def _add_layers(program: Program, unit: LinkedUnit) -> UnitColumns:
    """The blocks' minimums add up to that of all that is on line, and the rest to at most its room."""
    commitment, capacity = unit.terms.commitment, unit.upper.sum(axis=1)
    assert commitment is not None
    least = np.minimum(commitment.min_mw, capacity)
    share = (least / np.maximum(capacity, TINY))[:, None]
    parts = np.stack([unit.upper * share, unit.upper * (1 - share)], axis=1)
    blocks, totals = program.columns(parts.shape, 0.0, parts), program.columns(len(parts), -np.inf)
    switches = add_switches(program, commitment, unit.limits.out, tight=False)
    rows = [
        program.constrain((-1, totals), lower=0, upper=0),
        program.constrain((-least, switches[0]), lower=0, upper=0),
        program.constrain((least - capacity, switches[0]), upper=0),
    ]
    program.put(rows[0][:, None, None], blocks)
    program.put(np.transpose(rows[1:])[..., None], blocks)
    program.gain(blocks, -unit.price[:, None])
    program.gain(switches, -commitment.switch_costs)
    return UnitColumns(blocks, totals, switches, commitment.switch_costs, np.concatenate(rows))


def schedule_at_cost(
    levels: Levels,
    rules: Rules,
    plain: Sequence[Blocks],
    units: Sequence[LinkedUnit],
    stores: Sequence[Store],
    reserves: Reserves | None = None,
    holdings: Mapping[int, Holding] | None = None,
) -> tuple[Floats, list[UnitRun], list[StoreRun], Floats | None]:
    """The prices by period and node, how each unit and store is run, and the prices of any reserves.

    `holdings` are the reserves that stores can give, by their place.
    `plain` are each period's other blocks. Output that nobody takes is given away at the floor.
    """
    program, periods = Program(), len(plain)
    placed = [_PlacedUnit(program, unit) for unit in units]
    of_stores = [(holdings or {}).get(number) for number in range(len(stores))]
    held = [_PlacedStore(program, *each, rules) for each in zip(stores, of_stores, strict=True)]
    needs = Requirements(program, reserves) if reserves else None
    columns = [*(own.held for own in placed), *(own.held for own in held)]
    for mw, holding in zip(columns, [*(unit.holding for unit in units), *of_stores], strict=True):
        if needs and holding:
            needs.count(mw, holding)
    at = np.array(
        [*(unit.node for unit in units), *(levels.nodes.index[s.bus] for s in stores)], int
    )
    spilled = program.columns((periods, len(np.unique(at))), -np.inf, 0.0)
    program.gain(spilled, -rules.price_floor)
    linked = np.column_stack(
        [*(own.columns.output for own in placed), *(own.sides for own in held), spilled]
    )
    nodes = np.r_[at[: len(units)], np.repeat(at[len(units) :], 2), np.unique(at)]
    markets = []
    for t, blocks in enumerate(plain):
        own = program.columns(len(blocks), blocks.lower, blocks.upper)
        program.gain(own, -blocks.price)
        markets.append(
            LevelModel(program, levels.at(t), np.r_[own, linked[t]], np.r_[blocks.node, nodes])
        )

    solver = Solver(program, presolve=False)

    def solved() -> tuple[Solution, Floats]:
        found = solve_within_limits(solver, markets if levels.at(0).has_limits else [])
        if found.row_duals is None:
            raise InputError(
                "no schedule keeps the units' ramps and minimum times from their initial states, "
                "so there are no opportunity costs"
            )
        return found, np.array([market.prices(found.row_duals) for market in markets])

    first, prices = solved()
    values = first.require("scheduling at cost")
    for unit in placed:
        unit.nudge(solver, values, prices[:, unit.unit.node])
    for sides in (own.sides for own in held):
        solver.set_gains(sides, solver.gains[sides] + [_WEAR, -_WEAR])
    second, prices = solved()
    duals = second.row_duals
    assert duals is not None
    runs = [own.read(values, duals) for own in placed], [own.read(values, duals) for own in held]
    return prices, *runs, needs.prices(-duals).round(_OF_RESERVES) if needs else None


def _add_store(program: Program, store: Store, rules: Rules) -> tuple[Ints, Ints, Ints]:
    ends = np.column_stack([store.highest, store.lowest])
    sides = program.columns(ends.shape, np.minimum(ends, 0), np.maximum(ends, 0))
    program.gain(sides, [-store.discharge_cost - _WEAR, _WEAR])
    added = add_storage(program, replace(store.terms, final_mwh=None), sides, [False, True])
    if (final := store.terms.final_mwh) is not None:
        missed = program.columns(2)
        program.put(
            program.constrain((1, added.level[-1]), lower=final, upper=final), missed, [1, -1]
        )
        program.gain(missed, -_MISSING * (rules.price_cap - rules.price_floor))
    return sides, added.level, added.balance
