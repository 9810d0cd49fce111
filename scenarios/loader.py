"""Load a scenario from a built-in's name, a YAML file, another tool's file, or plain data."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.scenarios.bases import around, take_base
from nashgrid.scenarios.fields.messages import explain
from nashgrid.scenarios.fields.times import OF_TIME
from nashgrid.scenarios.fields.values import Context, Fault, Origin
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.text import read_text
from nashgrid.scenarios.files.yaml_reader import read_yaml
from nashgrid.scenarios.importers.ownership import agents_with_case
from nashgrid.scenarios.importers.tables.sections import read_agent_tables, read_network_tables
from nashgrid.scenarios.scenario import Scenario, Setting

Source = str | Path | Mapping[str, Any] | Scenario


def builtins() -> dict[str, Path]:
    """The file of each built-in scenario, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parent / "builtin").glob("*.yaml"))}


def load_scenario(
    source: Source, cost_steps: int | None = None, ignore: Sequence[str] = ()
) -> Scenario:
    """Read and check a scenario. Bad input raises `InputError`.

    The options are for a bare MATPOWER or PyPSA file. `cost_steps` are the blocks that a curved
    cost is cut into. `ignore` names what to leave out of a PyPSA network, or is `["all"]`.
    """
    path = find(source) if isinstance(source, str | Path) else None
    data = around(path, cost_steps, [ignore] if isinstance(ignore, str) else ignore)
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return _checked(source, "the scenario", Context(Path()))
    if path is None:
        raise InputError(f"a scenario is a name, a path or a dict, not a {type(source).__name__}")
    context = Context(path.parent)
    if data is None:
        data = read_yaml(read_text(path, context.notes), path)
    if not isinstance(data, dict):
        raise InputError(f"{path}, line 1: a scenario is a set of keys, such as `agents`")
    data.setdefault("name", path.stem)
    return _checked(data, str(path), context)


def load_from(origin: Origin) -> Scenario:
    """Read a scenario's files again."""
    return _checked(origin.written, origin.source, Context(origin.folder))


def load_changed(data: Mapping[str, Any], origin: Origin | None) -> Scenario:
    """Check the changed data of a scenario that was loaded from `origin`."""
    return _checked(data, "the scenario", Context(Path(), origin=origin))


def find(source: str | Path) -> Path:
    """The file that a name stands for. Files go before built-ins, and those before folders."""
    path, known = Path(source), builtins()
    try:
        if str(source) in known and not path.is_file():
            return known[str(source)]
        if (path / "scenario.yaml").is_file():
            return path / "scenario.yaml"
        if not path.exists() and not path.suffix and len(path.parts) == 1:
            raise InputError(f"no such file, and {unknown('built-in', str(source), known)}")
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    return path


def _checked(written: Mapping[str, Any], source: str, context: Context) -> Scenario:
    data = dict(written)
    context.origin = context.origin or Origin(written, source, context.folder)
    try:
        Setting.model_validate({key: data[key] for key in ("format",) if key in data})
        holdings = take_base(data, context)
        timing = Setting.model_validate({key: data[key] for key in OF_TIME if key in data})
        context.periods, context.clock = timing.periods, timing.clock
        read_network_tables(data, context)
        if context.imported_reserves and isinstance(market := data.get("market") or {}, Mapping):
            data["market"] = {**market, "reserves": context.imported_reserves()}
        setting = Setting.model_validate(
            {k: data[k] for k in Setting.model_fields if k in data}, context=context
        )
        context.seed, context.reserves = setting.seed, [own.name for own in setting.market.reserves]
        context.rules, context.network = setting.market.rules, setting.grid
        _check_size(setting)
        context.second_market = setting.second_market
        if holdings:
            data["agents"] = agents_with_case(data.get("agents") or [], holdings())
        read_agent_tables(data, written.get("agents"), context)
        built = {key: getattr(setting, key) for key in ("network", "security", "zones")}
        return Scenario.model_validate(data | built, context=context)
    except (ValidationError, Fault) as error:
        raise explain(error, source, written, data) from None


def _check_size(setting: Setting) -> None:
    try:
        limits.within(
            len(setting.grid.buses) * setting.periods, limits.BUS_PERIODS, "buses x periods"
        )
    except InputError as error:
        raise Fault(str(error), "periods") from None
