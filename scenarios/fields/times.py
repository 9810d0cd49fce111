"""The values that place a scenario in time."""

from datetime import date, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, PlainSerializer, PlainValidator

from nashgrid.markets import InputError
from nashgrid.scenarios.files.clock import zone_named

OF_TIME = ("periods", "period_minutes", "start", "timezone")  # the keys that series depend on
_YEARS = range(1900, 2200)


def _start(value: Any) -> datetime:
    try:
        start = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (TypeError, ValueError):
        cause = f"write a date and time as in 2025-03-30 00:00, not '{str(value)[:40]}'"
        raise InputError(cause) from None
    if start.year not in _YEARS:
        raise InputError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return start


def _zone(name: str) -> str:
    zone_named(name)
    return str(name)


Start = Annotated[
    datetime,
    PlainValidator(_start, json_schema_input_type=str),
    PlainSerializer(lambda start: start.isoformat(" ")),
]
Zone = Annotated[str, AfterValidator(_zone)]
