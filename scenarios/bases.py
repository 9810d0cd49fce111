"""Build a scenario on another tool's file."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nashgrid.markets import InputError, Rules
from nashgrid.scenarios.fields.times import OF_TIME
from nashgrid.scenarios.fields.values import Context, Fault, Spec
from nashgrid.scenarios.importers import pglib_uc
from nashgrid.scenarios.importers.imported import Data, Holdings
from nashgrid.scenarios.importers.matpower.grid import Grid
from nashgrid.scenarios.importers.pypsa.network import import_network, is_pypsa
from nashgrid.scenarios.importers.rts_gmlc.folder import is_rts_gmlc
from nashgrid.scenarios.importers.rts_gmlc.system import System
from nashgrid.scenarios.scenario import Setting
from nashgrid.scenarios.sections.bases import MatpowerSpec, PglibUcSpec, PypsaSpec, RtsGmlcSpec

_BARE_COST_STEPS = 100
_BARE_PRICE_LIMIT = 100_000.0  # far enough out that load is shed only where it cannot be served
_LINK_PERIODS = {"commitment", "ramp_up", "ramp_down"}  # the keys of a unit that do


class _Matpower(Spec):
    matpower: MatpowerSpec


class _Pypsa(Spec):
    pypsa: PypsaSpec


class _RtsGmlc(Spec):
    rts_gmlc: RtsGmlcSpec


class _PglibUc(Spec):
    pglib_uc: PglibUcSpec


def around(path: Path | None, cost_steps: int | None, ignore: Sequence[str]) -> Data | None:
    """The scenario that another tool's file stands for, or None if this is no such file."""
    steps = _BARE_COST_STEPS if cost_steps is None else cost_steps
    if path and is_pypsa(path):
        section = {"file": path.name or ".", "cost_steps": steps, "ignore": list(ignore)}
        return {"name": path.resolve().stem, "pypsa": section}
    if ignore:
        raise InputError("only a PyPSA network has parts to ignore; a scenario sets pypsa.ignore")
    if path and path.suffix.lower() in (".m", ".mat"):
        return {
            "description": f"{path.name}, with each curved cost cut into {steps} equal steps",
            "market": {"price_floor": -_BARE_PRICE_LIMIT, "price_cap": _BARE_PRICE_LIMIT},
            "matpower": {"file": path.name, "cost_steps": steps},
        }
    if cost_steps is not None:
        raise InputError(
            "cost steps apply to a MATPOWER file or a PyPSA network; "
            "a scenario sets matpower.cost_steps or pypsa.cost_steps"
        )
    if path and pglib_uc.is_case(path):
        return {"name": path.stem, "pglib_uc": {"file": path.name}}
    if path and is_rts_gmlc(path):
        return {"name": "rts-gmlc", "periods": 24, "rts_gmlc": {"file": path.name or "."}}
    return None


def take_base(data: Data, context: Context) -> Callable[[], Holdings] | None:
    """Fill in the `network` from the file that a scenario builds on, if there is one.

    Call what it returns for the units and the loads, once the context knows the periods.
    """
    keys, network = [key for key in _BASES if key in data], data.get("network")
    network = {"file": network} if isinstance(network, str) else network
    stated = dict(network) if isinstance(network, Mapping) else {}
    context.losses = bool(stated.get("loss_pieces"))
    file = stated.pop("file", None)
    if not keys:
        if file is not None:
            if not isinstance(file, str):
                raise Fault("`file` must name a MATPOWER case", "network", "file")
            _refuse_branches(stated, "file")
            data["network"] = Grid(file, context).network() | stated
        return None
    if other := keys[1:] + ["network"] * (file is not None):
        raise Fault(f"`{keys[0]}` gives the network, so leave out `{other[0]}`", other[0])
    if network is not None and not isinstance(network, Mapping):
        raise Fault("keys and values are needed here", "network")
    _refuse_branches(stated, keys[0])
    section = data.pop(keys[0])
    section = {"file": section} if isinstance(section, str) else section
    what, take = _BASES[keys[0]]
    if not isinstance(section, Mapping) or not isinstance(section.get("file"), str):
        raise Fault(f"`file` must name {what}", keys[0])
    holdings = take(section, data, context)
    data["network"] |= stated
    return holdings


def _refuse_branches(network: Data, source: str) -> None:
    """Beside a file that gives the grid, `network` only says how it is run."""
    for key in (key for key in ("buses", "lines", "links") if key in network):
        raise Fault(f"`{source}` gives the network, so leave out its `{key}`", "network", key)


