"""The limits and costs of running one unit: the one model behind every commitment in nashgrid."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.storage_model import StorageTerms, add_storage


@dataclass(frozen=True)
class Commitment:
    """A unit that is on or off. `initial_hours` is how long it has been in its initial state.

    Times are in periods. The cost of a start or a stop is spread over its period, for each hour.
    Where commitment is relaxed, `initially_on` may be a share, and so may the `past_starts` and
    `past_stops` of the periods just before the first, the latest last.

    `colder_starts` are pairs, in rising order, of periods off and what a start costs after so many.
    A unit that `must_run` is on whenever it can be.
    """

    min_mw: float = 0.0
    no_load_cost: float = 0.0
    start_cost: float = 0.0
    stop_cost: float = 0.0
    min_up: int = 1
    min_down: int = 1
    initially_on: bool | float = False
    initial_hours: float = math.inf
    max_starts: float = math.inf
    past_starts: tuple[float, ...] = ()
    past_stops: tuple[float, ...] = ()
    colder_starts: tuple[tuple[int, float], ...] = ()
    must_run: bool = False

    @property
    def switch_costs(self) -> Floats:
        """A column of the costs of being on, starting and stopping, and what colder starts add."""
        colder = np.diff([self.start_cost, *(cost for _, cost in self.colder_starts)])
        return np.r_[self.no_load_cost, self.start_cost, self.stop_cost, colder][:, None] * 1.0

    @property
    def memory(self) -> int:
        """The periods in one state after which more of them make no difference."""
        return max(self.min_up, self.min_down, *(off for off, _ in self.colder_starts))

    def with_starts_times(self, factor: float) -> "Commitment":
        """The same with a factor on the cost of every start."""
        colder = tuple((off, cost * factor) for off, cost in self.colder_starts)
        return replace(self, start_cost=self.start_cost * factor, colder_starts=colder)

    @property
    def held_off(self) -> int:
        """For how many periods its minimum down time keeps it off at first."""
        return 0 if self.initially_on else int(max(self.min_down - self.initial_hours, 0))

    def held(self, out: Bools) -> tuple[Bools, Bools]:
        """The periods in which it must be on, and those in which it must be off."""
        period, never_out = np.arange(len(out)), np.cumsum(out) == 0
        held_on = (period < self.min_up - self.initial_hours) & bool(self.initially_on) & never_out
        held_off = (period < self.held_off) | out
        if self.must_run:  # after an outage it first stays off for its minimum down time
            stops = np.flatnonzero(out & ~np.r_[not self.initially_on, held_off[:-1]])
            resting = ((period >= stops[:, None]) & (period < stops[:, None] + self.min_down)).any(
                0
            )
            held_on = ~held_off & ~resting
        return held_on, held_off

    def stops_early(self, on: Floats, out: Bools) -> bool:
        """Whether a schedule stops the unit within its minimum up time, with no outage to force it."""
        left = self.min_up - self.initial_hours if self.initially_on else 0
        for was_on, is_on, is_out in zip([self.initially_on, *on], on, out, strict=False):
            left = 0 if is_out else self.min_up if is_on > was_on else left
            if left > 0 and not is_on:
                return True
            left -= 1
        return False

    @property
    def free(self) -> bool:
        """Whether being on costs nothing and binds the unit to nothing."""
        costs = self.no_load_cost or self.start_cost or self.colder_starts
        return not (self.min_mw or costs) and self.max_starts > 0

    def cost(self, on: Floats) -> Floats:
        """The no-load, start and stop costs of a schedule, whose last axis is the period."""
        change = np.diff(on, prepend=float(self.initially_on))
        switching = self.start_cost * np.maximum(change, 0) + self.stop_cost * np.maximum(
            -change, 0
        )
        if self.colder_starts:
            period = np.arange(on.shape[-1])
            before = -1.0 - (0 if self.initially_on else self.initial_hours)
            last_on = np.maximum.accumulate(np.where(on > 0.5, period, before), axis=-1)
            off = period - 1 - np.insert(last_on, 0, before, axis=-1)[..., :-1]
            for (least, _), extra in zip(self.colder_starts, self.switch_costs[3:, 0], strict=True):
                switching = switching + extra * np.maximum(change, 0) * (off >= least)
        return self.no_load_cost * on + switching


@dataclass(frozen=True)
class UnitTerms:
    """With no `initial_mw`, the first period is free of ramps.

    Ramps bind at start-up and shut-down too, unless `start_ramp` and `stop_ramp` are given.
    With `storage`, the blocks that buy charge a store, and those that sell discharge it.
    """

    ramp_up: float = math.inf
    ramp_down: float = math.inf
    initial_mw: float | None = None
    commitment: Commitment | None = None
    start_ramp: float | None = None
    stop_ramp: float | None = None
    storage: StorageTerms | None = field(default=None, kw_only=True)

    @property
    def ramps(self) -> bool:
        """Whether it has a ramp."""
        return min(self.ramp_up, self.ramp_down, *self.switching_ramps()) < math.inf

    def switching_ramps(self, buys: bool = False) -> tuple[float, float]:
        """The most MW in the period of a start, and in the period before a stop."""
        start, stop = (self.ramp_down, self.ramp_up) if buys else (self.ramp_up, self.ramp_down)
        return (
            start if self.start_ramp is None else self.start_ramp,
            stop if self.stop_ramp is None else self.stop_ramp,
        )


@dataclass(frozen=True)
class UnitColumns:
    """A unit's columns by period, and the `cost` of each of `switches`: on, start, stop, colder starts.

    `hourly_rows` are those of its rows that would hold even if no period had to do with another.
    """

    blocks: Ints
    output: Ints
    switches: Ints
    cost: Floats
    hourly_rows: Ints = field(default_factory=lambda: np.zeros(0, int))

    @property
    def on(self) -> Ints:
        """Whether it runs. Empty for a unit with no commitment."""
        return self.switches[:1].ravel()


@dataclass(frozen=True, eq=False)
class Limits:
    """A unit's limits in each period, on its *size*: its output, or if it buys its consumption.

    `sign` turns its injection into its size. `rise` and `fall` limit the change from the period
    before, `start` the size at a start and `stop` the size before a stop. `initial` is its first size.

    A fall in the unit's own MW overrides them: it may fall by as much as its MW do. A committed
    unit is `out` while its MW are below its minimum, which also ends its minimum up time.
    """

    sign: float
    capacity: Floats
    rise: Floats
    fall: Floats
    start: Floats
    stop: Floats
    out: Bools
    initial: float | None
    can_bind: bool

    @classmethod
    def of(cls, terms: UnitTerms, lowest: Floats, highest: Floats) -> "Limits":
        """For a unit whose injection lies between `lowest` and `highest`."""
        buys = bool(terms.commitment and lowest.any())
        sign, ramps = (
            (-1.0, (terms.ramp_down, terms.ramp_up))
            if buys
            else (1.0, (terms.ramp_up, terms.ramp_down))
        )
        least, most = (-highest, -lowest) if buys else (lowest, highest)
        initial = None if terms.initial_mw is None else sign * terms.initial_mw
        out = most < (terms.commitment.min_mw - MW_DUST if terms.commitment else -np.inf)
        available = np.where(out, 0.0, most)
        forced_down = -np.diff(available, prepend=available[0] if initial is None else initial)
        forced_up = np.diff(least, prepend=least[0] if initial is None else initial)
        span = max(most.max(), initial or 0) - min(least.min(), initial or 0, 0)
        stated = np.minimum([*ramps, *terms.switching_ramps(buys)], span)
        rise, fall, start, stop = np.maximum(stated[:, None], [forced_up, forced_down] * 2)
        return cls(sign, most, rise, fall, start, stop, out, initial, bool(stated.min() < span))


def add_unit(
    program: Program,
    terms: UnitTerms,
    lower: Floats,
    upper: Floats,
    limits: Limits | None = None,
    tight: bool = True,
) -> UnitColumns:
    """Add blocks within `lower` and `upper`, by period and block, and the unit's limits on them.

    Unless it is to be `tight`, rows that only help a search for whole numbers are left out.
    """
    periods, lowest, highest = len(upper), lower.sum(axis=1), upper.sum(axis=1)
    limits = limits or Limits.of(terms, lowest, highest)
    output = program.columns(periods, lowest, highest)
    blocks = program.columns(upper.shape, lower, upper)
    hourly = program.constrain((-1.0, output), lower=0, upper=0)
    program.put(hourly[:, None], blocks)
    if terms.storage:
        add_storage(program, terms.storage, blocks, lower < 0)
    if (commitment := terms.commitment) is None:
        if (initial := limits.initial) is not None:
            program.constrain(
                (1, output[0]), lower=initial - limits.fall[0], upper=initial + limits.rise[0]
            )
        if limits.can_bind:
            change = (1, output[1:]), (-1, output[:-1])
            program.constrain(*change, lower=-limits.fall[1:], upper=limits.rise[1:])
        return UnitColumns(blocks, output, np.zeros((0, periods), int), np.zeros((0, 1)), hourly)

    switches = add_switches(program, commitment, limits.out, tight or limits.can_bind)
    first = program.height
    program.constrain((limits.sign, blocks), (lower - upper, switches[0, :, None]), upper=0)
    if commitment.min_mw:
        program.constrain((limits.sign, output), (-commitment.min_mw, switches[0]), lower=0)
    hourly = np.r_[hourly, first : program.height]
    if limits.can_bind:
        _add_ramps(program, commitment, limits, output, switches)
    return UnitColumns(blocks, output, switches, commitment.switch_costs, hourly)


def add_switches(program: Program, commitment: Commitment, out: Bools, tight: bool = True) -> Ints:
    """on[t] - on[t-1] = start[t] - stop[t]; starts within min_up <= on; stops within min_down <= 1 - on.

    These are the convex hull of the minimum times (Rajan and Takriti, 2005). In the periods in
    which the unit is `out` it is off, and no earlier start holds it on after them.
    """
    was_on, period = float(commitment.initially_on), np.arange(len(out))
    last_out = np.maximum.accumulate(np.where(out, period, -1))
    held_on, held_off = commitment.held(out)
    on = program.columns(len(out), held_on * 1.0, ~held_off * 1.0, integer=True)
    start, stop = program.columns((2, len(out)), 0.0, 1.0)
    before = np.r_[was_on, np.zeros(len(out) - 1)]
    change = program.constrain((1, on), (-1, start), (1, stop), lower=before, upper=before)
    program.put(change[1:], on[:-1], -1.0)
    for switch, sign, length, since, past, still_counts in (
        (
            start,
            -1,
            commitment.min_up,
            np.maximum(last_out, 0)[:, None],
            commitment.past_starts,
            last_out < 0,
        ),
        (stop, 1, commitment.min_down, 0, commitment.past_stops, True),
    ):
        if length <= 1 and not tight:
            continue
        recent = np.r_[0.0, np.cumsum(past[::-1])][np.clip(length - 1 - period, 0, len(past))]
        window = program.constrain(
            (sign, on), upper=max(sign, 0) - recent.clip(0, 1) * still_counts
        )
        earlier = period[:, None] - np.arange(min(max(length, 1), len(out)))
        program.put(window[:, None], switch[earlier], 1.0 * (earlier >= since))
    if commitment.max_starts < len(out):
        program.put(program.rows((), upper=commitment.max_starts), start)
    colder = [
        _add_colder(program, commitment, off, start, stop) for off, _ in commitment.colder_starts
    ]
    return np.array([on, start, stop, *colder])


def _add_colder(
    program: Program, commitment: Commitment, off: int, start: Ints, stop: Ints
) -> Ints:
    """colder[t] >= start[t] - the stops that lie fewer than `off` periods before it."""
    period, colder = np.arange(len(start)), program.columns(len(start), 0.0, 1.0)
    still_warm = (commitment.initial_hours + period < off) & (not commitment.initially_on)
    rows = program.constrain((1, colder), (-1, start), lower=-1.0 * still_warm)
    earlier = period[:, None] - np.arange(max(commitment.min_down, 1), min(off, len(start)))
    program.put(rows[:, None], stop[earlier], 1.0 * (earlier >= 0))
    return colder


def _add_ramps(
    program: Program, commitment: Commitment, limits: Limits, output: Ints, switches: Ints
) -> None:
    """Ramps scaled by the state, and no more than a ramp's worth just after a start or before a stop."""
    (on, start, stop), sign, least = switches[:3], limits.sign, commitment.min_mw
    rise, fall, capacity = limits.rise, limits.fall, limits.capacity
    starting, stopping = rise - limits.start, fall - limits.stop
    if (initial := limits.initial) is not None:
        program.constrain((sign, output[0]), (starting[0], start[0]), upper=initial + rise[0])
        program.constrain((-sign, output[0]), (stopping[0], stop[0]), upper=fall[0] - initial)
    up = (sign, output[1:]), (-sign, output[:-1])
    down = (sign, output[:-1]), (-sign, output[1:])
    program.constrain(
        *up, (-rise[1:], on[1:]), (starting[1:], start[1:]), (least, stop[1:]), upper=0
    )
    program.constrain(
        *down, (-fall[1:], on[:-1]), (stopping[1:], stop[1:]), (least, start[1:]), upper=0
    )
    within = (sign, output), (-capacity, on)
    after = program.constrain(*within, (np.maximum(capacity - limits.start, 0), start), upper=0)
    never_both = commitment.min_up > 1 and not limits.out.any()
    before = after if never_both else program.constrain(*within, upper=0)
    program.put(before[:-1], stop[1:], np.maximum(capacity[:-1] - limits.stop[1:], 0))


def keep_within_ramps(program: Program, limits: Limits, unit: UnitColumns, held: Ints) -> None:
    """A seller's output plus the reserves that it has `held`, by period and block, keeps its ramp up.

    So it does the most that it may make just after a start and just before a stop.
    """
    if not limits.can_bind or limits.sign < 0:
        return
    first, output = int(limits.initial is None), unit.output
    before = np.r_[limits.initial or 0.0, np.zeros(len(output) - 1)]
    rising = program.constrain((1, output[first:]), upper=(limits.rise + before)[first:])
    program.put(rising[1 - first :], output[:-1], -1.0)
    program.put(rising[:, None], held[first:])
    if len(unit.on):
        (on, start, stop), capacity = unit.switches[:3], limits.capacity
        program.put(rising, start[first:], (limits.rise - limits.start)[first:])
        after, before_stop = program.constrain((1, [output] * 2), (-capacity, on), upper=0)
        program.put(np.array([after, before_stop])[..., None], held)
        program.put(after, start, np.maximum(capacity - limits.start, 0))
        program.put(before_stop[:-1], stop[1:], np.maximum(capacity[:-1] - limits.stop[1:], 0))
