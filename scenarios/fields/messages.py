"""Turn what the checks found into messages with the file, the place and the cause."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from nashgrid.markets import InputError
from nashgrid.scenarios.fields.values import Fault, TooLarge
from nashgrid.scenarios.files.yaml_reader import Place, line_of

_MOST_SHOWN = 5
_CAUSES = {
    "model_type": "keys and values are needed here",
    "list_type": "a list is needed here",
    "too_short": "the list is empty",
    "int_parsing": "a whole number is needed here",
    "int_type": "a whole number is needed here",
    "int_from_float": "a whole number is needed here",
}


class FromTable(dict[str, Any]):
    """Scenario data that a row of a table gave. `place` names its file and line."""

    def __init__(self, data: Mapping[str, Any], place: str) -> None:
        super().__init__(data)
        self.place = place


def with_keys(data: Mapping[str, Any], **keys: Any) -> FromTable:
    """A copy with some keys added or changed, which still names the row that it came from."""
    return FromTable({**data, **keys}, getattr(data, "place", ""))


def explain(error: ValidationError | Fault, source: str, written: Any, data: Any) -> InputError:
    """One error that lists the first few faults. `data` is `written` with its files taken in."""
    faults = [(error.place, str(error))] if isinstance(error, Fault) else faults_in(error)
    lines = [
        f"{_where(source, written, data, place)}: {cause}" for place, cause in faults[:_MOST_SHOWN]
    ]
    if len(faults) > _MOST_SHOWN:
        lines.append(f"... and {len(faults) - _MOST_SHOWN} more")
    return InputError("\n".join(dict.fromkeys(lines)))


def faults_in(error: ValidationError) -> list[tuple[Any, str]]:
    """The place and the cause of each."""
    faults = []
    for found in error.errors():
        place, raised = found["loc"], found.get("ctx", {}).get("error")
        if isinstance(raised, ValueError):
            faults.append(((*place, *getattr(raised, "place", ())), str(raised)))
            if isinstance(raised, TooLarge):
                break
        elif found["type"] == "missing":
            faults.append((place[:-1], f"`{place[-1]}` is missing"))
        else:
            cause = _CAUSES.get(found["type"], found["msg"].replace("Input should", "it must"))
            if isinstance(value := found["input"], str | int | float):
                cause += f", but found '{str(value)[:40]}'"
            faults.append((place, cause))
    return faults


def _where(source: str, written: Any, data: Any, place: Place) -> str:
    line = line_of(written, place)
    path = ""
    for key in place:
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
        if isinstance(data, FromTable) and data.place and "strategy" not in place:
            source, line = data.place, None
        if isinstance(key, str):
            path += f".{key}"
        else:
            named = isinstance(data, Mapping) and isinstance(data.get("name"), str)
            path += f"[{data['name'] if named else key + 1}]"
    return source + (f", line {line}" if line else "") + (f", at {path[1:]}" if path else "")
