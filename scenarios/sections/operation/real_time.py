"""The section of a scenario that lists the outcomes of a second market."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from nashgrid.markets import InputError
from nashgrid.scenarios.fields.values import Amounts, Fault, Share, Spec
from nashgrid.scenarios.files.yaml_reader import natural
from nashgrid.scenarios.sections.beliefs import require_whole

# An outcome may change plants, loads and the grid. These keys mean nothing once the day has come.
_SETTLED_BEFORE = (
    "format name description periods period_minutes start timezone seed market schedule horizon "
    "zones redispatch real_time reserve contracts owners offers observed"
)
_OF_AN_AGENT = "strategy beliefs risk contracts contract_cover virtual offers regulation fringe"


class OutcomeSpec(Spec):
    """One way in which the day may turn out: factors on all load and wind, and `changes` by path."""

    probability: Annotated[Share, Field(gt=0)]
    load: Amounts = 1.0
    wind: Amounts = 1.0
    changes: Annotated[dict[str, Any], BeforeValidator(natural)] = Field(default_factory=dict)

    @field_validator("changes")
    @classmethod
    def _physical(cls, changes: dict[str, Any]) -> dict[str, Any]:
        for path in changes:
            section, *rest = path.split(".")
            of_agent = section == "agents" and set(rest[1:2]) & set(_OF_AN_AGENT.split())
            if section in _SETTLED_BEFORE.split() or of_agent:
                raise Fault("an outcome can change only plants, loads and the grid", path)
        return changes


def _whole(outcomes: list[OutcomeSpec]) -> list[OutcomeSpec]:
    require_whole(outcome.probability for outcome in outcomes)
    return outcomes


Outcomes = Annotated[list[OutcomeSpec], Field(min_length=1), AfterValidator(_whole)]


def refuse_mixes(second_market: str | None, used: Mapping[str, object], *place: str | int) -> None:
    """Refuse the first of some things that is in use, if there is a second market."""
    for what, is_used in used.items() if second_market else ():
        if is_used:
            cause = f"{what} does not work with `{second_market}`"
            raise Fault(cause, *place) if place else InputError(cause)
