"""The sections of a scenario that describe agents: one class for each `kind`."""

from typing import Any, Literal, Self, get_args

import mesa
from pydantic import Field, model_validator

from nashgrid.agents import Bidder, Consumer, GenCo, Strategy
from nashgrid.scenarios.asset_specs import LoadSpec, UnitSpec
from nashgrid.scenarios.fields import Amounts, Name, Spec, distinct, per_period
from nashgrid.scenarios.strategy_spec import StrategySpec

KINDS: dict[str, type["AgentSpec"]] = {}


class AgentSpec(Spec):
    """What all agents have. A subclass that narrows `kind` to one name adds that kind."""

    name: Name
    kind: str
    strategy: StrategySpec = StrategySpec(use="truthful")

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        for kind in get_args(cls.model_fields["kind"].annotation):
            KINDS[kind] = cls

    def build(self, model: mesa.Model, strategy: Strategy) -> Bidder:
        """Add the agent to a model."""
        raise NotImplementedError


class GenCoSpec(AgentSpec):
    """A generating company."""

    kind: Literal["genco"]
    units: list[UnitSpec] = Field(min_length=1)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        distinct((unit.name for unit in self.units), "units", "units")
        return self

    def build(self, model: mesa.Model, strategy: Strategy) -> Bidder:
        return GenCo(model, self.name, [unit.build(model.periods) for unit in self.units], strategy)


class ConsumerSpec(AgentSpec):
    """A consumer. `profile` multiplies the MW of all its loads."""

    kind: Literal["consumer"]
    loads: list[LoadSpec] = Field(min_length=1)
    profile: Amounts = 1.0

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        distinct((load.name for load in self.loads), "loads", "loads")
        return self

    def build(self, model: mesa.Model, strategy: Strategy) -> Bidder:
        profile = per_period(self.profile, model.periods)
        loads = [load.build(model.periods, model.rules, profile) for load in self.loads]
        return Consumer(model, self.name, loads, strategy)
