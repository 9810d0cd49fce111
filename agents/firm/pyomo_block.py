"""An upper level that a kind of agent states in Pyomo, checked and turned into arrays."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from nashgrid.agents.assets.parts.algebra import pyo
from nashgrid.agents.firm.upper_level import Statement, UpperLevel
from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Rows

Terms = dict[int, float]


class PyomoUpperLevel(UpperLevel):
    """`state` is called with an empty `block`, and fills it in. `owner` is named in errors."""

    def __init__(
        self,
        owner: str,
        state: Callable[[pyo.Block], None],
        periods: int,
        assets: Sequence[str],
        outcomes: int,
    ) -> None:
        self._owner = owner
        self.block = block = _empty_block(periods, assets, outcomes)
        state(block)
        by_period: list[list[Any]] = [
            [None] for _ in range(periods)
        ]  # None stands for the constant
        for variable in block.component_data_objects(pyo.Var):
            by_period[self._period_of(variable, periods) - 1].append(variable)
        self.starts = np.cumsum([0, *map(len, by_period)])
        self._variables = [variable for own in by_period for variable in own]
        bounds = [
            (1, 1) if v is None else (v.value, v.value) if v.fixed else v.bounds
            for v in self._variables
        ]
        lower, upper = np.array(bounds, float).T
        statement = Statement(
            self.starts,
            lower,
            upper,
            np.array([v is not None and v.is_integer() for v in self._variables]),
            self._limits(),
            self._by_period(block.injection),
            self._by_period(block.cost),
            self._by_period(block.exposure),
        )
        super().__init__(statement)

    def __getstate__(self) -> dict[str, Any]:
        """Pyomo keeps the rules that built the block. They are spent, and lambdas do not pickle."""
        from pyomo.core.base.initializer import InitializerBase

        for component in self.block.component_objects():
            for name, value in vars(component).items():
                if isinstance(value, InitializerBase) and not _plain_data(value):
                    vars(component)[name] = None
        return vars(self)

    def columns(self, variable: Any) -> Ints:
        """Where an indexed variable lies among all the periods' x."""
        return np.array([self._column[each] for each in variable.values()], int)

    def coefficients(self, expression: Any) -> Floats:
        """A linear expression as a vector over all the periods' x."""
        terms, constant = self._linear(expression, expression.name)
        return self._matrix([terms | {0: constant}]).toarray()[0]

    @cached_property
    def _column(self) -> pyo.ComponentMap:
        return pyo.ComponentMap((v, i) for i, v in enumerate(self._variables) if v is not None)

    def _limits(self) -> Rows:
        rows, bounds = [], []
        for constraint in self.block.component_data_objects(pyo.Constraint, active=True):
            terms, constant = self._linear(constraint.body, constraint.name)
            lower = -np.inf if constraint.lb is None else constraint.lb - constant
            upper = np.inf if constraint.ub is None else constraint.ub - constant
            rows.append(terms)
            bounds.append((lower, upper))
        return Rows(self._matrix(rows), *np.reshape(bounds, (-1, 2)).T)

    def _by_period(self, expressions: Any) -> sparse.csr_array:
        """A row for each expression, whose first index is its period."""
        rows = []
        for (period, *_), expression in expressions.items():
            terms, constant = self._linear(expression, expression.name)
            start, stop = self.starts[period - 1 : period + 1].tolist()
            if not all(start <= column < stop for column in terms):
                raise self._fault(f"{expression.name} uses a variable of another period")
            rows.append(terms | {start: constant} if constant else terms)
        return self._matrix(rows)

    def _matrix(self, rows: Sequence[Terms]) -> sparse.csr_array:
        values = np.array([value for terms in rows for value in terms.values()], float)
        columns = np.array([column for terms in rows for column in terms], int)
        ends = np.cumsum([0, *map(len, rows)])
        return sparse.csr_array((values, columns, ends), (len(rows), self.starts[-1]))

    def _linear(self, expression: Any, name: str) -> tuple[Terms, float]:
        from pyomo.repn import generate_standard_repn

        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise self._fault(f"{name} is not linear")
        columns = (self._column[variable] for variable in form.linear_vars)
        return dict(zip(columns, map(float, form.linear_coefs), strict=True)), float(form.constant)

    def _period_of(self, variable: Any, periods: int) -> int:
        index = variable.index()
        period = index[0] if isinstance(index, tuple) else index
        if not isinstance(period, int) or not 1 <= period <= periods:
            raise self._fault(f"the first index of {variable.name} must be its period")
        if not variable.fixed and None in variable.bounds:
            raise self._fault(f"{variable.name} needs a lower and an upper bound")
        return period

    def _fault(self, cause: str) -> InputError:
        return InputError(f"in the upper level of '{self._owner}', {cause}")


def _empty_block(periods: int, assets: Sequence[str], outcomes: int) -> pyo.Block:
    block = pyo.ConcreteModel()
    block.periods = pyo.RangeSet(periods)
    block.assets = pyo.Set(initialize=list(assets))
    block.outcomes = pyo.Set(initialize=range(outcomes))
    block.asset = pyo.Block(block.assets)
    block.injection = pyo.Expression(block.periods, block.assets, initialize=0)
    block.cost = pyo.Expression(block.periods, block.outcomes, initialize=0)
    block.exposure = pyo.Expression(block.periods, block.outcomes, block.assets, initialize=0)
    return block


def _plain_data(rule: object) -> bool:
    try:
        return bool(pickle.dumps(rule))
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
