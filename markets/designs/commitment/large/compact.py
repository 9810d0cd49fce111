"""The day's program with each pool's output stated above its minimum.

Whole commitments cost the same here as in `DayProgram`. But there are far fewer rows, and a unit that
is partly on can do less: each block is held to what the ramps reach after a start and before a stop.
"""

from collections.abc import Mapping, Sequence
from itertools import takewhile

import numpy as np

from nashgrid.markets.designs.commitment.day import Day, DayProgram
from nashgrid.markets.designs.commitment.large.pools import Pool, holds
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.unit_model import UnitColumns


class CompactProgram(DayProgram):
    """`counts` are the columns, by pool and period, of how many members are on.

    `fixed` gives those numbers for some pools, by their place. A pool's rows are sums of its members',
    so it may promise a little more than they can do. Units in no pool are stated as usual, and
    `others` has their states by their place in the day.
    """

    def __init__(
        self,
        day: Day,
        pools: Sequence[Pool],
        known: Ints | None = None,
        fixed: Mapping[int, Floats] | None = None,
    ) -> None:
        super().__init__(day, known, with_units=False)
        self.day, self.pools = day, pools
        pooled = {number for pool in pools for number in pool.members}
        rest = (number for number in range(len(day.units)) if number not in pooled)
        self.others = {number: self.add_unit(day, number).on for number in rest}
        each = (_PoolModel(self, pool, (fixed or {}).get(i)) for i, pool in enumerate(pools))
        self.counts: Ints = np.array([own.on for own in each], int).reshape(-1, day.periods)

    def states(self, values: Floats) -> dict[int, Floats]:
        """Each committed unit's in a solution, by its place in the day and in that order."""
        found = {number: values[on].round() for number, on in self.others.items() if len(on)}
        for pool, counts in zip(self.pools, self.counts, strict=True):
            found |= zip(pool.members, pool.states(values[counts]), strict=True)
        return dict(sorted(found.items()))

    def sizes(self) -> Floats:
        """By column: the MW that one more unit on line brings, or 1 where it is no unit's state."""
        sizes = np.ones(self.width)
        for number, on in self.others.items():
            sizes[on] += self.day.units[number].limits.capacity.max()
        for pool, counts in zip(self.pools, self.counts, strict=True):
            sizes[counts] += pool.unit.limits.capacity[0]
        return sizes