def _matpower(section: Mapping[str, Any], data: Data, context: Context) -> Callable[[], Holdings]:
    timeless = {key: value for key, value in section.items() if key != "load_profile"}
    case = _Matpower.model_validate({"matpower": timeless}, context=context).matpower
    grid = Grid(section["file"], context)
    data["network"] = grid.network(case.angle_limits, case.dclines)

    def holdings() -> Holdings:
        whole = _Matpower.model_validate({"matpower": section}, context=context).matpower
        return grid.holdings(whole.cost_steps, whole.load_profile)

    return holdings


def _pypsa(section: Mapping[str, Any], data: Data, context: Context) -> Callable[[], Holdings]:
    spec = _Pypsa.model_validate({"pypsa": section}).pypsa
    stated = Setting.model_validate({key: data[key] for key in OF_TIME if key in data})
    given = {key: getattr(stated, key) for key in stated.model_fields_set}
    given |= {"start": stated.clock.times(1)[0]} if stated.start else {}
    path = context.path(section["file"])
    keys, holdings = import_network(path, given, spec.cost_steps, spec.ignore, context)
    bare = not {"agents", "owners", "plants", "offers"} & data.keys()
    data |= keys
    context.has_snapshots = True
    if isinstance(market := data.get("market") or {}, Mapping):
        data["market"] = _price_limits(holdings, bare) | dict(market)
        if any(_LINK_PERIODS & unit.keys() for unit in holdings.units.values()):
            data["market"].setdefault("clearing", "commitment")
            context.notes.append(
                f"{path}: it has ramps or committable units. `clearing: commitment` keeps them as "
                "PyPSA does, and is the default here. Under `hourly` their owners must keep them."
            )
    return lambda: holdings


def _rts_gmlc(section: Mapping[str, Any], data: Data, context: Context) -> Callable[[], Holdings]:
    system = System(_RtsGmlc.model_validate({"rts_gmlc": section}).rts_gmlc.file, context)
    data["network"] = system.grid.network(context.losses)
    context.bus_columns["area"] = system.grid.areas.copy
    data["start"] = data.get("start") or system.folder.first_time
    if system.folder.has("reserves.csv") and "reserves" not in (data.get("market") or ()):
        context.imported_reserves = system.reserves
    if not data.get("market"):
        system.folder.note(
            "under hourly clearing, owners must keep their plants' limits. For the operator to keep "
            "them, add `market: {clearing: commitment, gap: 0.001}`"
        )
    return system.holdings


def _pglib_uc(section: Mapping[str, Any], data: Data, context: Context) -> Callable[[], Holdings]:
    spec = _PglibUc.model_validate({"pglib_uc": section}).pglib_uc
    case = pglib_uc.read_case(*context.read(spec.file))
    stated = Setting.model_validate({key: data[key] for key in OF_TIME if key in data})
    if stated.period_minutes != 60:
        raise Fault("the periods of a pglib-uc case are hours", "period_minutes")
    data["network"] = {}
    periods = data["periods"] = stated.periods if "periods" in data else case.time_periods
    if periods > case.time_periods:
        raise Fault(f"the case has only {case.time_periods} periods", "periods")
    if isinstance(market := data.get("market") or {}, Mapping):
        limits = {"price_floor": -_BARE_PRICE_LIMIT, "price_cap": _BARE_PRICE_LIMIT}
        committed = market.get("clearing", "commitment") == "commitment"
        data["market"] = limits | case.market(periods, committed) | dict(market)
    return lambda: case.holdings(periods)


_BASES = {
    "pglib_uc": ("a pglib-uc case", _pglib_uc),
    "matpower": ("a MATPOWER case", _matpower),
    "pypsa": ("a PyPSA network", _pypsa),
    "rts_gmlc": ("the folder SourceData of RTS-GMLC", _rts_gmlc),
}


def _price_limits(holdings: Holdings, bare: bool) -> Data:
    """The usual floor and cap, or those of a bare file, widened to take in every cost."""
    floor, cap = (-_BARE_PRICE_LIMIT, _BARE_PRICE_LIMIT) if bare else (0.0, Rules.price_cap)
    blocks = (block for unit in holdings.units.values() for block in unit["blocks"])
    prices = np.hstack([0.0, *(block["price"] for block in blocks)])
    least, most = float(prices.min()), float(prices.max())
    return {
        "price_floor": floor if least >= floor else 2 * least,
        "price_cap": cap if most < cap else 2 * most,
    }
