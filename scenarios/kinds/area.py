"""What the sections share that describe a power system behind an agent."""

from typing import Any, Literal, Self

from pydantic import (
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from nashgrid.markets import InputError
from nashgrid.scenarios.assets.unit import UnitBlockSpec, UnitSpec
from nashgrid.scenarios.fields.values import Spec, context_of
from nashgrid.scenarios.importers.matpower.grid import Grid
from nashgrid.scenarios.sections.network import NetworkSpec


class InnerBlockSpec(UnitBlockSpec):
    """A block that is never offered to the market, so its cost may lie past the floor or cap."""

    side: Literal["sell"] = "sell"

    @model_validator(mode="after")
    def _offerable(self, info: ValidationInfo) -> Self:
        return self


class InnerUnitSpec(UnitSpec):
    """A unit of an agent's own system."""

    blocks: list[InnerBlockSpec] = Field(min_length=1)  # type: ignore[assignment]


class AreaSpec(Spec):
    """Each `bus` inside it is one of its own `network`, which may name a MATPOWER file."""

    network: NetworkSpec = Field(default=NetworkSpec(), validate_default=True)

    @model_validator(mode="wrap")
    @classmethod
    def _within(
        cls, data: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Self:
        context = context_of(info)
        outer = context.network
        try:
            area: Self = handler(data)
        finally:
            context.network = outer
        return area

    @field_validator("network", mode="before")
    @classmethod
    def _from_case(cls, data: Any, info: ValidationInfo) -> Any:
        return Grid(data, context_of(info)).network() if isinstance(data, str) else data

    @field_validator("network")
    @classmethod
    def _entered(cls, spec: NetworkSpec, info: ValidationInfo) -> NetworkSpec:
        context_of(info).network = spec.build()
        if spec.links or any(line.losses or line.varies for line in spec.lines):
            raise InputError(
                "limits that vary, links and losses belong to the market's network, "
                "not to an agent's own"
            )
        return spec
