"""The section of a scenario that cuts a long run into windows."""

from typing import Annotated

from pydantic import Field

from nashgrid.scenarios.fields.values import Spec


class HorizonSpec(Spec):
    """`window` periods are kept at a time. Each is planned with `look_ahead` more in sight."""

    window: Annotated[int, Field(ge=1)]
    look_ahead: Annotated[int, Field(ge=0)] = 0
