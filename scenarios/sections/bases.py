"""The sections that name another tool's file, for a scenario to build on."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from nashgrid.scenarios.fields.values import Amounts, Name, Spec, at_most
from nashgrid.scenarios.files import limits

CostSteps = Annotated[int, Field(ge=1), at_most(limits.COST_STEPS, "steps")]


class MatpowerSpec(Spec):
    """A MATPOWER case that gives the network, the units and the loads."""

    file: Name
    cost_steps: CostSteps = 10
    load_profile: Amounts = 1.0
    angle_limits: bool = False
    dclines: bool = False


class PypsaSpec(Spec):
    """A PyPSA network. `ignore` names what to leave out though it changes the answer, or is `all`."""

    file: Name
    cost_steps: CostSteps = 10
    ignore: list[Name] = Field(default_factory=list)

    @field_validator("ignore", mode="before", json_schema_input_type=list[str] | str | bool)
    @classmethod
    def _as_a_list(cls, data: Any) -> Any:
        if str(data).lower() in ("true", "false"):
            return ["all"] if str(data).lower() == "true" else []
        return [data] if isinstance(data, str) else data


class RtsGmlcSpec(Spec):
    """The folder `SourceData` of RTS-GMLC, which gives the network, the plants and the loads."""

    file: Name


class PglibUcSpec(Spec):
    """A unit-commitment case of the IEEE PES Power Grid Library: its units, its load and its reserve."""

    file: Name
