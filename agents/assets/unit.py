"""Generating units."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashgrid.agents.assets.blocks import BlockAsset
from nashgrid.agents.assets.parts.breach import Breach
from nashgrid.agents.assets.parts.former import renamed
from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.markets import Offers, Rules
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.unit_model import Limits, UnitTerms, add_switches, add_unit


@dataclass(frozen=True, eq=False)
class Unit(BlockAsset):
    """Its blocks that are not `priced` must run. `fixed_cost` is for each hour, and may be by period.

    `emissions` are for each MW in one period.
    """

    terms: UnitTerms = field(default_factory=UnitTerms)
    fixed_cost: float | Floats = 0.0
    emissions: float = 0.0

    produces = True

    @property
    def block_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = super().block_bounds
        return np.where(self.priced, lower, self.mw), np.where(self.priced, upper, self.mw)

    def offers_at_cost(self, rules: Rules) -> Offers:
        constrained = self.terms.ramps or self.terms.commitment
        return (
            super().offers_at_cost(rules).with_terms({self.name: self.terms} if constrained else {})
        )

    def cost(self, injection: Floats, on: Floats | None = None) -> Floats:
        """Where `on` is not given, the owner commits the unit as cheaply as its output allows."""
        cost = super().cost(injection) + self.fixed_cost
        if commitment := self.terms.commitment:
            cost += commitment.cost(self.on_line(injection, on))
        return cost

    def on_line(self, injection: Floats, on: Floats | None = None) -> Floats:
        """The operator's commitment, or else the owner's cheapest. With none, it is always on."""
        if not self.terms.commitment:
            return np.ones(injection.shape)
        if on is None or np.isnan(on).any():
            return np.apply_along_axis(lambda mw: self._cheapest_state(mw)[0], -1, injection)
        return on

    def model(self) -> AssetModel:
        """The market's own unit model: the blocks, and then its switches if it has any."""
        plain = replace(super().model(), fixed_cost=self.fixed_cost)
        if not (self.terms.ramps or self.terms.commitment):
            return plain
        program = Program()
        unit = add_unit(program, self.terms, *self.block_bounds, self.limits)
        columns = np.hstack([unit.blocks, unit.switches.T])
        # The program's first rows define the output. Put the blocks' sum in its place.
        rows = program.constraints()
        defining, limits = rows.matrix[: len(columns)], rows.chosen(slice(len(columns), None))
        matrix = limits.matrix + limits.matrix[:, unit.output] @ defining
        lower, upper, integer = program.column_bounds()
        switching = np.broadcast_to(unit.cost.T, unit.switches.T.shape)
        return AssetModel(
            lower[columns],
            upper[columns],
            np.r_[plain.injection, np.zeros(len(unit.switches))],
            np.hstack([self.price, switching])[:, None],
            self.fixed_cost,
            integer[columns],
            limits._replace(matrix=matrix[:, columns.ravel()]),
        )

    @cached_property
    def limits(self) -> Limits:
        """Its ramps in each period."""
        lower, upper = self.block_bounds
        return Limits.of(self.terms, lower.sum(axis=1), upper.sum(axis=1))

    @renamed(output="injection")
    def breaches(self, injection: Floats, on: Floats) -> list[str]:
        commitment, size = self.terms.commitment, np.abs(injection)
        found = self._ramp_breaches(injection, on) if self.terms.ramps else []
        if not self.priced.all():
            lowest, highest = (bound.sum(axis=1) for bound in self.block_bounds)
            short = np.maximum(lowest - injection, injection - highest)
            found += self._each("is {:.6g} MW short of what must run", short)
        if commitment:
            short = np.where(size > MW_TOLERANCE, commitment.min_mw - size, 0)
            found += self._each("is {:.6g} MW short of its minimum", short)
            if np.isnan(on).any() and not self._cheapest_state(injection)[1]:
                broken = "breaks its minimum up or down time, or its limit on starts"
                if commitment.must_run and (size <= MW_TOLERANCE).any():
                    broken = "is off, though it must run"
                found.append(Breach(f"{self.name} {broken}"))
            elif commitment.stops_early(on, self.limits.out):  # its owner has withdrawn it
                found.append(Breach(f"{self.name} breaks its minimum up time"))
            elif commitment.must_run and (commitment.held(self.limits.out)[0] > on).any():
                found.append(Breach(f"{self.name} is off, though it must run"))
        return found

    def _each(self, words: str, excess: Floats) -> list[str]:
        periods = np.flatnonzero(excess > MW_TOLERANCE)
        return [Breach(f"{self.name} {words.format(excess[t])}", t + 1) for t in periods]

    def _ramp_breaches(self, injection: Floats, on: Floats) -> list[str]:
        terms, limits, found = self.terms, self.limits, list[str]()
        size = limits.sign * injection
        change = np.diff(size, prepend=size[0] if limits.initial is None else limits.initial)
        switch = np.zeros(len(size))
        if commitment := terms.commitment:
            on = self.on_line(injection, on)
            switch = np.diff(on, prepend=float(commitment.initially_on))
        buys = limits.sign < 0
        ramps = (terms.ramp_down, terms.ramp_up) if buys else (terms.ramp_up, terms.ramp_down)
        for way, verb, ramp, switching, allowed in zip(
            (1, -1),
            ("rises", "falls"),
            ramps,
            terms.switching_ramps(buys),
            (
                np.where(switch > 0, limits.start, limits.rise),
                np.where(switch < 0, limits.stop, limits.fall),
            ),
            strict=True,
        ):
            stated, moved = np.where(way * switch > 0, switching, ramp), way * change
            for t in np.flatnonzero(moved > stated + MW_TOLERANCE):
                text = f"{self.name} {verb} by {moved[t]:.6g} MW, past its ramp of {stated[t]:g}"
                forced = moved[t] <= allowed[t] + MW_TOLERANCE
                found.append(
                    Breach(text + ", which cannot be avoided" * bool(forced), t + 1, forced)
                )
        return found

    def _cheapest_state(self, injection: Floats) -> tuple[Floats, bool]:
        """When it is on, and whether that keeps its times. With no minimum it may idle while on."""
        running = (np.abs(injection) > MW_TOLERANCE).astype(float)
        known, key = self._known_states, running.tobytes()
        on, keeps_times = known.get(key) or known.keep(key, self._solved_state(running))
        return on.copy(), keeps_times

    @cached_property
    def _known_states(self) -> Memo[tuple[Floats, bool]]:
        return Memo(16)

    def _solved_state(self, running: Floats) -> tuple[Floats, bool]:
        commitment, program = self.terms.commitment, Program()
        assert commitment is not None
        switches = add_switches(program, commitment, self.limits.out)
        idle = commitment.min_mw <= MW_TOLERANCE
        program.constrain((1, switches[0]), lower=running, upper=1 if idle else running)
        program.gain(switches, -commitment.switch_costs)
        values = Solver(program).solve().values
        return (running, False) if values is None else (values[switches[0]].round(), True)
