"""Once the market has cleared, an agent runs its assets as well as it can."""

from dataclasses import dataclass

import numpy as np

from nashgrid.agents.assets.parts.breach import Breach
from nashgrid.agents.firm.beliefs import Risk
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.upper_level import UpperLevel
from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Effort
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MONEY_ROUNDING, MW_TOLERANCE, SOLVER_TOLERANCE

_MISSING = 1e3  # the cost of missing an injection, as a multiple of every other coefficient
_EXACT = Effort(SOLVER_TOLERANCE, MONEY_ROUNDING)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The upper level's variables in one scenario, its `costs` by period and outcome, and the MW
    by period and asset that it cannot deliver."""

    x: Floats
    costs: Floats
    missed_mw: Floats

    def breaches(self, assets: list[str]) -> list[str]:
        """The injections that it cannot meet, in words."""
        return [
            Breach(f"{assets[a]} misses what cleared by {self.missed_mw[t, a]:.6g} MW", t + 1)
            for t, a in np.argwhere(self.missed_mw > MW_TOLERANCE)
        ]


class Recourse:
    """The upper level with its injections and prices fixed."""

    def __init__(self, name: str, upper: UpperLevel, outcomes: Floats, risk: Risk) -> None:
        self._name, self._upper, self._outcomes, self._risk = name, upper, outcomes, risk
        self._solved: Memo[list[Schedule]] = Memo(64)

    def schedule(self, outcome: Outcome) -> Schedule:
        """The best schedule for one clearing."""
        return self.schedules(Outcome.stack([outcome]), np.ones(1))[0]

    def schedules(self, outcome: Outcome, probabilities: Floats) -> list[Schedule]:
        """The best schedule in each scenario. Only CVaR makes them depend on each other."""
        if len(probabilities) > 1 and not self._risk.beta:
            return [self.schedule(outcome[s]) for s in range(len(probabilities))]
        key = outcome.injection.tobytes(), outcome.prices.tobytes(), probabilities.tobytes()
        return self._solved.get(key) or self._solved.keep(key, self._solve(outcome, probabilities))

    def _solve(self, outcome: Outcome, probabilities: Floats) -> list[Schedule]:
        program = Program()
        parts = [self._add(program, outcome[s]) for s in range(len(probabilities))]
        chances = np.outer(probabilities, self._outcomes)
        profit = np.stack([own for _, own, _ in parts], axis=1)
        self._risk.maximise(program, profit, chances)
        solver, slack = Solver(program), np.array([slack for _, _, slack in parts])
        values = solver.solve(_EXACT).values
        if values is None:
            solver.set_bounds(slack, 0.0, np.inf)
            solver.set_gains(slack, -_MISSING * np.abs(program.matrix().data).max())
            values = solver.solve(_EXACT).values
        if values is None:
            raise InputError(f"no schedule keeps the limits of '{self._name}'")
        return [
            Schedule(values[x], revenue[:, None] - values[own], values[missed].sum(axis=0))
            for (x, own, missed), revenue in zip(parts, outcome.revenue, strict=True)
        ]

    def _add(self, program: Program, outcome: Outcome) -> tuple[Ints, Ints, Ints]:
        firm_periods = self._upper.by_period
        x = [firm_period.add_to(program) for firm_period in firm_periods]
        self._upper.add_links(program, range(len(firm_periods)), np.concatenate(x))
        slack = program.columns((2, *outcome.injection.shape), 0.0, 0.0)
        profit = program.columns((len(firm_periods), len(self._outcomes)), -np.inf)
        mw, paid = outcome.injection, outcome.revenue[:, None]
        met = program.constrain((1, slack[0]), (-1, slack[1]), lower=mw, upper=mw)
        earned = program.constrain((1, profit), lower=paid, upper=paid)
        for t, firm_period in enumerate(firm_periods):
            program.put(met[t, :, None], x[t], firm_period.injection)
            net = firm_period.cost - np.einsum("a,wan->wn", outcome.prices[t], firm_period.exposure)
            program.put(earned[t, :, None], x[t], net)
        return np.concatenate(x), profit, slack
