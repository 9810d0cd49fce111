"""The look that all figures share."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib as mpl
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#555555"]
GREY = "#888888"  # for what a run is set against
_MOST_BARS = 100
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.fonttype": "none",  # the browser has the fonts for any name
    "svg.hashsalt": "nashgrid",
    "text.parse_math": False,  # a name with dollar signs stays text
}


@contextmanager
def panels(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (6.0, 3.8)
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure of its own, outside pyplot's global state. `size` is that of one panel."""
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def shown(name: object, most: int = 40) -> str:
    """A name for a legend, which would skip one that starts with an underscore."""
    text = str(name) if len(str(name)) <= most else f"{str(name)[: most - 1]}\u2026"
    return f" {text}" if text.startswith("_") else text


def label(axes: Axes, title: str, y: str, x: str = "Hour") -> None:
    """Name a panel and its axes, with a legend below it if anything has a label."""
    axes.set(title=title, xlabel=x, ylabel=y)
    if x in ("Hour", "Period", "Round"):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if names := axes.get_legend_handles_labels()[1]:
        across = max(1, min(5, 84 // (max(map(len, names)) + 7)))
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.17),
            ncols=across,
            columnspacing=1.2,
            handlelength=1.6,
        )


def lines(axes: Axes, table: pd.DataFrame, **style: Any) -> None:
    """A line for each column. They thin out in turn, so that none hides another."""
    for position, (name, values) in enumerate(table.items()):
        width = 1.3 + 0.7 * min(len(table.columns) - 1 - position, 3)
        marker = "o" if len(values) == 1 else None
        plain: dict[str, Any] = {"label": shown(name), "linewidth": width, "marker": marker}
        axes.plot(values, **plain | style)


def stack(
    axes: Axes,
    table: pd.DataFrame,
    order: Sequence[str] = (),
    colours: Mapping[str, str] | None = None,
) -> None:
    """Bars of the columns, stacked up from zero where positive and down where negative.

    Panels that are given the same `order` of names use the same colour for each, or else `colours`.
    """
    colours = colours or dict(zip(order, cycle(COLOURS)))
    above, below = table.clip(lower=0).cumsum(axis=1), table.clip(upper=0).cumsum(axis=1)
    for name, values in table.items():
        top = above[name].where(values >= 0, below[name])
        style: Any = {"label": shown(name), "color": colours.get(name)}
        if len(table) <= _MOST_BARS:
            axes.bar(table.index, values, bottom=top - values, **style)
        else:
            axes.fill_between(table.index, top - values, top, step="mid", linewidth=0, **style)
    axes.use_sticky_edges = False
    axes.axhline(0, color="black", linewidth=0.6)


def spread(
    axes: Axes, prices: pd.DataFrame, name: str, colour: str, middle: pd.Series | None = None
) -> None:
    """The `middle` price in each period, or else the mean, in a band from the lowest to the highest."""
    by_hour = prices.groupby("period").price
    edges = [0.5, *(by_hour.mean().index + 0.5)]
    axes.stairs(by_hour.max(), edges, baseline=by_hour.min(), fill=True, color=colour, alpha=0.18)
    middle, width = by_hour.mean() if middle is None else middle, 2 if len(edges) < 200 else 0.5
    axes.stairs(middle, edges, baseline=None, color=colour, linewidth=width, label=name)
    axes.use_sticky_edges = False


def largest(table: pd.DataFrame, rest: bool = True) -> pd.DataFrame:
    """As many of the largest columns as there are colours, with the `rest` summed into one."""
    if len(table.columns) <= len(COLOURS):
        return table
    kept = table.columns.isin(table.abs().sum().nlargest(len(COLOURS) - rest).index)
    others = {"all others": table.loc[:, ~kept].sum(axis=1)} if rest else {}
    return table.loc[:, kept].assign(**others)


def svg_address(figure: Figure) -> str:
    """The figure as a data address. In an `img` element, no text in it can run."""
    image = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure.savefig(image, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"


def png(figure: Figure) -> bytes:
    """The figure as an image."""
    image = io.BytesIO()
    with mpl.rc_context(_STYLE):
        figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
