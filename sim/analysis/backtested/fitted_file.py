"""The scenario with its fitted values, as a file."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.changes import with_changes
from nashgrid.scenarios.files.yaml_reader import natural, read_yaml
from nashgrid.scenarios.importers.tables.sections import TABLES
from nashgrid.scenarios.scenario import yaml_text
from nashgrid.scenarios.windows import fingerprint

_MAY_NAME_A_FILE = (
    "csv",
    "file",
    "parquet",
    "network",
    "matpower",
    "pypsa",
    "rts_gmlc",
    "pglib_uc",
    *TABLES,
)


def fitted_file(scenario: Scenario) -> str:
    """As it was written, with full paths to its tables, if that can say it. Or else standing alone."""
    if origin := scenario.origin:
        with suppress(InputError):
            data = _anchored(with_changes(origin.written, origin.changes), origin.folder)
            text = yaml_text(natural(data))
            if fingerprint(load_scenario(read_yaml(text, Path()))) == fingerprint(scenario):
                return text
    return scenario.to_yaml()


def _anchored(value: Any, folder: Path, key: object = None) -> Any:
    if isinstance(value, Mapping):
        return {str(own): _anchored(inner, folder, own) for own, inner in value.items()}
    if isinstance(value, list):
        return [_anchored(item, folder) for item in value]
    if isinstance(value, str) and key in _MAY_NAME_A_FILE:
        path = folder / value.replace("\\", "/")
        return str(path.resolve()) if path.exists() else value
    return value
