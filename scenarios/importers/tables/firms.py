"""The firms that tables make, and the entries under `agents` that change them."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from nashgrid.agents.strategies.truthful import is_passive
from nashgrid.markets.errors import listed, unknown
from nashgrid.scenarios.fields.messages import FromTable, with_keys
from nashgrid.scenarios.fields.values import Context, Fault
from nashgrid.scenarios.files.tables.cells import folded, tidy
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.tables.rows import RowsFile

_HOLDINGS = ("units", "storage", "loads")


class OwnedRows(RowsFile):
    """A table whose owners get a `strategy`: all of them, or the `largest` by their MW in it."""

    strategy: str | dict[str, Any] | None = None
    largest: Annotated[int, Field(ge=0)] | None = None

    @model_validator(mode="after")
    def _has_a_strategy(self) -> Self:
        if self.largest is not None and self.strategy is None:
            raise Fault("`largest` says who gets the `strategy`, which is missing", "largest")
        return self

    def give_strategy(self, firms: "Firms", sizes: Iterable[tuple[str, float]]) -> None:
        """`sizes` has each row's owner and MW. Owners of one size go by name."""
        totals: dict[str, list[float]] = {}
        for owner, mw in sizes:
            totals.setdefault(owner, []).append(mw)
        ranked = sorted(totals, key=lambda owner: (-math.fsum(totals[owner]), owner))
        firms.put_last(ranked)
        for owner in ranked[: self.largest] if self.strategy is not None else ():
            firms.by_name[owner]["strategy"] = self.strategy


class Firms:
    """Agents by name, as scenario data: those of an imported case, and then the tables' owners."""

    def __init__(self, imported: Iterable[Data], context: Context) -> None:
        self.by_name: dict[str, Data] = {
            agent["name"]: agent | {key: list(agent[key]) for key in _HOLDINGS if key in agent}
            for agent in imported
        }
        self._context = context
        self._covers: list[tuple[set[str], float]] = []

    def add(self, owner: str, key: str, asset: Data, place: str = "") -> None:
        """Give a firm one more of its `units`, `storage` or `loads`. `place` names the owner's row."""
        new = FromTable({"name": owner}, place or getattr(asset, "place", ""))
        self.by_name.setdefault(owner, new).setdefault(key, []).append(asset)

    def cover_holders(self, assets: set[str], cover: float) -> None:
        """Whichever strategic firm ends up with one of these `assets` gets the cover, if it has none."""
        self._covers.append((assets, cover))

    def put_last(self, owners: Iterable[str]) -> None:
        """Firms that a table made move in this order, whatever the order of its rows."""
        for owner in owners:
            self.by_name[owner] = self.by_name.pop(owner)

    def places(self) -> dict[str, tuple[str, str]]:
        """The owner and the key of each unit and store, by its name."""
        return {
            asset["name"]: (owner, key)
            for owner, firm in self.by_name.items()
            for key in ("units", "storage")
            for asset in firm.get(key, ())
        }

    def take(self, owner: str, key: str, name: str) -> Data:
        """Take an asset away from a firm."""
        assets: list[Data] = self.by_name[owner][key]
        return assets.pop(next(i for i, asset in enumerate(assets) if asset["name"] == name))

    def with_entries(self, entries: list[Any]) -> list[Any]:
        """The `entries` in their places, each joined with the firm of its name, and then the rest."""
        entries = [self._with_named_units(entry, i) for i, entry in enumerate(entries)]
        firms = {name: _with_its_kind(firm) for name, firm in self.by_name.items()}
        spellings: dict[str, list[str]] = {}
        for name in firms:
            spellings.setdefault(folded(name), []).append(name)
        for names in (names for names in spellings.values() if len(names) > 1):
            self._context.notes.append(f"The owners {listed(names)} are taken as different firms.")
        joined = []
        for position, entry in enumerate(entries):
            if isinstance(entry, Mapping) and (name := tidy(str(entry.get("name")))) in firms:
                entry = _joined(firms.pop(name), entry)
            elif isinstance(entry, Mapping) and "kind" not in entry:
                cause = (
                    f"`kind` is missing, or else this is an {unknown('owner', name, self.by_name)}"
                )
                raise Fault(cause, "agents", position)
            joined.append(entry)
        joined += [firm for firm in firms.values() if any(map(firm.get, _HOLDINGS))]
        for assets, cover in reversed(self._covers):  # `owners` comes last, and has the last word
            holders = [i for i, agent in enumerate(joined) if _plays_with(agent, assets)]
            for place in (i for i in holders if "contract_cover" not in joined[i]):
                joined[place] = with_keys(joined[place], contract_cover=cover)
            if not holders:
                self._context.notes.append("`contract_cover` is for strategic owners, and none is.")
        return joined

    def _with_named_units(self, entry: Any, position: int) -> Any:
        """An entry takes a unit from its owner by naming it as `G7`, or as `{use: G7, ...}`."""
        if not isinstance(entry, Mapping) or not isinstance(entry.get("units"), list):
            return entry
        units = []
        for number, unit in enumerate(entry["units"]):
            changes = dict(unit) if isinstance(unit, Mapping) else {"use": unit}
            if "use" in changes:
                if (name := str(changes.pop("use"))) not in (places := self.places()):
                    raise Fault(unknown("unit", name, places), "agents", position, "units", number)
                unit = self.take(*places[name], name) | changes
            units.append(unit)
        return {**entry, "units": units}


def _plays_with(agent: Any, assets: set[str]) -> bool:
    """Whether an agent, which is not checked yet, is strategic and holds one of some assets."""
    if not isinstance(agent, Mapping):
        return False
    strategy = agent.get("strategy")
    use = strategy.get("use") if isinstance(strategy, Mapping) else strategy
    lists = (own for key in ("units", "storage") if isinstance(own := agent.get(key), list))
    held = {str(asset.get("name")) for own in lists for asset in own if isinstance(asset, Mapping)}
    return use is not None and not is_passive(use) and not held.isdisjoint(assets)


def _with_its_kind(firm: Data) -> Data:
    """A firm with loads is a consumer, and any other a genco."""
    if firm.get("units") and firm.get("loads"):
        raise Fault(
            f"'{firm['name']}' owns both plants and loads, but a genco has no loads. Give its loads "
            "another owner, and the firm `contracts` for those that it serves"
        )
    keys = {key: value for key, value in firm.items() if key not in _HOLDINGS or value}
    keys["kind"] = "consumer" if firm.get("loads") else "genco"
    return FromTable(keys, getattr(firm, "place", ""))


def _joined(firm: Data, entry: Mapping[str, Any]) -> Data:
    """The entry's keys win. Its assets are added, or change those of the same name."""
    joined = {**firm, **entry}
    for key in _HOLDINGS:
        if key in firm and isinstance(entry.get(key), list):
            theirs = {asset["name"]: asset for asset in firm[key]}
            own = [
                {**theirs.pop(str(asset.get("name")), {}), **asset}
                if isinstance(asset, Mapping) and not isinstance(asset, FromTable)
                else asset
                for asset in entry[key]
            ]
            joined[key] = [*own, *theirs.values()]
    return joined
