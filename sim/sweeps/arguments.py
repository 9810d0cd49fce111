"""The values and seeds of a sweep, as they are written on the command line."""

import re
from pathlib import Path
from typing import Any

from nashgrid.markets import InputError
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.yaml_reader import natural, read_yaml


def parse_values(settings: list[str], flag: str = "--set") -> dict[str, list[Any]]:
    """Each setting is `PATH=A,B,C`, with values in YAML."""
    values: dict[str, list[Any]] = {}
    for setting in settings:
        path, equals, listed = (part.strip() for part in setting.partition("="))
        if not (path and equals):
            raise InputError(
                f"{flag} {setting}: write a path and its values, as in market.price_cap=100,200"
            )
        if path in values:
            raise InputError(f"{flag} {path}: the path is given twice")
        values[path] = natural(read_yaml(f"[{listed}]", Path(f"{flag} {path}")))
    return values


def parse_seeds(text: str) -> list[int]:
    """As in `0-9,42`."""
    seeds: list[int] = []
    for part in text.split(","):
        if not (span := re.fullmatch(r"\s*([0-9]{1,18})(?:-([0-9]{1,18}))?\s*", part)):
            raise InputError(f"--seeds {text}: write whole numbers and spans, as in 0-9,42")
        first, last = int(span[1]), int(span[2] or span[1])
        limits.within(len(seeds) + last - first + 1, limits.RUNS, "seeds")
        seeds += range(first, last + 1)
    return seeds