class _PoolModel:
    """`on`, `start` and `stop` count members. All MW are above the minimum."""

    def __init__(self, program: CompactProgram, pool: Pool, fixed: Floats | None) -> None:
        self._program, self._pool, self._count = program, pool, len(pool.members)
        own, limits = pool.commitment, pool.unit.limits
        self._span = max(limits.capacity[0] - own.min_mw, 0.0)
        self._rise, self._fall = limits.rise[-1], limits.fall[-1]
        self._at_start, self._at_stop = (
            np.maximum([limits.start[-1], limits.stop[-1]], own.min_mw) - own.min_mw
        )
        self._initial = (
            None if limits.initial is None else limits.initial - own.min_mw * own.initially_on
        )
        held_on, held_off = own.held(limits.out)
        if own.free and not limits.can_bind:
            held_on = ~held_off
        least, most = (
            (self._count * held_on, self._count * ~held_off) if fixed is None else (fixed, fixed)
        )
        self.on = program.columns(len(least), least, most, integer=True)
        if not most.any():
            stopping = self._count * own.stop_cost * own.initially_on
            program.gain(program.columns((), 1.0, 1.0), -stopping)
            if fixed is None and (self._initial or 0.0) > self._at_stop + MW_DUST:
                program.rows((), lower=1.0)  # it can neither run nor stop
            return
        self._steady = bool(own.initially_on and (least == self._count).all())
        self._start = self._stop = np.zeros(0, int)
        if not self._steady:
            self._add_switches()
        self._add_blocks()
        self._add_ramps(self._add_reserves())

    def _add_switches(self) -> None:
        """As `add_switches` does for one unit."""
        program, own, count, on = self._program, self._pool.commitment, self._count, self.on
        period = np.arange(len(on))
        may_stop = (period > 0) | ((self._initial or 0.0) <= self._at_stop + MW_DUST)
        self._start = start = program.columns(len(on), 0.0, count)
        self._stop = stop = program.columns(len(on), 0.0, count * may_stop)
        program.gain([start, stop], -own.switch_costs[1:3])
        before = count * own.initially_on * (period == 0)
        change = program.constrain((1, on), (-1, start), (1, stop), lower=before, upper=before)
        self._put(change, on, [1], -1.0)
        self._put(program.constrain((-1, on), upper=0), start, range(max(own.min_up, 1)), 1.0)
        self._put(program.constrain((1, on), upper=count), stop, range(max(own.min_down, 1)), 1.0)
        for (off, _), extra in zip(own.colder_starts, own.switch_costs[3:, 0], strict=True):
            program.gain(colder := program.columns(len(on)), -extra)
            still_warm = (own.initial_hours + period < off) & (not own.initially_on)
            rows = program.constrain((1, colder), (-1, start), lower=-count * still_warm)
            self._put(rows, stop, range(max(own.min_down, 1), off), 1.0)

    def _add_blocks(self) -> None:
        """The minimum is made by the cheapest MW, and costs them whenever a member is on."""
        program, unit, own = self._program, self._pool.unit, self._pool.commitment
        edges = np.maximum(np.r_[0.0, unit.mw[0].cumsum()] - own.min_mw, 0.0)
        above, balance = np.diff(edges), program.grid.balance[:, unit.node]
        program.gain(self.on, -own.no_load_cost - unit.price @ (unit.mw[0] - above))
        program.put(balance, self.on, own.min_mw)
        used = np.flatnonzero(above > 0)
        self._blocks = program.columns(
            (len(used), len(balance)), 0, self._count * above[used, None]
        )
        program.gain(self._blocks, -unit.price.T[used])
        program.put(balance, self._blocks)
        for block, b in zip(self._blocks, used, strict=True) if not self._steady else ():
            self._hold_between(block[None], edges[b], edges[b + 1], own.min_up)

    def _add_reserves(self) -> Ints:
        """Returns the columns, if any, of reserve that the ramp up must leave room for."""
        program, unit, holding = self._program, self._pool.unit, self._pool.holding
        kind, none = holds(unit, holding), self._blocks[:0]
        if holding is None or program.requirements is None or kind == "nothing":
            return none
        if kind == "other":
            program.requirements.count(unit.hold(program, self._as_one_unit(), holding), holding)
            return none
        ramped = holding.within_ramps.any()
        limits_both = max(self._at_start, self._at_stop) < self._span - MW_DUST and not self._steady
        if ramped and (
            self._rise < self._span or (limits_both and self._pool.commitment.min_up <= 1)
        ):
            held = program.columns((1, len(self.on)))
            program.requirements.count(held.T, holding)
            self._hold_between(np.r_[self._blocks, held], 0.0, self._span, stops=1)
            return held
        for rows in program.requirements.met_by(holding.product[0]):  # its headroom needs no column
            program.put(rows, self.on, self._span)
            program.put(rows, self._blocks, -1.0)
            if ramped:
                self._put(rows, self._start, [0], min(self._at_start - self._span, 0))
                self._put(rows, self._stop, [-1], min(self._at_stop - self._span, 0))
        return none

    def _as_one_unit(self) -> UnitColumns:
        program, own = self._program, self._pool.commitment
        output = program.columns(len(self.on))
        program.put(
            program.constrain((-1, output), (own.min_mw, self.on), lower=0, upper=0), self._blocks
        )
        never = np.full(len(output), program.columns((), 0.0, 0.0))
        switches = [self.on, never, never] if self._steady else [self.on, self._start, self._stop]
        return UnitColumns(self._blocks.T, output, np.array(switches), own.switch_costs[:3])

    def _add_ramps(self, held: Ints) -> None:
        """A ramp counts for the members that stay on, and a switch's limit for those that switch."""
        program, on, rise, fall = self._program, self.on, self._rise, self._fall
        before, free = np.zeros((2, len(on)))
        before[0] = self._count * (self._initial or 0.0)
        free[0] = np.inf if self._initial is None else 0.0
        if rise < self._span:
            rows = program.constrain((-rise, on), upper=free + before)
            program.put(rows, np.r_[self._blocks, held])
            self._put(rows, self._blocks, [1], -1.0)
            self._put(rows, self._start, [0], rise - self._at_start)
        if fall < self._span:
            rows = program.constrain((-fall, on), upper=free - before)
            program.put(rows, self._blocks, -1.0)
            self._put(rows, self._blocks, [1], 1.0)
            self._put(rows, self._start, [0], fall)
            self._put(rows, self._stop, [0], -self._at_stop)

    def _hold_between(self, columns: Ints, low: float, high: float, stops: int) -> None:
        """Hold a sum to the MW from `low` to `high` that the members on line can reach.

        A member reaches less in the periods after its start, and in up to `stops` before its stop. One
        row can count both, so long as its minimum up time keeps them apart.
        """
        program, min_up = self._program, max(self._pool.commitment.min_up, 1)

        def out_of_reach(first: float, ramp: float, periods: int) -> list[float]:
            reach = first + ramp * np.arange(min(periods, len(self.on)))
            return list(takewhile(lambda mw: mw > MW_DUST, high - reach.clip(low, high)))

        def add(after_start: Sequence[float], before_stop: Sequence[float]) -> None:
            rows = program.constrain((low - high, self.on), upper=0)
            program.put(rows, columns)
            self._put(rows, self._start, range(len(after_start)), after_start)
            self._put(rows, self._stop, range(-1, -1 - len(before_stop), -1), before_stop)

        starting = out_of_reach(self._at_start, self._rise, max(min_up - 1, 1))
        stopping = out_of_reach(
            self._at_stop, self._fall, max(min(stops, min_up - len(starting)), 1)
        )
        if min_up == 1 and starting and stopping:  # one period may be both its first and its last
            add(starting, [max(stopping[0] - starting[0], 0)])
            add([max(starting[0] - stopping[0], 0)], stopping)
        else:
            add(starting, stopping)

    def _put(
        self, rows: Ints, columns: Ints, lags: Sequence[int], values: Sequence[float] | float
    ) -> None:
        """Into each period's row, put the columns of so many periods before it."""
        if columns.size and len(lags := lags[: len(rows)]):
            earlier = np.arange(len(rows))[:, None] - np.array(lags)
            within = (earlier >= 0) & (earlier < len(rows))
            self._program.put(
                rows[:, None], columns[..., earlier * within], within * np.array(values)
            )
