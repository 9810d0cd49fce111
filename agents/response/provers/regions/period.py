"""The program of one period of the `regions` method, which grows as more of it is needed."""

import numpy as np

from nashgrid.agents.firm.firm_period import FirmPeriod
from nashgrid.agents.response.problem.plan import Move
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.regions import formulation
from nashgrid.agents.response.provers.regions.ceilings import OwnValue, own_value
from nashgrid.agents.response.provers.regions.cells import (
    Cells,
    blended_cells,
    nesting,
    region_cells,
    staircase_cells,
    staircases_of,
)
from nashgrid.agents.response.provers.regions.maps.price_map import PriceMap
from nashgrid.agents.response.provers.regions.mitigation import keep_must_offer
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE

_SMALL = 400  # cells x variables: up to here every cell is modelled in full from the start
_NEIGHBOURS = 2
FEW_SCENARIOS = 8  # a program that orders more than these, at the cost of their square, is slow


class Period:
    """A choice for each scenario. It is `exact` if it holds all that makes a plan offerable.

    Only *open* cells have their own copy of the bidder's variables. The rest share one, under a
    ceiling on their profit. That is a relaxation, and a cell is opened when a solution uses it.
    """

    def __init__(
        self,
        problem: Problem,
        firm_period: FirmPeriod,
        maps: list[PriceMap],
        exact: bool,
        margin: float,
    ) -> None:
        self._problem, self._firm_period, self._margin = problem, firm_period, margin
        self._below = np.zeros((len(maps), len(maps)), bool)
        if (exact or 1 < len(maps) <= FEW_SCENARIOS) and (stairs := staircases_of(maps)):
            self._cells = staircase_cells(stairs, problem.rules, firm_period)
            self._below = nesting(stairs)
            exact |= bool((self._below | self._below.T).all())  # it then costs next to nothing
        elif exact and not margin:
            self._cells = [blended_cells(chart, problem.rules) for chart in maps]
        else:
            self._cells = [region_cells(chart) for chart in maps]
        self.exact = exact
        self._values: dict[bytes, OwnValue] = {}
        self._ceilings = [self._ceiling(cells) for cells in self._cells]
        self._open = [
            self._promising(*pair) for pair in zip(self._cells, self._ceilings, strict=True)
        ]
        self._build()

    def aim(self, probabilities: Floats, charges: Floats | float = 0.0) -> None:
        """Seek the expected profit, less `charges` on the firm's variables in each scenario."""
        self.solver.set_gains(np.arange(self.solver.program.width), 0.0)
        self.solver.set_gains([choice.profit for choice in self.choices], probabilities)
        self.solver.set_gains([choice.x for choice in self.choices], -charges)

    def move(self, values: Floats) -> Move:
        """What the firm does in a solution."""
        fields = ((own.x, own.injection, own.prices) for own in self.choices)
        return Move(*(values[np.array(columns)] for columns in zip(*fields, strict=True)))

    def open_used(self, values: Floats) -> bool:
        """Open the closed cells that a solution uses. Returns whether there were any."""
        wanted = False
        for choice, is_open in zip(self.choices, self._open, strict=True):
            used = (values[choice.chosen] > SOLVER_TOLERANCE) & ~is_open
            wanted |= bool(used.any())
            is_open |= used
        if wanted:
            self._build()
        return wanted

    def _ceiling(self, cells: Cells) -> Floats | None:
        """None where all cells are open. CVaR needs each outcome's profit, not just the mean."""
        firm, firm_period = self._problem.firm, self._firm_period
        if cells.count * len(firm_period.lower) <= _SMALL or (
            firm.risk.beta and len(firm.outcomes) > 1
        ):
            return None
        if (key := cells.zone.tobytes()) not in self._values:
            self._values[key] = own_value(self._problem, firm_period, cells)
        return self._values[key].ceilings(cells, self._problem.site)

    @staticmethod
    def _promising(cells: Cells, ceiling: Floats | None) -> Bools:
        if ceiling is None:
            return np.ones(cells.count, bool)
        peaks = np.maximum.reduceat(ceiling, cells.first_corner)
        return np.argsort(np.argsort(-peaks, kind="stable")) < _NEIGHBOURS

    def _build(self) -> None:
        problem, firm_period, program = self._problem, self._firm_period, Program()
        self.choices = [
            formulation.add_choice(program, problem, firm_period, *parts)
            for parts in zip(self._cells, self._open, self._ceilings, strict=True)
        ]
        formulation.order_nested(program, self.choices, self._below)
        if self.exact:
            ordered = self._below | self._below.T
            formulation.order_by_binaries(
                program, problem, firm_period, self.choices, ordered, self._margin
            )
            formulation.limit_offers(program, problem, firm_period, self.choices, self._margin)
            for choice in self.choices if firm_period.must_offer else ():
                keep_must_offer(program, problem, firm_period, choice)
        self.solver = Solver(program, checked=True)
