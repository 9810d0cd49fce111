"""What owners have sold forward: a cover for each, and a table of contracts."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from nashgrid.markets.errors import unknown
from nashgrid.scenarios.fields.messages import with_keys
from nashgrid.scenarios.fields.values import Amount, Context
from nashgrid.scenarios.files.tables.cells import tidy
from nashgrid.scenarios.importers.tables.firms import Firms, OwnedRows
from nashgrid.scenarios.importers.tables.named_series import SeriesByName, as_values
from nashgrid.scenarios.importers.tables.rows import Rows, RowsFile


class CoveredRows(OwnedRows):
    """A table whose strategic owners get a `contract_cover`. A column gives an owner its own."""

    contract_cover: Amount | None = None

    def give_cover(
        self, firms: Firms, rows: Rows, owners: Sequence[str | None], assets: list[str]
    ) -> None:
        """`owners` and `assets` have the names in each row."""
        if self.contract_cover is not None:
            firms.cover_holders(set(assets), self.contract_cover)
        given: dict[str, float] = {}
        for row, (owner, cover) in enumerate(
            zip(owners, rows.numbers("contract_cover"), strict=True)
        ):
            if cover is None:
                continue
            if owner is None or ("owner" not in rows and owner == "generators"):
                raise rows.fault(
                    row, "contract_cover", "a cover is an owner's, and this row has none"
                )
            if cover < 0:
                raise rows.fault(row, "contract_cover", f"{cover:g} is negative")
            if given.setdefault(owner, cover) != cover:
                cause = f"'{owner}' has a cover of {given[owner]:g} above, and a firm has only one"
                raise rows.fault(row, "contract_cover", cause)
            firms.by_name.setdefault(owner, {"name": owner})["contract_cover"] = cover


class ContractsSpec(RowsFile):
    """Its columns are the keys of a contract, and its `owner`.

    By a contract's name, a series in `profiles` multiplies its `mw`, and one in `prices` is its price.
    """

    known: ClassVar = ("owner", "mw", "price", "name", "bus", "from", "to", "profile")
    profiles: SeriesByName | None = None
    prices: SeriesByName | None = None

    def handed_to(self, agents: list[Any], context: Context, owner: str | None = None) -> list[Any]:
        """The agents, with their contracts. With an `owner`, the table needs no such column."""
        rows = self.rows(["owner"] * (owner is None) + ["mw"] * (not self.profiles), context)
        context.require_room(len(rows))
        owners = [owner] * len(rows) if owner and "owner" not in rows else rows.names("owner")
        agents = list(agents)
        places = {
            tidy(str(a.get("name"))): i for i, a in enumerate(agents) if isinstance(a, Mapping)
        }
        held: dict[int, list[Any]] = {}
        for row, (name, contract) in enumerate(zip(owners, self._contracts(rows), strict=True)):
            if tidy(name) not in places:
                raise rows.fault(row, "owner", unknown("owner", name, places))
            held.setdefault(places[tidy(name)], []).append(contract)
        for place, contracts in held.items():
            if isinstance(written := agents[place].get("contracts") or [], list):
                agents[place] = with_keys(agents[place], contracts=written + contracts)
        rows.note_unused()
        return agents

    def _contracts(self, rows: Rows) -> list[Any]:
        texts: dict[str, list[Any]] = {
            key: rows.texts(key) for key in ("name", "bus", "from", "to")
        }
        numbers = {"mw": rows.numbers("mw", not self.profiles), "price": rows.numbers("price")}
        contracts, shapes = rows.items(texts | numbers), rows.texts("profile")
        keys = [shape or name for shape, name in zip(shapes, texts["name"], strict=True)]
        profiles = self.profiles.of(filter(None, keys), "contract") if self.profiles else {}
        prices = self.prices.of(filter(None, texts["name"]), "contract") if self.prices else {}
        for row, (contract, key) in enumerate(zip(contracts, keys, strict=True)):
            if key in profiles:
                contract["mw"] = as_values(contract.get("mw", 1.0) * profiles[key])
            elif shapes[row] or "mw" not in contract:
                raise rows.fault(row, "profile", f"`profiles` has no series named '{key or ''}'")
            if contract.get("name") in prices:
                if "price" in contract:
                    raise rows.fault(row, "price", "the contract has a series in `prices` too")
                contract["price"] = as_values(prices[contract["name"]])
        return contracts
