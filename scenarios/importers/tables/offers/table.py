"""Give each unit its real offers, and make the units and the owners that the scenario lacks."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import PrivateAttr

from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.scenarios.fields.messages import FromTable, with_keys
from nashgrid.scenarios.fields.values import Amount, Context, numbers_in, per_period
from nashgrid.scenarios.files.tables.cells import folded, tidy
from nashgrid.scenarios.importers.imported import Data, counted
from nashgrid.scenarios.importers.tables.firms import Firms, OwnedRows
from nashgrid.scenarios.importers.tables.named_series import as_values
from nashgrid.scenarios.importers.tables.offers.bands import BandsFile, Stacks, key_for, offered
from nashgrid.scenarios.importers.tables.rows import Rows

_HOLDINGS = ("units", "loads", "storage")
_NO_OWNER = "generators"


class OffersSpec(OwnedRows, BandsFile):
    """`prices` is a second table, if this one has only the MW of each band.

    With `extend_capacity`, a unit that offers more than it has is given those MW at its highest cost.
    """

    known: ClassVar = ("unit", "mw", *BandsFile.known[1:], "owner", "bus", "max_mw", "agent")
    numbered: ClassVar = ("mw", "price")
    prices: BandsFile | None = None
    cumulative: bool = False
    extend_capacity: bool = False
    contract_cover: Amount | None = None
    _offers: "_RealOffers" = PrivateAttr()

    def add_to(self, firms: Firms, entries: list[Any], context: Context) -> None:
        """Make what neither the `firms` nor the `entries` under `agents` hold."""
        self._offers = offers = _RealOffers(self, context)
        made = offers.make_the_rest(firms, entries)
        self.give_strategy(firms, [(owner, mw) for owner, _, mw in made])
        if self.contract_cover is not None:
            firms.cover_holders({name for _, name, _ in made}, self.contract_cover)

    def handed_to(self, agents: list[Any]) -> list[Any]:
        """The agents with their real offers. Those with no other strategy replay them."""
        return self._offers.handed_to(agents)


class _RealOffers:
    """The table, read. Units go by their names without letter case, unless that leaves two alike."""

    def __init__(self, spec: OffersSpec, context: Context) -> None:
        self._context, self._extends = context, spec.extend_capacity
        stacks = Stacks(spec, context)
        bands = offered(stacks, spec.prices, spec.cumulative, context)
        self._rows: Rows = stacks.rows
        self._bands: dict[str, pd.DataFrame] = dict(iter(bands.groupby("unit")))
        self._first_rows: dict[str, int] = stacks.frame.groupby("unit").row.min().to_dict()
        self._owners = self._labels(stacks, key_for("owner", self._rows))
        self._buses = self._labels(stacks, "bus")
        self._rows.note_unused()
        self._known: dict[str, str] = {}  # the table's name for each asset of the scenario's own
        self._made: set[str] = set()

    def make_the_rest(self, firms: Firms, entries: list[Any]) -> list[tuple[str, str, float]]:
        """The owner, name and MW of each new unit or load."""
        agents = [*(own for own in entries if isinstance(own, Mapping)), *firms.by_name.values()]
        self._match(agents)
        new = sorted(self._bands.keys() - self._known.values())
        owners = {unit: self._owners.get(unit, _NO_OWNER) for unit in new}
        for unit in new if self._owners else ():
            if unit not in self._owners:
                raise self._fault(
                    unit, "owner", f"'{unit}' is not in the scenario, and has no owner"
                )
        sellers = {owners[unit] for unit in new if (self._bands[unit].side != "buy").any()}
        kinds = {tidy(str(a.get("name"))): _kind(a) for a in agents if _kind(a)}
        made = []
        for unit, owner in owners.items():
            is_load = kinds.get(owner, "genco" if owner in sellers else "consumer") == "consumer"
            blocks = self._blocks(unit, "sell")
            asset: Data = {"name": unit, "blocks": blocks}
            asset |= {"bus": self._buses[unit]} if unit in self._buses else {}
            asset |= {} if is_load else {"offers_stand_for_costs": True}
            place = self._rows.place(self._first_rows[unit])
            firms.add(owner, "loads" if is_load else "units", FromTable(asset, place))
            made.append((owner, unit, float(self._total(blocks).max())))
        self._made = set(new)
        if new:
            self._rows.note(
                f"these units are not in the scenario, so their offers stand for their costs "
                f"({counted(new)})"
            )
        return made

    def handed_to(self, agents: list[Any]) -> list[Any]:
        """Of a firm that is in the table, a unit with no row offered nothing."""
        found, doubts = [], dict[str, list[str]]()
        for agent in agents:
            names = [name for _, name, _ in _assets(agent)]
            if not any(name in self._known or name in self._made for name in names):
                if any(key == "units" for key, _, _ in _assets(agent)):
                    words = "these sellers have no rows, and keep their own strategies"
                    doubts.setdefault(words, []).append(str(agent.get("name")))
                found.append(agent)
                continue
            changes = {
                key: [self._with_offers(asset, key, agent, doubts) for asset in agent[key]]
                for key in ("units", "loads")
                if isinstance(agent.get(key), list)
            }
            found.append(with_keys(agent, **changes, strategy=agent.get("strategy", "replay")))
        for words, names in doubts.items():
            self._rows.note(f"{words} ({counted(names)})")
        return found

    def _with_offers(self, asset: Any, key: str, agent: Data, doubts: dict[str, list[str]]) -> Any:
        if not isinstance(asset, Mapping) or (name := str(asset.get("name"))) in self._made:
            return asset

        def doubt(words: str) -> None:
            doubts.setdefault(words, []).append(name)

        if (unit := self._known.get(name)) is None:
            if key == "loads" or "offers" in asset:
                return asset
            doubt("these units have no rows, though their owners do, so they offer nothing")
            return with_keys(asset, offers=[])
        owner, bus = tidy(str(agent.get("name"))), self._buses.get(unit)
        if self._owners.get(unit, owner) != owner:
            doubt("these units have another owner than in the scenario, which is the one taken")
        if bus and tidy(str(asset.get("bus", bus))) != tidy(bus):
            doubt("these units have another bus than in the scenario, which is the one taken")
        offers = self._blocks(unit, "sell" if key == "units" else "buy")
        changes: Data = {"offers": offers} | ({"bus": asset.get("bus", bus)} if bus else {})
        if key == "units" and (more := self._beyond_capacity(unit, asset, offers)):
            doubt(
                "these units offer more than their capacity, and get the rest at their highest cost"
            )
            changes["blocks"] = [*asset["blocks"], more]
        return with_keys(asset, **changes)

    def _match(self, agents: list[Any]) -> None:
        """Find the table's name for each asset that has costs of its own."""
        held = [
            (key, name)
            for agent in agents
            for key, name, asset in _assets(agent)
            if not asset.keys().isdisjoint(("blocks", "demand", "mwh"))
        ]
        exact, alike = dict[str, list[tuple[str, str]]](), dict[str, list[tuple[str, str]]]()
        for key, name in held:
            exact.setdefault(tidy(name), []).append((key, name))
            if tidy(name) not in self._first_rows:
                alike.setdefault(folded(name), []).append((key, name))
        for unit in self._first_rows:
            matches = exact.get(unit) or alike.get(folded(unit), [])
            for key, name in matches:
                if key == "storage":
                    raise self._fault(
                        unit,
                        "unit",
                        f"'{unit}' is a store, whose offers cannot be replayed. Leave it out of the "
                        "scenario, so that its offers stand for it, or leave its rows out with `unless`",
                    )
                if self._known.setdefault(name, unit) != unit:
                    raise self._fault(unit, "unit", f"'{unit}' is also spelt '{self._known[name]}'")
            if len(matches) > 1 and self._count(unit, agents) > 1:
                raise self._fault(unit, "unit", f"the scenario has several assets named '{unit}'")

    def _count(self, unit: str, agents: list[Any]) -> int:
        """An entry under `agents` may restate an asset that a table gave to the same firm."""
        places = {
            (tidy(str(agent.get("name"))), key, name)
            for agent in agents
            for key, name, asset in _assets(agent)
            if self._known.get(name) == unit
        }
        return len(places)

    def _blocks(self, unit: str, unstated_side: str) -> list[Data]:
        """Block n has the n-th price of its side in each period."""
        if (bands := self._bands.get(unit)) is None:
            return []
        sides, periods = bands.side.to_numpy(), self._context.periods
        sides = np.where(sides == "", unstated_side, sides)
        figures = bands[["period", "price", "mw"]].to_numpy(float)
        blocks = []
        for side in (side for side in ("sell", "buy") if side in sides):
            own = figures[sides == side]
            own = own[np.lexsort(own.T[::-1])]  # so that no sum depends on the order of the rows
            first = np.flatnonzero(np.diff(own[:, :2], axis=0, prepend=np.nan).any(axis=1))
            period = own[first, 0].astype(int)
            rank = np.arange(len(first)) - np.searchsorted(period, period)
            self._context.require_room(count := int(rank.max()) + 1)
            mw, price = np.zeros((count, periods)), np.full((count, periods), -np.inf)
            mw[rank, period], price[rank, period] = np.add.reduceat(own[:, 2], first), own[first, 1]
            price = np.where(mw > 0, price, price.max(axis=1, keepdims=True))
            blocks += [
                {"mw": as_values(size), "price": as_values(at), "side": side}
                for size, at in zip(mw, price, strict=True)
            ]
        return blocks

    def _beyond_capacity(self, unit: str, asset: Mapping[str, Any], offers: list[Data]) -> Data:
        """A block for the MW that a unit offers and does not have, if that is allowed."""
        try:
            blocks = [block for block in asset["blocks"] if block.get("side") != "buy"]
            capacity = self._total(blocks)
            costs = np.max([self._series(block["price"]) for block in blocks], axis=0)
        except (ValueError, LookupError, TypeError, AttributeError):
            return {}  # it is checked, with its place, as it stands
        sold = self._total([block for block in offers if block["side"] == "sell"])
        if not (over := sold > capacity + MW_TOLERANCE).any():
            return {}
        if self._extends:
            return {"mw": as_values((sold - capacity) * over), "price": as_values(costs)}
        t, bands = int(over.argmax()), self._bands[unit]
        raise self._rows.fault(
            int(bands.row[bands.period == t].max()),
            "mw",
            f"'{unit}' offers {sold[t]:g} MW in period {t + 1}, but has {capacity[t]:g} in the "
            "scenario. To give it the rest at its highest cost, add `extend_capacity: true`",
        )

    def _total(self, blocks: list[Data]) -> Floats:
        none = np.zeros(self._context.periods)
        return sum((self._series(block["mw"], power=True) for block in blocks), none)

    def _series(self, value: Any, power: bool = False) -> Floats:
        return per_period(numbers_in(value, self._context, True, power), self._context.periods)

    def _labels(self, stacks: Stacks, key: str) -> dict[str, str]:
        """Each unit's one owner or bus, where it has any."""
        cells = np.array([cell and tidy(cell) for cell in self._rows.texts(key)], object)
        frame = stacks.frame.assign(label=cells[stacks.frame.row]).dropna(subset="label")
        frame = frame.drop_duplicates(["unit", "label"])
        cause = (
            f"'{{unit}}' has another {key} above. To make a unit of each, add "
            "`columns: {{unit: [HEADER, HEADER]}}`"
        )
        stacks.refuse(frame[frame.duplicated("unit")], key, cause)
        return dict(zip(frame.unit, frame.label, strict=True))

    def _fault(self, unit: str, key: str, cause: str) -> InputError:
        return self._rows.fault(self._first_rows[unit], key, cause)


def _assets(agent: Any) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
    """The key, name and data of each asset of an agent that is not checked yet."""
    for key in _HOLDINGS if isinstance(agent, Mapping) else ():
        for asset in agent[key] if isinstance(agent.get(key), list) else ():
            if isinstance(asset, Mapping):
                yield key, str(asset.get("name")), asset


def _kind(agent: Mapping[str, Any]) -> str | None:
    by_holdings = "consumer" if agent.get("loads") else "genco" if agent.get("units") else None
    return str(agent["kind"]).lower() if "kind" in agent else by_holdings
