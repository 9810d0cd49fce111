"""An agent's `strategy`: a name, or `{use: name, ...options}`."""

import copy
import inspect
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from nashgrid.agents import Strategy
from nashgrid.agents.core.strategy import find_strategy
from nashgrid.agents.strategies.truthful import is_passive
from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.scenarios.fields.values import Fault, Name, Spec
from nashgrid.scenarios.files.yaml_reader import natural


class StrategySpec(Spec):
    """Every key but `use` is an option of the strategy."""

    model_config = ConfigDict(extra="allow")
    use: Name

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"use": data} if isinstance(data, str) else natural(data)

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build()
        return self

    @property
    def plays(self) -> bool:
        """Whether it chooses its offers."""
        return not is_passive(self.use)

    def build(self) -> Strategy:
        """A new instance of the strategy."""
        kind, options = find_strategy(self.use), copy.deepcopy(self.model_extra or {})
        parameters = inspect.signature(kind).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            for key in options:
                if key not in parameters:
                    raise Fault(unknown(f"option of {self.use}:", key, parameters), key)
        try:
            return kind(**options)
        except InputError:
            raise
        except Exception as error:
            cause = f"the strategy '{self.use}' cannot be made: {type(error).__name__}: {error}"
            raise InputError(cause) from error
