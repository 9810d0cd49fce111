"""The one place that picks the searcher and the prover for a firm."""

from __future__ import annotations

from dataclasses import dataclass

from nashgrid.agents.response.problem.method import Method, Name
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.one_price.residual_demand import OnePrice

# Price regions multiply with the firm's nodes. So many can be mapped on any grid, or on a small one.
_FEW_NODES, _FEW_ON_A_SMALL_GRID, _SMALL_GRID = 4, 6, 14
_FEW_FOR_PLAIN_PERIODS = 2  # past this, staircases are the quicker for one period and scenario


@dataclass(frozen=True)
class Choice:
    """`prover` is None where the market has no lower level, so that nothing can be proved.

    With `one_price`, all periods are solved at once and with no solver, and the `prover` serves only
    where a tie leaves those offers short. A `fleet` has too many price nodes for a map of its prices.
    """

    prover: Name | None
    one_price: OnePrice | None = None
    fleet: bool = False

    @property
    def searches_first(self) -> bool:
        """Whether good offers come much sooner than a bound, so that proofs should wait for the end."""
        return self.prover == "staircases"


def choose(problem: Problem, method: Method) -> Choice:
    """The named method, or else the quickest. The problem's size decides, and never a clock."""
    if (level := problem.market.lower_level(0)) is None:
        return Choice(None)
    firm, nodes = problem.firm, 1 if problem.market.levels.have_one_price else len(problem.nodes)
    small_grid = level.nodes <= _SMALL_GRID
    fleet = nodes > (_FEW_ON_A_SMALL_GRID if small_grid else _FEW_NODES)
    if method.name:
        return Choice(method.name, fleet=fleet)
    many = nodes > _FEW_FOR_PLAIN_PERIODS and not small_grid
    plain = many and len(firm.beliefs.rival_prices.values) == 1 and problem.separable
    return Choice("staircases" if fleet or plain else "regions", OnePrice.of(problem), fleet)
