"""What is in service in a case, with notes on what is left out."""

import math
from collections import Counter
from functools import cached_property, partial
from typing import Any

from nashgrid.markets import InputError
from nashgrid.markets.grid.branches import BASE_MVA
from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.matpower.binary import read_binary
from nashgrid.scenarios.files.matpower.case import Row
from nashgrid.scenarios.files.matpower.script import read_script
from nashgrid.scenarios.files.text import read_bytes
from nashgrid.scenarios.importers.imported import (
    LOSSLESS,
    Data,
    Holdings,
    counted,
    fixed_load,
    give_resistance,
    transfer,
    unlimited_mw,
)
from nashgrid.scenarios.importers.matpower import branches, units
from nashgrid.scenarios.importers.matpower.branches import Branch

_ISOLATED = 4
_LOADS = {"D": (3, "Pd"), "S": (5, "Gs")}  # by the first letter of their names


class Grid:
    """Buses keep their numbers, and row n of mpc.gen is the unit Gn."""

    def __init__(self, file: str, context: Context) -> None:
        if (path := context.path(file)).suffix.lower() == ".mat":
            self._case = case = read_binary(read_bytes(path), path)
        else:
            self._case = case = read_script(*context.read(file))
        self._context = context
        self._buses: dict[str, Row] = {}
        self._transfers: list[Data] = []
        for row in case.table("bus"):
            if (bus := _bus_name(row, 1)) in self._buses:
                raise row.fault(f"bus {bus} is given twice")
            self._buses[bus] = row
        self._live = {b: r for b, r in self._buses.items() if r.number(2, "type") != _ISOLATED}
        if not self._live:
            raise InputError(f"{case.path}: no bus is in service")
        self._note("fields that are not used", [f"mpc.{name}" for name in case.unread])

    def network(self, angle_limits: bool = False, dclines: bool = False) -> Data:
        """The buses, lines and links."""
        names: Counter[str] = Counter()
        in_service = self._in_service(self._case.table("branch"), 11, names)
        lines, by_row = (
            self._lines(in_service, angle_limits),
            {id(b.row): b.name for b in in_service},
        )
        self._context.branch_rows = [by_row.get(id(row)) for row in self._case.table("branch")]
        for name, column in (("area", 7), ("zone", 11)):
            self._context.bus_columns[name] = partial(self._bus_column, name, column)
        rows = self._case.tables.get("dcline", [])
        if rows and not dclines:
            self._context.notes.append(
                f"{self._case.path}: mpc.dcline is left out, as it is in MATPOWER by default. "
                "`dclines: true` under `matpower` takes it as links."
            )
        links = self._links(self._in_service(rows, 3, names)) if dclines else []
        return {"buses": list(self._live), "lines": lines, "links": links}

    def holdings(self, cost_steps: int, load_profile: Any) -> Holdings:
        """The units, with each curved cost cut into `cost_steps` equal blocks, and the loads."""
        agents = [
            {"name": "loads", "loads": self._loads("D"), "profile": load_profile},
            {"name": "shunts", "loads": self._loads("S")},
            {"name": "transfers", "loads": self._transfers},
        ]
        consumers = [agent | {"kind": "consumer"} for agent in agents if agent["loads"]]
        return Holdings(self._units(cost_steps), consumers)

    def _bus_column(self, name: str, column: int) -> dict[str, str]:
        return {bus: f"{row.number(column, name):g}" for bus, row in self._live.items()}

    def _lines(self, found: list[Branch], angle_limits: bool) -> list[Data]:
        """A joined bus keeps its name and its price: it hangs on its hub by an unlimited line."""
        shorts = [b for b in found if b.is_short and b.from_bus != b.to_bus]
        hub, base = branches.hubs(shorts), self._case.base_mva
        lines, loops, lossless = [], [], []
        for branch in found:
            ends = [hub.get(bus, bus) for bus in (branch.from_bus, branch.to_bus)]
            if ends[0] == ends[1]:
                loops += [branch.name] * (branch.from_bus == branch.to_bus or not branch.is_short)
                continue
            least, most = -(rating := branch.rating), rating
            low, high = branch.within_angles(base)
            if angle_limits:
                least, most = max(least, low), min(most, high)
            elif low > least or high < most:
                watched = max(low, -limits.MAGNITUDE), min(high, limits.MAGNITUDE)
                self._context.ignored_angle_limits[branch.name] = watched
            line, forced = branches.within(least, most, branch)
            line |= {"from": ends[0], "to": ends[1], "reactance": branch.reactance}
            if shift := branch.flow_at(0, base) - forced:
                line["shift_mw"] = shift
            if forced:
                self._transfer(branch, transfer(branch.ends, forced, forced))
            resistance = branch.row.number(3, "r") * BASE_MVA / base if self._context.losses else 0
            if not give_resistance(line, resistance, forced):
                lossless.append(branch.name)
            lines.append(line | {"name": branch.name} if hub else line)
        lines += [{"name": f"{h}={b}", "from": h, "to": b, "reactance": 1} for b, h in hub.items()]
        self._note(
            "branches of zero reactance, whose buses are joined with no limit between them",
            [branch.name for branch in shorts],
        )
        self._note("branches from a bus to itself, or to one joined to it, are left out", loops)
        self._note(LOSSLESS, lossless)
        return lines

    def _links(self, found: list[Branch]) -> list[Data]:
        for row in self._case.tables.get("dclinecost", []):
            if any(row.values[4:]):
                raise row.fault("a link cannot have a cost; take out mpc.dclinecost")
        links, gaining = [], []
        for branch in found:
            link, loads = branches.dc_link(branch, unlimited_mw(self._reach))
            if link and branch.from_bus != branch.to_bus:
                links.append(link)
                gaining += [branch.name] * bool(link.get("losses") and link["reverse_limit"])
            if loads:
                self._transfer(branch, loads)
        self._note("DC lines that lose power in reverse, where MATPOWER has them gain it", gaining)
        return links

    def _transfer(self, branch: Branch, loads: list[Data]) -> None:
        self._transfers += loads
        self._context.notes.append(
            f"{branch.row.place}: what {branch.name} must carry or lose in any case is held as "
            "load by the agent `transfers`, and is not part of its flow."
        )

    def _units(self, steps: int) -> dict[str, Data]:
        case = self._case
        if "gencost" not in case.tables:
            raise InputError(
                f"{case.path}: mpc.gencost is missing, so the case can serve only as a `network`"
            )
        costs, count = case.tables["gencost"], len(case.table("gen"))
        if len(costs) not in (count, 2 * count):
            raise InputError(
                f"{case.path}: mpc.gencost has {len(costs)} rows for {count} generators"
            )
        found, unlimited, switching = {}, [], []
        for number, row in self._generators.items():
            name, cost = f"G{number}", costs[number - 1]
            keys = units.unit(row, cost, steps, self._reach, self._context.rules)
            found[name] = {"name": name, "bus": self._bus(row, 1), **keys}
            unlimited += [name] * any(map(math.isinf, units.output_range(row)))
            switching += [name] * any(cost.values[1:3])
        stand_in = unlimited_mw(self._reach)
        self._note(f"units whose infinite limit is taken as {stand_in:,.0f} MW", unlimited)
        self._note("units whose start and stop costs are not used", switching)
        return found

    @cached_property
    def _generators(self) -> dict[int, Row]:
        rows = enumerate(self._case.tables.get("gen", []), 1)
        return {
            n: r for n, r in rows if self._bus(r, 1) in self._live and r.number(8, "status") > 0
        }

    @cached_property
    def _reach(self) -> float:
        """The MW that the case's loads and finite units can take, or can give to an endless buyer."""
        ranges = [units.output_range(row) for row in self._generators.values()]
        ends = [min(least, 0.0) for least, _ in ranges]
        if -math.inf in ends:
            ends += [most for _, most in ranges]
        ends += [row.number(*column) for row in self._live.values() for column in _LOADS.values()]
        return sum(abs(mw) for mw in ends if math.isfinite(mw)) or 1.0

    def _loads(self, letter: str) -> list[Data]:
        found = ((bus, row.number(*_LOADS[letter])) for bus, row in self._live.items())
        return [fixed_load(letter + bus, bus, mw) for bus, mw in found if mw]

    def _in_service(self, rows: list[Row], status: int, names: Counter[str]) -> list[Branch]:
        ends = [(self._bus(row, 1), self._bus(row, 2), row) for row in rows]
        live = [e for e in ends if e[0] in self._live and e[1] in self._live]
        return branches.named([e for e in live if e[2].number(status, "status") > 0], names)

    def _bus(self, row: Row, column: int) -> str:
        if (bus := _bus_name(row, column)) not in self._buses:
            raise row.fault(f"bus {bus} is not in mpc.bus")
        return bus

    def _note(self, what: str, names: list[str]) -> None:
        if names:
            self._context.notes.append(f"{self._case.path}: {what} ({counted(names)}).")


def _bus_name(row: Row, column: int) -> str:
    if not (number := row.number(column, "the bus number")).is_integer():
        raise row.fault(f"the bus number {number} is not whole")
    return str(int(number))
