"""The network: its prices, its plants and their owners, and the flows on its lines."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.transforms import offset_copy

from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.sim.report.figures.common import OTHERS, firm_colours, in_hour, when
from nashgrid.sim.report.figures.layout import layout, on_map
from nashgrid.sim.report.plotting import label, shown
from nashgrid.sim.results.results import Results

_FEW, _NAMED = 8, 60  # buses: up to here they are drawn large, and up to here each is named
_MOST_ARROWS = 100
_MOST_NAMED = 3  # limits after an outage
_FULL, _AFTER_OUTAGE = "#d7191c", "#111111"
_SHADES = ListedColormap(colormaps["Purples"](np.linspace(0.08, 1, 64)))  # no owner's colour
_OUTLIERS = 0.01  # on a large grid, this share of the prices at each end is off the scale


def grid(axes: Axes, results: Results, hour: int, firm: str | None = None) -> None:
    """Circles are buses, shaded by price. Squares are plants, coloured by owner and sized by output.

    Where there are more owners than colours, `firm` is sure to have one.
    """
    prices = in_hour(results.prices, hour).set_index("bus").price
    place = _places(axes, results, tuple(prices.index))
    size = 700 if len(prices) <= _FEW else 190 if len(prices) <= _NAMED else 5000 / len(prices) + 5
    _draw_lines(axes, results, hour, place)
    _draw_security(axes, results, hour, place)
    _draw_buses(axes, results, prices, place, size)
    _draw_plants(axes, results, hour, place, size, firm)
    label(axes, f"The grid {when(results, hour)}", "", "")
    if legend := axes.get_legend():
        legend.set_bbox_to_anchor((0.55, 0.0))
        legend.set_title("Squares are plants, sized by output (hollow if idle)")
        legend.get_title().set_fontsize(9)
    axes.margins(0.16 if len(prices) <= _FEW else 0.07 if len(prices) <= _NAMED else 0.02)
    axes.set_axis_off()


def _places(axes: Axes, results: Results, buses: tuple[str, ...]) -> dict[str, Floats]:
    """A grid with coordinates is drawn as a map, to scale."""
    ends = tuple(zip(results.lines.from_bus, results.lines.to_bus, strict=True))
    if "buses" in results.tables:
        table = results.tables["buses"]
        known = dict(zip(table.bus, table[["x", "y"]].to_numpy(float), strict=True))
        if place := on_map(buses, ends, known, apart=len(buses) <= _NAMED):
            axes.set_aspect("equal", adjustable="datalim")
            return place
    return layout(buses, ends)


def _draw_lines(axes: Axes, results: Results, hour: int, place: dict[str, Floats]) -> None:
    """Lines widen with their flow. The full lines and the largest flows get an arrow."""
    lines = results.lines
    flow = in_hour(results.flows, hour).set_index("line").mw.reindex(lines.line).to_numpy(float)
    ends = np.array(
        [(place[a], place[b]) for a, b in zip(lines.from_bus, lines.to_bus, strict=True)]
    )
    ends = np.where((flow < 0)[:, None, None], ends[:, ::-1], ends)
    full = np.array([hour in results.summary["congested_lines"].get(n, ()) for n in lines.line])
    links, mw = (lines.type == "link").to_numpy(), np.abs(flow)
    scale = 1.0 if len(place) <= _NAMED else 0.5
    width = scale * (0.5 + 2.2 * mw / max(mw.max(), MW_TOLERANCE))
    styles: list[tuple[Bools, str, dict[str, Any]]] = [
        (~links & ~full, "", {"color": "#bdbdbd", "zorder": 1}),
        (links & ~full, "HVDC link", {"color": "#888888", "linestyle": "--", "zorder": 1}),
        (full, "full line", {"color": _FULL, "zorder": 2 if len(place) <= _NAMED else 5}),
    ]
    for chosen, name, style in styles:
        if chosen.any():
            widths = np.where(full, 3.0, width)[chosen]
            axes.add_collection(LineCollection(list(ends[chosen]), label=name, lw=widths, **style))
    most = _MOST_ARROWS if len(place) <= 2 * _NAMED else _MOST_ARROWS // 3
    for line in np.lexsort((-mw, ~full))[:most]:
        if mw[line] > MW_TOLERANCE:
            start, along = ends[line, 0], ends[line, 1] - ends[line, 0]
            colour = _FULL if full[line] else "#707070"
            head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0, "shrinkB": 0}
            head["mutation_scale"] = (20 if full[line] else 13) * (1 + scale) / 2
            tip, tail = start + 0.62 * along, start + 0.6 * along
            axes.annotate("", tip, tail, arrowprops=head, zorder=2 if scale == 1 else 5)


def _draw_security(axes: Axes, results: Results, hour: int, place: dict[str, Floats]) -> None:
    """Lines that would be full after an outage, and the lines that would fail. The dearest are named."""
    if "constraints" not in results.tables:
        return
    binding = in_hour(results.constraints, hour).sort_values("shadow_price", ascending=False)
    ends = results.lines.set_index("line")[["from_bus", "to_bus"]]
    for rank, own in enumerate(binding[binding.outage != ""].itertuples()):
        name = (
            f"line {own.line}, if {own.outage} fails"
            if rank < _MOST_NAMED
            else "other lines, after outages"
        )
        style: dict[str, Any] = {
            "color": _AFTER_OUTAGE,
            "zorder": 2.5 if len(place) <= _NAMED else 5,
        }
        points = np.array([place[bus] for bus in ends.loc[own.line]]).T
        axes.plot(*points, lw=3.0, label=shown(name) if rank <= _MOST_NAMED else None, **style)
        for failed in (line for line in own.outage.split(" + ") if line in ends.index):
            axes.plot(
                *np.mean([place[bus] for bus in ends.loc[failed]], axis=0), "x", mew=2, **style
            )


def _draw_buses(
    axes: Axes, results: Results, prices: pd.Series, place: dict[str, Floats], size: float
) -> None:
    """Up to a day has one scale of prices, so that its hours compare."""
    named, everything = len(prices) <= _NAMED, results.prices.price
    among = everything if named and len(everything) <= 24 * len(prices) else prices
    low, high = among.quantile([0, 1] if named else [_OUTLIERS, 1 - _OUTLIERS])
    if high - low < 0.01:
        low, high = low - 1, high + 1
    scale, order = Normalize(low, high), prices.sort_values()
    x, y = np.array([place[bus] for bus in order.index]).T
    rim: dict[str, Any] = {"edgecolors": "#555555", "linewidths": 0.7 if named else 0.1}
    dots = axes.scatter(x, y, size, order, cmap=_SHADES, norm=scale, zorder=3, **rim)
    for bus, price in prices.items() if named else ():
        text = bus[:6] + (f"\n{round(price, 6):z,.4g}" if len(prices) <= _FEW else "")
        style: dict[str, Any] = {
            "color": "white" if scale(price) > 0.55 else "black",
            "fontsize": 7.5,
        }
        axes.annotate(text, tuple(place[bus]), ha="center", va="center", zorder=4, **style)
    beyond = prices.min() < low, prices.max() > high
    extend = ("neither", "min", "max", "both")[beyond[0] + 2 * beyond[1]]
    axes.figure.colorbar(dots, ax=axes, label="Price", shrink=0.85, extend=extend)


def _draw_plants(
    axes: Axes, results: Results, hour: int, place: dict[str, Floats], size: float, firm: str | None
) -> None:
    """A square for what each owner has at each bus. Those at one bus stand around it."""
    colours = firm_colours(results, firm)
    offers = pd.concat([results.offers, results.tables.get("competitive_offers")])
    sellers = offers[offers.side == "sell"][["agent", "asset", "bus"]].drop_duplicates()
    plants = in_hour(results.dispatch, hour).merge(sellers)
    if "virtual" in results.tables:
        positions = results.virtual.set_index(["agent", "asset"]).index
        plants = plants[~plants.set_index(["agent", "asset"]).index.isin(positions)]
    plants = plants.assign(colour=plants.agent.map(colours).fillna(OTHERS), mw=plants.mw.clip(0))
    plants = plants.groupby(["bus", "colour"], as_index=False).mw.sum()
    largest = 260 if len(place) <= _FEW else 120 if len(place) <= _NAMED else 70
    least = 0.1 if len(place) <= 2 * _NAMED else 0.01  # so that small plants hide no prices
    share = plants.mw / max(plants.mw.max(), MW_TOLERANCE)
    plants["area"] = largest * (least + (1 - least) * share)
    radius = (np.sqrt(size) + 0.8 * np.sqrt(largest)) / 2 if len(place) <= _NAMED else 1.5
    rim = 0.8 if len(place) <= 2 * _NAMED else 0.3
    for turn, own in plants.groupby(plants.groupby("bus").cumcount()):
        angle = np.pi / 4 + turn * np.pi / 2.4
        shift = radius * np.cos(angle), radius * np.sin(angle)
        beside = offset_copy(axes.transData, axes.figure, *shift, units="points")  # type: ignore[arg-type]
        x, y = np.array([place[bus] for bus in own.bus]).T
        fill = own.colour.where(own.mw > MW_TOLERANCE, "white")
        style: dict[str, Any] = {"edgecolors": list(own.colour), "linewidths": rim, "zorder": 3.5}
        axes.scatter(x, y, own.area, list(fill), marker="s", transform=beside, **style)
    for name, colour in (*colours.items(), ("other firms", OTHERS)):
        if colour in set(plants.colour):
            axes.plot([], [], "s", color=colour, label=shown(name))
