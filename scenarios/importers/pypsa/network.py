"""A whole PyPSA network: what is taken, what is noted, and what is refused."""

from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nashgrid.markets import InputError
from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.pypsa.folder import is_network, read_folder
from nashgrid.scenarios.files.pypsa.netcdf import read_netcdf
from nashgrid.scenarios.importers.imported import Data, Holdings, counted, unlimited_mw
from nashgrid.scenarios.importers.pypsa.branches import Branches
from nashgrid.scenarios.importers.pypsa.components import Components, Source, as_series
from nashgrid.scenarios.importers.pypsa.generators import units
from nashgrid.scenarios.importers.pypsa.snapshots import window
from nashgrid.scenarios.importers.pypsa.storage import storage_units, stores

_READ = {"buses", "lines", "transformers", "links", "generators", "loads", "storage_units"}
_READ |= {"stores", "carriers", "line_types", "transformer_types", "sub_networks"}
_NEAR = 10.0  # degrees, or the steps of a sketch
_CHANGE_THE_ANSWER = ("processes", "global_constraints")


def is_pypsa(path: Path) -> bool:
    """Whether a path is taken for a PyPSA network."""
    return path.suffix.lower() in (".nc", ".nc4", ".netcdf") or is_network(path)


def import_network(
    path: Path, given: Mapping[str, Any], cost_steps: int, ignore: Collection[str], context: Context
) -> tuple[Data, Holdings]:
    """A scenario's `network` and its keys of time, and what stands on the network.

    `given` holds those keys of time that the scenario states itself.
    """
    notes = context.notes
    tables = read_folder(path, notes) if path.is_dir() else read_netcdf(path)
    source, keys = window(tables, given, notes)
    buses = Components(source, "buses")
    index = {name: i for i, name in enumerate(buses.names)}
    if not index:
        raise tables.fault("it has no buses")
    branches = Branches(source, buses, context.losses)
    network = branches.network | {"coordinates": _coordinates(buses)}
    buses.note_unused()
    for column in tables.static["buses"]:
        context.bus_columns[str(column)] = partial(_bus_column, buses, column)
    loads, peak = _loads(source, index)
    made = units(source, index, cost_steps, unlimited_mw(peak))
    taken = set(made)
    storage, buyers = storage_units(source, index, taken)
    storage |= stores(source, index, taken)
    _other_kinds(source)
    _refuse_or_note(source, ignore)
    agents = [{"name": "loads", "loads": loads}, {"name": "transfers", "loads": branches.transfers}]
    consumers = [agent | {"kind": "consumer"} for agent in agents if agent["loads"]]
    return keys | {"network": network}, Holdings(made | buyers, consumers, storage)


def _bus_column(buses: Components, column: str) -> dict[str, str]:
    return {bus: cell for bus, cell in zip(buses.names, buses.text(column), strict=True) if cell}


def _coordinates(buses: Components) -> dict[str, list[float]]:
    """PyPSA puts a bus with no coordinates at 0, 0. That is its place only if the others are near."""
    points = np.column_stack([buses.number("x", 0.0), buses.number("y", 0.0)])
    is_known = (np.abs(points) <= limits.MAGNITUDE).all(axis=1)
    placed = points[is_known & points.any(axis=1)]
    if not len(placed):
        return {}
    if np.abs(placed).max(axis=1).min() > max(2 * np.ptp(placed, axis=0).max(), _NEAR):
        is_known &= points.any(axis=1)
    return {buses.names[i]: points[i].tolist() for i in np.flatnonzero(is_known)}


def _loads(source: Source, buses: dict[str, int]) -> tuple[list[Data], float]:
    """Loads with no price, and their peak."""
    own = Components(source, "loads")
    mw = -own.number("sign", -1.0) * own.series("p_set", 0.0)
    loads = [
        {"name": name, "bus": bus, "blocks": [{"mw": as_series(mw[:, i])}]}
        for i, (name, bus) in enumerate(zip(own.names, own.buses("bus", buses), strict=True))
    ]
    own.note_unused()
    return loads, float(np.abs(mw).sum(axis=1).max())


def _other_kinds(source: Source) -> None:
    for kind, table in source.tables.static.items():
        if kind in _CHANGE_THE_ANSWER:
            if names := Components(source, kind).names:
                source.unmodelled[kind] = names
        elif kind not in _READ:
            source.note(
                f"{kind} are not used, and play no part in PyPSA's optimum", table.index.tolist()
            )
    for kind, attribute in source.tables.curves:
        if attribute != "capital_cost":
            source.unmodelled[f"{kind}.{attribute}"] = ["piecewise"]


def _refuse_or_note(source: Source, ignore: Collection[str]) -> None:
    refused = [key for key in source.unmodelled if key not in ignore and "all" not in ignore]
    if refused:
        found = "".join(f"\n  {key} ({counted(source.unmodelled[key])})" for key in refused)
        extendable = any(key.endswith("_extendable") for key in refused)
        raise InputError(
            f"{source.tables.path}: it holds what nashgrid does not model, and what would change "
            f"the answer{', such as capacity that can expand' * extendable}:{found}\n"
            f"To go on without, add `ignore: [{', '.join(refused)}]` or `ignore: all` under `pypsa` "
            "in a scenario, or give `--ignore all` to `nashgrid clear` or `nashgrid convert`"
        )
    for key, names in source.unmodelled.items():
        source.note(f"{key} is ignored, as asked, so the answer is not PyPSA's", names)
