"""PyPSA's lines, transformers and links, as lines and links."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from networkx.utils import UnionFind
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from nashgrid.markets.grid.branches import BASE_MVA
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.pypsa.folder import read_csv
from nashgrid.scenarios.files.pypsa.tables import INSTALL
from nashgrid.scenarios.importers.imported import (
    LOSSLESS,
    Data,
    give_resistance,
    limited,
    lossy_link,
    transfer,
    unique,
)
from nashgrid.scenarios.importers.pypsa.components import Components, Source, as_series
from nashgrid.scenarios.importers.pypsa.operation import ramp_limits

_TRACE = 1e-6  # stands in for a limit of 0 MW, or for no reactance beside a least one of 1
_LEAST_EFFICIENCY = 1 / 3  # at which the slope of a link's loss reaches 1
_FIGURES = {
    "line_types": ["r_per_length", "x_per_length"],
    "transformer_types": ["s_nom", "vsc", "vscr", "phase_shift", "tap_neutral", "tap_step"],
}


class _Passive(NamedTuple):
    """Impedances are per unit of 1 MVA. The `shift` and the limit on the `angle` are in radians."""

    of: Components
    reactance: Floats
    resistance: Floats
    rating: Floats
    shift: Floats
    angle: Floats


class Branches:
    """`network` is a scenario's. `transfers` are loads for the MW that a branch must carry."""

    def __init__(self, source: Source, buses: Components, losses: bool) -> None:
        self._source, self._buses, self._losses = source, buses, losses
        self._index = {name: i for i, name in enumerate(buses.names)}
        self._carriers = np.array(buses.text("carrier", "AC"))
        self._taken: set[str] = set()
        self.transfers: list[Data] = []
        self.network: Data = {"buses": buses.names, "lines": [], "links": []}
        with np.errstate(all="ignore"):
            passive = self._lines(), self._transformers()
        weights, conducts, in_loop = self._weights(passive)
        sizes = np.abs(weights[conducts])
        scale = BASE_MVA if sizes.all() else 1 / sizes[sizes > 0].min(initial=1.0)
        count = len(passive[0].rating)
        for own, part in zip(passive, (slice(count), slice(count, None)), strict=True):
            own.of.unmodelled("x", in_loop[part])
            self._add_passive(own, weights[part], conducts[part], scale)
        self._add_links()

    def _at(self, own: Components, end: str) -> Ints:
        return np.array([self._index[bus] for bus in own.buses(end, self._index)], int)

    def _lines(self) -> _Passive:
        lines = Components(self._source, "lines")
        at, ohms = self._at(lines, "bus0"), np.array([lines.number(key, 0.0) for key in "xr"])
        if (standard := self._standard(lines, "line_types")) is not None:
            per_km = standard[["x_per_length", "r_per_length"]].to_numpy(float).T
            typed = per_km * lines.number("length", 0.0) / lines.number("num_parallel", 1.0)
            ohms = np.where(np.isnan(per_km), ohms, typed)
        reactance, resistance = ohms / self._buses.number("v_nom", 1.0)[at] ** 2
        carriers = [
            own or bus for own, bus in zip(lines.text("carrier"), self._carriers[at], strict=True)
        ]
        angle = np.radians(lines.number("v_ang_max", np.inf))
        angle[np.array(carriers, str) != "AC"] = np.inf
        return _Passive(
            lines, reactance, resistance, lines.capacity("s_nom"), np.zeros(len(at)), angle
        )

    def _transformers(self) -> _Passive:
        own = Components(self._source, "transformers")
        stated = {key: own.number(key, 0.0) for key in ("x", "r", "phase_shift", "s_nom")}
        found = pd.DataFrame(stated | {"tap_ratio": own.number("tap_ratio", 1.0)})
        rating = own.capacity("s_nom")
        if (standard := self._standard(own, "transformer_types")) is not None:
            found.update(typed := _of_its_type(own, standard))
            rating = np.where(typed.s_nom.isna(), rating, typed.s_nom)
        reactance, resistance = (
            np.where(found.s_nom > 0, found[key] * found.tap_ratio / found.s_nom, np.inf)
            for key in "xr"
        )
        free = own.number("phase_shift_min", 0.0) < own.number("phase_shift_max", 0.0)
        own.unmodelled("phase_shift_max", free)
        shift = own.constant("phase_shift", 0.0, static=found.phase_shift.to_numpy())
        angle = own.number("v_ang_max", np.inf)
        return _Passive(own, reactance, resistance, rating, np.radians(shift), np.radians(angle))

    def _weights(self, passive: tuple[_Passive, ...]) -> tuple[Floats, Bools, Bools]:
        """What each branch's flow follows: its reactance, or its resistance where the grid is not AC.

        Also whether any branch of its grid has that, and whether it closes a loop that has none.
        """
        starts, ends = (
            np.concatenate([self._at(p.of, end) for p in passive]) for end in ("bus0", "bus1")
        )
        count = len(self._index)
        grid_of = connected_components(coo_array((starts * 0 + 1, (starts, ends)), (count, count)))[
            1
        ]
        first_bus = np.unique(grid_of, return_index=True)[1]  # its carrier is that of its grid
        reactance, resistance = np.hstack([(own.reactance, own.resistance) for own in passive])
        weights = np.where(
            self._carriers[first_bus[grid_of[starts]]] == "AC", reactance, resistance
        )
        conducts = np.isin(grid_of[starts], grid_of[starts[weights != 0]])
        in_loop, joined = np.zeros(len(weights), bool), UnionFind()
        for i in np.flatnonzero(conducts & (weights == 0) & (starts != ends)):
            in_loop[i] = joined[starts[i]] == joined[ends[i]]
            joined.union(starts[i], ends[i])
        return weights, conducts, in_loop

    def _add_passive(
        self, passive: _Passive, weights: Floats, conducts: Bools, scale: float
    ) -> None:
        """In a grid with no reactance, PyPSA lets power take any path, as it does over links."""
        own = passive.of
        rating = passive.rating * own.series("s_max_pu", 1.0)
        own.unmodelled("phase_shift", (weights == 0) & (passive.shift != 0))
        is_idle = np.abs(rating).max(axis=0) == 0
        unbuilt = np.isinf(weights) | is_idle & (own.number("s_nom_extendable", 0) > 0)
        lossless = []
        for i, ends in self._ends(own, unbuilt):
            most = np.maximum(rating[:, i], _TRACE)
            least = -most
            if x := float(passive.reactance[i]):
                room, offset = passive.angle[i] / abs(x), passive.shift[i] / x
                least, most = np.maximum(least, -room - offset), np.minimum(most, room - offset)
            keys, forced, shares = self._limited(own, i, ends, least, most)
            keys = _varied(keys, *shares)
            self.transfers += transfer(ends, forced, forced)
            resistance = float(passive.resistance[i]) * BASE_MVA if self._losses else 0.0
            if not give_resistance(keys, resistance, forced):
                lossless.append(ends["name"])
            if conducts[i]:
                shift = -passive.shift[i] / weights[i] if weights[i] else 0.0
                reactance = float(weights[i]) * scale or _TRACE
                keys |= {"reactance": reactance, "shift_mw": float(shift - forced)}
                self.network["lines"].append(ends | keys)
            else:
                self.network["links"].append(ends | {"limit": limits.MAGNITUDE} | keys)
        for what, chosen in (
            ("are given a trace of one", conducts),
            ("are taken as links", ~conducts),
        ):
            self._source.note(
                f"{own.kind} with no reactance {what}", own.named(chosen & (weights == 0))
            )
        self._source.note(LOSSLESS, lossless)
        self._source.note(f"{own.kind} that can carry nothing", own.named(is_idle))
        own.note_unused()

    def _add_links(self) -> None:
        own = Components(self._source, "links")
        size = np.minimum(own.capacity("p_nom"), limits.MAGNITUDE)
        least, most = np.broadcast_arrays(
            size * own.series("p_min_pu", 0.0), size * own.series("p_max_pu", 1.0)
        )
        efficiency = own.constant("efficiency", 1.0)
        lossy = (efficiency > _LEAST_EFFICIENCY) & (efficiency < 1)
        # In reverse, a link with losses makes power in PyPSA. From a bus to itself, it burns power.
        is_odd = (least < 0).any(axis=0) | (self._at(own, "bus0") == self._at(own, "bus1"))
        own.unmodelled("efficiency", (efficiency != 1) & (~lossy | is_odd))
        _refuse_the_rest(own, size, least.min(axis=0), most.max(axis=0))
        for i, ends in self._ends(own, size == 0):
            free, forced, shares = self._limited(own, i, ends, least[:, i], most[:, i])
            lost = float(1 - efficiency[i]) * bool(lossy[i])
            self.transfers += transfer(ends, forced, forced * (1 - lost))
            forward: float = free.get("limit", limits.MAGNITUDE)
            if (back := free.get("reverse_limit", forward)) or forward:
                self.network["links"].append(
                    ends | _varied(lossy_link(forward, back, lost), *shares)
                )
        own.note_unused()

    def _ends(self, own: Components, absent: Bools) -> list[tuple[int, Data]]:
        """The position, name and buses of each branch that is kept."""
        starts, ends = (np.array(own.buses(end, self._index), str) for end in ("bus0", "bus1"))
        dropped = (starts == ends) | absent
        self._source.note(f"{own.kind} of no size, or at one bus, are left out", own.named(dropped))
        return [
            (i, {"name": unique(name, own.kind, self._taken), "from": start, "to": end})
            for i, (name, start, end) in enumerate(
                zip(own.names, starts.tolist(), ends.tolist(), strict=True)
            )
            if not dropped[i]
        ]

    def _limited(
        self, own: Components, i: int, ends: Data, least: Floats, most: Floats
    ) -> tuple[Data, float, list[Floats]]:
        """The greatest limits, the MW that must flow, and each period's share of each limit."""
        if not (least <= most).all():
            raise self._source.tables.fault(f"{own.kind} '{own.names[i]}': no flow fits its limits")
        if np.ptp(np.clip(0.0, least, most)):
            attribute = "p_min_pu" if (least > 0).any() else "p_max_pu"
            own.unmodelled(attribute, np.arange(len(own.names)) == i)
            least, most = least.mean(keepdims=True), most.mean(keepdims=True)
        keys, forced = limited(float(least.min()), float(most.max()))
        if forced:
            what = "what a branch must carry is load of the agent `transfers`, and not in its flow"
            self._source.note(what, [ends["name"]])
        rooms = (np.minimum(mw, limits.MAGNITUDE) for mw in (most - forced, forced - least))
        return keys, forced, [mw / mw.max() if mw.any() else np.ones(1) for mw in rooms]

    def _standard(self, own: Components, kind: str) -> pd.DataFrame | None:
        """For each branch the figures of its `type`, from the file or else from PyPSA's list."""
        tables, types = self._source.tables, own.text("type")
        if not any(types):
            return None
        known = tables.static.get(kind, pd.DataFrame())
        if missing := {*types} - {"", *known.index}:
            if not ((package := find_spec("pypsa")) and package.origin):
                raise tables.fault(f"standard {kind} come from PyPSA. {INSTALL}")
            for file in Path(package.origin).parent.rglob(f"standard_types/{kind}.csv"):
                known = pd.concat([known, read_csv(file, [])])
        if missing := missing - {*known.index}:
            raise tables.fault(f"{own.kind}: the type '{min(missing)}' is not known")
        known = known[~known.index.duplicated()].reindex(types)
        figures = known.reindex(columns=_FIGURES[kind]).apply(pd.to_numeric, errors="coerce")
        figures.loc[figures.index != ""] = figures.loc[figures.index != ""].fillna(0.0)
        return figures.reset_index(drop=True)


