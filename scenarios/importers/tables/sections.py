"""Replace the tables that a scenario names by what their rows say."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from nashgrid.markets import InputError
from nashgrid.scenarios.fields.messages import faults_in
from nashgrid.scenarios.fields.values import Context, Fault
from nashgrid.scenarios.files.tables.cells import tidy
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.tables.contracts import ContractsSpec
from nashgrid.scenarios.importers.tables.firms import Firms
from nashgrid.scenarios.importers.tables.loads import LoadsSpec
from nashgrid.scenarios.importers.tables.network import BusesSpec, LinesSpec, LinksSpec
from nashgrid.scenarios.importers.tables.offers.table import OffersSpec
from nashgrid.scenarios.importers.tables.owners import OwnersSpec
from nashgrid.scenarios.importers.tables.plants.table import PlantsSpec
from nashgrid.scenarios.importers.tables.storage import StoresSpec

OF_NETWORK: dict[str, type[BusesSpec | LinksSpec]] = {
    "buses": BusesSpec,
    "lines": LinesSpec,
    "links": LinksSpec,
}
_OF_ASSETS: dict[str, type[PlantsSpec | StoresSpec | LoadsSpec]] = {
    "plants": PlantsSpec,
    "storage": StoresSpec,
    "loads": LoadsSpec,
}
TABLE_KINDS: dict[str, Any] = {
    **_OF_ASSETS,
    "offers": OffersSpec,
    "owners": OwnersSpec,
    "contracts": ContractsSpec,
}
TABLES = tuple(TABLE_KINDS)  # the top-level keys


def read_network_tables(data: Data, context: Context) -> None:
    """Fill in `network`."""
    if isinstance(network := data.get("network"), Mapping):
        network = dict(network)
        for bus in network["buses"] if isinstance(network.get("buses"), list) else ():
            context.bus_named(str(bus))
        if _is_table(network.get("buses")):
            with placed_at("network", "buses"):
                network = BusesSpec.model_validate(network["buses"]).keys(context) | {
                    key: own for key, own in network.items() if key != "buses"
                }
        for key, kind in (("lines", LinesSpec), ("links", LinksSpec)):
            if _is_table(network.get(key)):
                with placed_at("network", key):
                    table = kind.model_validate(network[key], context=context)
                    network[key] = table.items(context, bool(network.get("loss_pieces")))
        data["network"] = network


def read_agent_tables(data: Data, written: Any, context: Context) -> None:
    """Fill in `agents`. So far they are the `written` ones, and then those of an imported case."""
    sections = {key: own for key in TABLES if (own := data.pop(key, None)) is not None}
    agents = data.get("agents") or []
    if not isinstance(agents, list) or not (agents or sections):
        return
    count = len(written) if isinstance(written, list) else 0
    entries = [_with_own_tables(entry, i, context) for i, entry in enumerate(agents[:count])]
    firms = Firms(agents[count:], context)
    specs: dict[str, Any] = {}
    for key, section in sections.items():
        with placed_at(key):
            section = {"csv": section} if isinstance(section, str) else section
            spec = specs[key] = TABLE_KINDS[key].model_validate(section, context=context)
            if key == "owners":
                spec.hand_out(firms, _named_units(entries), context)
            elif key == "offers":
                spec.add_to(firms, entries, context)
            elif key in _OF_ASSETS:
                owner = "generators" if key == "plants" and "owners" in sections else None
                spec.add_to(firms, context, owner)
    agents = firms.with_entries(entries) if sections else entries + agents[count:]
    with placed_at("offers"):
        agents = specs["offers"].handed_to(agents) if "offers" in specs else agents
    with placed_at("loads"):
        agents = specs["loads"].with_demand_lines(agents, context) if "loads" in specs else agents
    with placed_at("contracts"):
        agents = specs["contracts"].handed_to(agents, context) if "contracts" in specs else agents
    data["agents"] = agents


def _is_table(value: Any) -> bool:
    is_file = isinstance(value, Mapping) and ("csv" in value or "profiles" in value)
    return is_file and "column" not in value


def _with_own_tables(entry: Any, position: int, context: Context) -> Any:
    """An agent's assets or contracts may be a table, all of whose rows are its own."""
    if not isinstance(entry, Mapping):
        return entry
    name = tidy(str(entry.get("name")))
    for key, kind in zip(("units", "storage", "loads"), _OF_ASSETS.values(), strict=True):
        if _is_table(entry.get(key)):
            with placed_at("agents", position, key):
                spec, firms = kind.model_validate(entry[key], context=context), Firms([], context)
                for own in spec.model_fields_set & {"strategy", "contract_cover"}:
                    raise Fault(f"here the agent has the `{own}`, and not its table", own)
                spec.add_to(firms, context, name)
                if others := [owner for owner in firms.by_name if owner != name]:
                    raise InputError(
                        f"the table also has rows of '{others[0]}'. Put it at the top level"
                    )
                entry = {**firms.by_name[name], **entry, key: firms.by_name[name][key]}
                if isinstance(spec, LoadsSpec):
                    (entry,) = spec.with_demand_lines([entry], context)
    if _is_table(entry.get("contracts")):
        with placed_at("agents", position, "contracts"):
            table = ContractsSpec.model_validate(entry["contracts"], context=context)
            (entry,) = table.handed_to([{**entry, "contracts": []}], context, name)
    return entry


def _named_units(entries: list[Any]) -> dict[str, tuple[str, Data]]:
    return {
        str(unit["name"]): (str(entry.get("name")), unit)
        for entry in entries
        if isinstance(entry, Mapping) and isinstance(entry.get("units"), list)
        for unit in entry["units"]
        if isinstance(unit, dict) and "name" in unit and "blocks" in unit
    }


@contextmanager
def placed_at(*place: str | int) -> Iterator[None]:
    """Give any error its place in the scenario."""
    try:
        yield
    except ValidationError as error:
        below, cause = faults_in(error)[0]
        raise Fault(cause, *place, *below) from None
    except InputError as error:
        raise Fault(str(error), *place, *getattr(error, "place", ())) from None
