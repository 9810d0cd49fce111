"""The optimising strategy: an exact best response to the others' last offers."""

from nashgrid.agents.core.strategy import BuiltInStrategy
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.response.problem.method import Method, Name
from nashgrid.markets import Offers
from nashgrid.markets.trade.market import Design


class Mpec(BuiltInStrategy):
    """Solve the agent's bilevel problem, by price `regions`, `staircases` or the `kkt` conditions.

    With no `method`, a fleet on a grid takes `staircases`, and any other firm `regions`.

    `solver` names the Pyomo solver for `kkt`. `time_limit` is in seconds for each best response.
    """

    name = "mpec"

    def __init__(
        self,
        method: Name | None = None,
        solver: str = "highs",
        time_limit: float = Method.time_limit,
    ) -> None:
        self.response_method = Method(method, solver, time_limit)
        if solver != "highs":
            from nashgrid.agents.response.papers.kkt.pyomo_solver import PyomoSolver

            PyomoSolver(solver)  # fails now, and not in the first round, if it is not there

    def bid(self, agent: Firm, market: MarketView) -> Offers:
        return market.optimiser.improved()

    def check_design(self, design: Design) -> None:
        design.require_bounds()
