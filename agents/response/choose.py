"""The one place that picks the searcher and the prover for a firm."""

from __future__ import annotations

from dataclasses import dataclass

from nashgrid.agents.response.problem.method import Method, Name
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.one_price.residual_demand import OnePrice
from nashgrid.markets import InputError

# Price regions multiply with the firm's nodes. So many can be mapped on any grid, or on a small one.
_FEW_NODES, _FEW_ON_A_SMALL_GRID, _SMALL_GRID = 4, 6, 14
_FEW_CASES = 6  # periods and scenarios that are coupled, on which staircases can still branch
_FEW_FOR_PLAIN_PERIODS = 2  # past this, staircases are the quicker for one period and scenario


@dataclass(frozen=True)
class Choice:
    """`prover` is None where the market has no lower level, so that nothing can be proved.

    With `one_price`, all periods are solved at once and with no solver, and the `prover` serves only
    where a tie leaves those offers short. A `fleet` has too many price nodes for a map of its prices.
    The `second_prover` has a try where the first leaves a bound that no offers reach.
    """

    prover: Name | None
    one_price: OnePrice | None = None
    fleet: bool = False
    second_prover: Name | None = None

    @property
    def searches_first(self) -> bool:
        """Whether good offers come much sooner than a bound, so that proofs should wait for the end."""
        return self.prover == "staircases"


def choose(problem: Problem, method: Method) -> Choice:
    """The named method, or else the quickest. The problem's size decides, and never a clock."""
    if (level := problem.market.lower_level(0)) is None:
        return Choice(None)
    firm, nodes = problem.firm, 1 if problem.market.levels.have_one_price else len(problem.nodes)
    if level.unpaid and method.name == "kkt":
        raise InputError("`method: kkt` does not work with `market.reserves`: no big-M follows")
    # Each rival's capacity is one more row, which slows staircases far more than it does a map.
    small_grid = level.nodes - level.unpaid <= _SMALL_GRID or (
        level.unpaid > 0 and nodes <= _FEW_NODES
    )
    fleet = nodes > (_FEW_ON_A_SMALL_GRID if small_grid else _FEW_NODES)
    scenarios = len(firm.beliefs.rival_prices.values)
    coupled_cases = scenarios * (1 if problem.separable else firm.periods)
    plain = scenarios == 1 and problem.separable and not small_grid
    staircases_are_quicker = (plain and nodes > _FEW_FOR_PLAIN_PERIODS) or (
        nodes > _FEW_NODES and coupled_cases <= _FEW_CASES
    )
    prover = method.name or ("staircases" if fleet or staircases_are_quicker else "regions")
    second: Name | None = "staircases"
    if prover == "staircases":
        second = "regions" if nodes <= _FEW_NODES else None
    return Choice(prover, None if method.name else OnePrice.of(problem), fleet, second)