def _varied(keys: Data, forward: Floats, back: Floats) -> Data:
    """A branch's keys, with its limits times each period's shares of them."""
    if (forward == 1).all() and (back == 1).all():
        return keys
    limit: float = keys.get("limit", limits.MAGNITUDE)
    series = {"limit": limit * forward, "reverse_limit": keys.get("reverse_limit", limit) * back}
    if np.array_equal(*series.values()):
        del series["reverse_limit"]
    return keys | {key: as_series(mw) for key, mw in series.items()}


def _refuse_the_rest(links: Components, size: Floats, least: Floats, most: Floats) -> None:
    """Our links join two buses, at no cost, and are free in each period."""
    links.unmodelled("p_set", ~np.isnan(links.set_points("p_set")))
    for port in links.attributes_like(r"bus([2-9]|[1-9]\d+)"):
        links.unmodelled(port, np.array(links.text(port), str) != "")
    for name in (
        "marginal_cost",
        "marginal_cost_quadratic",
        "committable",
        "delay",
        "maintainable",
    ):
        links.require_default(name, 0.0)
    initial = links.number("p_init", np.nan)
    span = np.fmax(most, initial) - np.fmin(least, initial)
    for way, switch in (("up", "start_up"), ("down", "shut_down")):
        ramp = np.minimum(ramp_limits(links, way, switch)[0], limits.MAGNITUDE)
        is_stated = ~np.isnan(links.series(f"ramp_limit_{way}", np.nan)).all(axis=0)
        links.unmodelled(f"ramp_limit_{way}", is_stated & (ramp * size < span))
        links.unmodelled(f"ramp_limit_{switch}", ~is_stated & (ramp * size < span))


def _of_its_type(own: Components, standard: pd.DataFrame) -> pd.DataFrame:
    """The reactance follows from the short-circuit voltage, less its real part, both in percent."""
    steps = own.number("tap_position", 0.0) - standard.tap_neutral
    percent = 100 * own.number("num_parallel", 1.0)
    return pd.DataFrame(
        {
            "x": np.sqrt(standard.vsc**2 - standard.vscr**2) / percent,
            "r": standard.vscr / percent,
            "tap_ratio": 1 + steps * standard.tap_step / 100,
            "phase_shift": standard.phase_shift,
            "s_nom": standard.s_nom,
        }
    )
