"""The section of a scenario that says how it is played."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from nashgrid.markets import InputError
from nashgrid.scenarios.fields.values import (
    Amount,
    Column,
    Fault,
    Positive,
    Share,
    Spec,
    at_most,
    context_of,
    numbers_in,
)
from nashgrid.scenarios.files import limits

Order = Literal["listed", "largest_first", "smallest_first", "shuffled"]


def _by_round(value: Any, info: ValidationInfo) -> list[float]:
    numbers = numbers_in(value, context_of(info))
    listed = numbers if isinstance(numbers, list) else [numbers]
    if not listed or min(listed) < 0:
        raise InputError("one or more factors are needed here, and none can be negative")
    return listed


class DriftSpec(Spec):
    """A factor for each round: the `series`, repeated as need be, times 1 + normal `noise`."""

    series: Annotated[
        list[float],
        PlainValidator(_by_round, json_schema_input_type=float | list[float] | Column),
        PlainSerializer(list),
    ] = Field(default=[1.0])
    noise: Amount = 0.0


class ScheduleSpec(Spec):
    """Who bids when, and when to stop. Time limits are in seconds.

    `select` seeks the most competitive equilibrium (`low`) or the least (`high`). Firms move in an
    `order`: by default the largest first under `select`, and otherwise as they are listed.
    """

    mode: Literal["gauss_seidel", "jacobi", "repeated"] = "gauss_seidel"
    select: Literal["low", "high"] | None = None
    order: Order | None = None
    max_rounds: Annotated[int, Field(ge=1), at_most(limits.ROUNDS, "rounds")] = 50
    tolerance: Share = 0.001
    time_limit: Positive = 600.0
    on_cycle: Literal["restart", "mix", "stop"] = "restart"
    restart_time_limit: Amount = 60.0
    starts: Annotated[int, Field(ge=1), at_most(limits.SCENARIOS, "starts")] = 1
    regret_every: Annotated[int, Field(ge=1)] = 1
    load: DriftSpec = DriftSpec()
    wind: DriftSpec = DriftSpec()

    @staticmethod
    def unused_in(mode: str) -> tuple[str, ...]:
        """The keys that mean nothing in a mode."""
        if mode == "repeated":
            return "on_cycle", "starts", "select", "order"
        return "regret_every", "load", "wind"

    @model_validator(mode="after")
    def _fits_the_mode(self) -> Self:
        repeated = self.mode == "repeated"
        for key in self.unused_in(self.mode):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise Fault(
                    f"`{key}` {'has no use with' if repeated else 'needs'} `mode: repeated`", key
                )
        return self
