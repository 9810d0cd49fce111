"""Programs made of many parts and few rows between them, such as the periods of a day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE, money_noise


class LinkedProgram(Program):
    """`placed[i]` are the columns of part i. The rows added afterwards are the links."""

    def __init__(self, parts: Sequence[Solver]) -> None:
        super().__init__()
        self.parts = parts
        self.placed = [self.include(part.program) for part in parts]
        self.first_link = self.height


class LinkedSolver(Solver):
    """Branch and bound pays for the product of the parts' difficulties, and this for their sum."""

    program: LinkedProgram

    def __init__(self, program: LinkedProgram) -> None:
        super().__init__(program, checked=True)
        self.start_from(program.parts)

    def solve(self, effort: Effort | None = None) -> Solution:
        """Relax, price the links, and solve alone each part that the relaxation leaves fractional.

        What those parts lose lowers the bound (a Lagrangian bound), and their integers suggest a
        solution. The whole search runs only if a gap is left, and starts with those bounds as cuts.
        """
        program, effort = self.program, effort or Effort()
        relaxed = self.relaxation(effort.budget)
        if relaxed.values is None or relaxed.row_duals is None or relaxed.reduced_costs is None:
            return relaxed
        unsettled = self.unsettled(relaxed.values)
        if not unsettled.any():
            return relaxed

        first = program.first_link
        gains = program.gains() - program.matrix()[first:].T @ relaxed.row_duals[first:]
        parts = [
            pair
            for pair in zip(program.parts, program.placed, strict=True)
            if unsettled[pair[1]].any()
        ]
        gap = max(effort.gap, effort.relative * abs(relaxed.bound)) / (4 * len(parts))
        bound, guess, held, cuts = relaxed.bound, relaxed.values.copy(), self.integer.copy(), []
        from_milp = False
        for done, (part, columns) in enumerate(parts):
            part.set_gains(np.arange(len(columns)), gains[columns])
            alone = part.solve(Effort(gap, 0.0, effort.budget.share(1 / (len(parts) - done + 1))))
            if alone.values is not None:
                bound -= max(gains[columns] @ relaxed.values[columns] - alone.bound, 0.0)
                guess[columns], from_milp = alone.values, from_milp or alone.from_milp
                cuts.append((columns, gains[columns], alone.bound + money_noise(alone.bound)))
            held[columns] &= np.abs(guess - relaxed.values)[columns] < 10 * SOLVER_TOLERANCE
        held &= ~unsettled

        integers = np.flatnonzero(self.integer)
        best = Solution(bound=bound, from_milp=from_milp)
        best = best.or_better(self.with_fixed(integers, guess[integers].round(), effort.budget))
        cheap = np.abs(relaxed.reduced_costs) <= (relaxed.bound - bound) / len(parts)
        for fixed in (held, held & ~cheap):
            if not effort.closes(best.objective, bound):
                near = replace(
                    effort.share(0.3), relative=effort.relative / 4, target=effort.enough(bound)
                )
                best = best.or_better(self.search(fixed, relaxed.values, near, best.values))
        for columns, values, upper in cuts:
            self.add_rows(columns[None], values[None], np.array([-np.inf]), np.array([upper]))
        return self.finish(relaxed, best, effort)
