"""A JSON Schema of the scenario format, for editors."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from nashgrid.scenarios.importers.tables.sections import OF_NETWORK
from nashgrid.scenarios.kinds.agent import KINDS
from nashgrid.scenarios.scenario import Scenario
from nashgrid.scenarios.sections.operation.flow_based import FlowBasedTable
from nashgrid.scenarios.sections.operation.security import OutagesTable
from nashgrid.scenarios.sections.operation.zones import ZonesTable

_TEXT = {"type": "string"}


def json_schema() -> dict[str, Any]:
    """The keys and types of a scenario file. What depends on other values, only `check` can tell."""
    kinds: list[Any] = list(KINDS.values())
    models = [Scenario, *kinds, *OF_NETWORK.values(), OutagesTable, ZonesTable, FlowBasedTable]
    parts = models_json_schema([(model, "validation") for model in models])[1]["$defs"]
    schema = parts.pop("Scenario")
    del parts["AgentSpec"]
    own = schema["properties"]
    of_a_table = {"type": "object", "required": ["name"], "not": {"required": ["kind"]}}
    entries = [*(_named(kind.__name__) for kind in kinds), of_a_table]
    own["agents"] = {"type": "array", "items": {"oneOf": entries}}
    lists = [("NetworkSpec", key, table.__name__) for key, table in OF_NETWORK.items()]
    lists += [("GenCoSpec", "units", "PlantsSpec"), ("ConsumerSpec", "loads", "LoadsSpec")]
    lists += [(kind, "contracts", "ContractsSpec") for kind in ("GenCoSpec", "ConsumerSpec")]
    lists += [("SecuritySpec", "outages", "OutagesTable"), ("ZonesSpec", "buses", "ZonesTable")]
    lists += [("ZonesSpec", "transfer", "LinksSpec"), ("ZonesSpec", "flow_based", "FlowBasedTable")]
    for section, key, table in (*lists, ("GenCoSpec", "storage", "StoresSpec")):
        keys = parts[section]["properties"]
        keys[key] = {"anyOf": [keys.get(key, {}), _named(table)]}
    schema.pop("required")  # a MATPOWER case brings agents of its own

    # The short forms, which the reader takes apart before the checks.
    parts["NetworkSpec"]["properties"]["file"] = _TEXT
    tables = ("PlantsSpec", "OwnersSpec", "LoadsSpec", "StoresSpec", "ContractsSpec", "OffersSpec")
    bases = ("MatpowerSpec", "PypsaSpec", "RtsGmlcSpec")
    names = {"type": "array", "items": {"type": ["string", "number"]}}
    parts["SecuritySpec"]["properties"]["outages"]["anyOf"] += [_TEXT, {"required": ["matpower"]}]
    parts["ZonesSpec"]["properties"]["buses"]["anyOf"].append(_TEXT)
    for keys, key in ((parts["InterfaceSpec"]["properties"], "lines"), (parts, "OutageSpec")):
        keys[key] = {"anyOf": [keys[key], names, _TEXT]}
    for name in ("StrategySpec", "NetworkSpec", "ZonesSpec", *bases, *tables):
        parts[name] = {"anyOf": [_TEXT, parts[name]]}
    from_case = {"type": "object", "required": ["use"]}
    parts["UnitSpec"] = {"anyOf": [parts["UnitSpec"], _TEXT, from_case]}
    for branch in (parts[name]["properties"] for name in ("LineSpec", "LinkSpec")):
        branch["losses"] = {"anyOf": [_named("LossSpec"), branch["losses"]]}
    schema |= {
        "title": "nashgrid scenario",
        "description": "A market, its grid, and who bids in it.",
    }
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema, "$defs": parts}


def _named(name: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{name}"}
