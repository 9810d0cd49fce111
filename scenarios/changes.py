"""Change values of a scenario by their paths, such as `agents.north.strategy.factor`."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.scenarios.fields.times import OF_TIME
from nashgrid.scenarios.fields.values import Origin
from nashgrid.scenarios.files.yaml_reader import natural
from nashgrid.scenarios.importers.tables.sections import TABLES
from nashgrid.scenarios.loader import load_changed, load_from
from nashgrid.scenarios.scenario import Scenario

_SHORT_FORMS = {"strategy": "use", "network": "file"} | dict.fromkeys(TABLES, "csv")


def changed(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """The scenario with some values changed. Another day, or another key of a table, is read anew."""
    if (origin := scenario.origin) and (of_reading := reading_changes(scenario, changes)):
        written = with_changes(origin.written, of_reading)
        scenario = load_from(Origin(written, origin.source, origin.folder))
        changes = {
            path: v for path, v in {**origin.changes, **changes}.items() if path not in of_reading
        }
    if not changes:
        return scenario
    origin = scenario.origin and replace(
        scenario.origin, changes={**scenario.origin.changes, **changes}
    )
    return load_changed(with_changes(scenario.to_dict(), changes), origin)


def reading_changes(scenario: Scenario, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the changes that bear on what is read from the scenario's tables."""
    # Without a start, a file's rows are the periods, and new ones may come with the other changes.
    timed = scenario.start or "start" in changes
    keys = (
        (*TABLES, "observed", "security", "zones", *(OF_TIME if timed else ()))
        if scenario.origin
        else ()
    )
    unread = ["network.loss_pieces"] * bool(keys and not scenario.network.has_resistance)
    return {
        path: value
        for path, value in changes.items()
        if path.partition(".")[0] in keys or path in unread
    }


def with_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The changed data, which shares what is unchanged with `data`.

    A list's item goes by its name or place from 1, and all by `*`.
    """
    result = dict(data)
    for path, value in sorted(changes.items(), key=lambda change: len(change[0])):
        try:
            _set(result, path, value.item() if isinstance(value, np.generic) else value)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return result


def stated_number(scenario: Scenario, path: str) -> float | None:
    """The one number that a scenario was given at a path, if it was given any."""
    origin = scenario.origin
    try:
        node: Any = with_changes(origin.written, origin.changes) if origin else scenario.to_dict()
        while path:
            key, path = _step(node, path)
            node = node[key]
    except (InputError, KeyError):
        return None
    node = natural(node)
    return float(node) if isinstance(node, int | float) else None


def _set(node: Any, path: str, value: Any) -> None:
    word, _, rest = path.partition(".")
    every = word == "*" and isinstance(node, list)
    for key, left in [(i, rest) for i in range(len(node))] if every else [_step(node, path)]:
        if not left:
            node[key] = copy.deepcopy(value)
            continue
        inner = node[key] if isinstance(node, list) else node.get(key)
        if isinstance(inner, str) and key in _SHORT_FORMS:
            inner = {_SHORT_FORMS[key]: inner}
        node[key] = {} if inner is None else copy.copy(inner)
        _set(node[key], left, value)


def _step(node: Any, path: str) -> tuple[Any, str]:
    """The key that starts a path, and the rest. A name may hold dots."""
    word, _, rest = path.partition(".")
    if isinstance(node, dict):
        return word, rest
    if not isinstance(node, list):
        raise InputError(f"'{word}' follows a plain value")
    names = {name: i for i, item in enumerate(node) if (name := _name_of(item))}
    for name in sorted(names, key=len, reverse=True):
        if f"{path}.".startswith(f"{name}."):
            return names[name], path[len(name) + 1 :]
    if word.isdecimal() and 1 <= int(word) <= len(node):
        return int(word) - 1, rest
    raise InputError(unknown("item", word, names or map(str, range(1, len(node) + 1))))


def _name_of(item: Any) -> str | None:
    if not isinstance(item, dict):
        return None
    return item.get("name") or (f"{item['from']}-{item['to']}" if "from" in item else None)
