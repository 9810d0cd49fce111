"""From the layouts in which operators publish offers to one row for each band and period.

A *band* is some MW at one price. A *stack* is all the bands of one unit, side and interval.
"""

from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from nashgrid.markets import InputError
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.scenarios.fields.times import Zone
from nashgrid.scenarios.fields.values import Context, Name
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.tables.cells import folded, tidy
from nashgrid.scenarios.files.tables.library import Timing
from nashgrid.scenarios.importers.tables.offers.times import OF_TIME, spans, submissions
from nashgrid.scenarios.importers.tables.rows import Rows, RowsFile

_STACK = ["unit", "side", "interval"]
_SIDES = dict.fromkeys(("sell", "s", "offer", "supply", "gen", "generation"), "sell")
_SIDES |= dict.fromkeys(("buy", "b", "bid", "demand", "load"), "buy")
_OTHER_NAMES = {"unit": "asset", "owner": "agent"}  # as in a run's own offers.csv


class BandsFile(RowsFile):
    """A table with a row for each band, or with a column for each: `price_1`, `price_2` and so on."""

    known: ClassVar[tuple[str, ...]] = (
        *("unit", "price", *OF_TIME, "side", "band", "submitted", "asset"),
    )
    numbered: ClassVar[tuple[str, ...]] = ("price",)
    date_format: Name | None = None
    stamps: Literal["start", "end"] | None = None
    timezone: Zone | None = None

    @property
    def timing(self) -> Timing:
        """What the scenario says of its time stamps."""
        return Timing(None, self.date_format, self.stamps, self.timezone)


class Stacks:
    """The `rows` of a file that hold in the run, and a `frame` of those that nothing replaced.

    With `dates`, its rows are those of these trading days, if it has no finer times and names them.
    """

    def __init__(self, file: BandsFile, context: Context, dates: pd.Series | None = None) -> None:
        rows = file.rows([], context)
        rows.require(unit := key_for("unit", rows))
        is_daily = [key for key in OF_TIME if key in rows] == ["date"]
        days = np.array(rows.texts("date"), object)
        inside = pd.Series(days).isin(() if dates is None else dates.dropna()).to_numpy()
        self.by_date = is_daily and bool(inside.any())
        if self.by_date:
            times = {"interval": days[inside]}
        else:
            begin, end = spans(rows, file.timing, context)
            inside = ~np.isnan(begin)
            times = {"interval": begin[inside], "end": end[inside], "date": days[inside]}
        self.rows = rows = rows.only(np.flatnonzero(inside).tolist())
        units = pd.Series(rows.names(unit), dtype=object)
        self.frame = pd.DataFrame(
            {"row": range(len(rows)), "unit": units.map({u: tidy(u) for u in set(units)})}
            | {"side": _sides(rows), **times}
        )
        if "submitted" in rows:
            order = pd.Series(submissions(rows, file.timing, context))
            latest = order.groupby([self.frame[key] for key in _STACK]).transform("max")
            if replaced := int((order < latest).sum()):
                rows.note(f"{replaced:,} of the run's rows are replaced by later submissions")
            self.frame = self.frame[order == latest]

    def bands(self, keys: list[str]) -> pd.DataFrame:
        """A row for each band, with its number if it has one, and its figure for each of `keys`."""
        rows, frame = self.rows, self.frame
        wide = {key: rows.bands(key) for key in keys}
        if not any(wide.values()):
            for key in keys:
                rows.require(key)
            if "band" in rows:
                frame = frame.assign(band=self.column("band", needed=True))
                self._refuse_repeats(frame, [*_STACK, "band"], "this band")
            return frame.assign(**{key: self.column(key) for key in keys})
        self._refuse_repeats(frame, _STACK, "a row")
        numbers = sorted({number for own in wide.values() for number in own})
        for name in (f"{key}_{number}" for key in keys for number in numbers):
            rows.require(name)
        return pd.concat(
            [frame.assign(band=n, **{k: self.column(wide[k][n]) for k in keys}) for n in numbers],
            ignore_index=True,
        )

    def column(self, key: str, needed: bool = False) -> np.ndarray:
        """The numbers of the rows of `frame`, with NaN for a blank."""
        return np.array(self.rows.numbers(key, needed), float)[self.frame.row]

    def refuse(self, bands: pd.DataFrame, key: str, cause: str) -> None:
        """Raise for the first of some bands, if there are any. `cause` may name their figures."""
        for band in bands.sort_values("row").head(1).to_dict("records"):
            column = self.rows.bands(key).get(band.get("band", -1), key)
            raise self.rows.fault(band["row"], column, cause.format(**band))

    def _refuse_repeats(self, frame: pd.DataFrame, keys: list[str], what: str) -> None:
        cause = (
            f"'{{unit}}' has {what} for this time above. If a later row replaces an earlier one, add "
            "`columns: {{submitted: HEADER}}`. If they are for different products, add `where`"
        )
        self.refuse(frame[frame.duplicated(keys)], "unit", cause)


def key_for(key: str, rows: Rows) -> str:
    """The name under which a table has its units or its owners."""
    return _OTHER_NAMES[key] if key not in rows and _OTHER_NAMES[key] in rows else key


def offered(
    stacks: Stacks, prices: BandsFile | None, cumulative: bool, context: Context
) -> pd.DataFrame:
    """The `unit, side, period, price, mw` of each band, with periods from 0, and its `row`.

    A stack that holds for part of a period counts for that share of its MW.
    """
    bands = stacks.bands(["mw"] if prices else ["mw", "price"])
    if not stacks.rows.bands("mw") and not prices:
        blank = bands.mw.isna() & bands.price.notna()
        stacks.refuse(bands[blank], "mw", "a price of {price:g} has no MW")
    stacks.refuse(
        bands[bands.mw < -MW_DUST], "mw", "{mw:g} is negative. For a buyer, add a column `side`"
    )
    bands = bands[bands.mw > 0]
    if cumulative:
        bands = _steps(bands, stacks)
    bands = _by_period(bands, context.periods)
    if prices:
        bands = _with_prices(bands, stacks, prices, context)
    else:
        stacks.refuse(bands[bands.price.isna()], "price", "{mw:g} MW have no price")
        _require_offerable(bands, stacks, context)
    if "max_mw" in stacks.rows:
        bands = _cut(bands, stacks)
    bands = bands.assign(mw=bands.mw * (bands.until - bands.since))
    return bands[bands.mw > MW_DUST][["unit", "side", "period", "price", "mw", "row"]]


def _sides(rows: Rows) -> list[str]:
    """`sell`, `buy`, or nothing where the row does not say."""
    cells = rows.texts("side")
    sides = {cell: _SIDES.get(folded(cell)) if cell else "" for cell in dict.fromkeys(cells)}
    for cell in (cell for cell, side in sides.items() if side is None):
        cause = f"sell or buy is needed here, not '{str(cell)[:40]}'"
        raise rows.fault(cells.index(cell), "side", cause)
    return [sides[cell] or "" for cell in cells]


def _steps(bands: pd.DataFrame, stacks: Stacks) -> pd.DataFrame:
    """Each band's own MW, from running totals."""
    bands = bands.sort_values(["band"] if "band" in bands else ["mw", "row"], kind="stable")
    before = bands.groupby(_STACK).mw.shift(fill_value=0.0)
    cause = "with `cumulative`, MW cannot fall from one band to the next, as they do to {mw:g}"
    stacks.refuse(bands[bands.mw < before - MW_DUST], "mw", cause)
    return bands.assign(mw=bands.mw - before)[bands.mw > before]


def _by_period(bands: pd.DataFrame, periods: int) -> pd.DataFrame:
    """A row for each period that a band touches, with the part of it `since` and `until`."""
    first = np.floor(bands.interval.to_numpy()).clip(0).astype(int)
    counts = np.ceil(bands.end.to_numpy()).clip(None, periods).astype(int) - first
    limits.within(int(counts.sum()), limits.BLOCK_PERIODS, "bands x periods")
    bands = bands.iloc[np.repeat(np.arange(len(bands)), counts)].reset_index(drop=True)
    period = np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(len(bands))
    since, until = np.maximum(bands.interval, period), np.minimum(bands.end, period + 1)
    return bands.assign(period=period, since=since, until=until)


def _with_prices(
    bands: pd.DataFrame, stacks: Stacks, file: BandsFile, context: Context
) -> pd.DataFrame:
    """Each band with the price that a second file gives for its unit, its number and its time."""
    source = Stacks(file, context, stacks.frame.date)
    prices = source.bands(["price"])
    for own, table in ((stacks, bands), (source, prices)):
        if "band" not in table:
            own.rows.require("band")
    keys = ["unit", "band", "held", *["side"] * ("side" in source.rows)]
    if source.by_date:
        held = bands.date
    else:
        begins = np.unique(prices.interval)
        held = begins[(np.searchsorted(begins, bands.since, "right") - 1).clip(0)]
    prices = prices.rename(columns={"interval": "held", "end": "held_until", "row": "price_row"})
    wanted = [key for key in (*keys, "price", "held_until", "price_row") if key in prices]
    bands = bands.assign(held=held).merge(prices[wanted], "left", keys)
    cause = "`prices` has no price for band {band:g} of '{unit}' at this time"
    stacks.refuse(bands[bands.price.isna()], "mw", cause)
    if not source.by_date and (bands.held_until < bands.until).any():
        raise InputError(f"{file.csv}: its prices change more often than the MW of the bands do")
    _require_offerable(bands.assign(row=bands.price_row), source, context)
    source.rows.note_unused()
    return bands


def _require_offerable(bands: pd.DataFrame, stacks: Stacks, context: Context) -> None:
    floor, cap = context.rules.price_floor, context.rules.price_cap
    for outside, words in (
        (bands.price < floor, f"below the market's price_floor of {floor:g}"),
        (bands.price > cap, f"above the market's price_cap of {cap:g}"),
    ):
        stacks.refuse(bands[outside], "price", f"{{price:g}} is {words}")


def _cut(bands: pd.DataFrame, stacks: Stacks) -> pd.DataFrame:
    """The bands within their stack's maximum, which takes from those that would clear last."""
    frame = stacks.frame.assign(most=stacks.column("max_mw"))
    stacks.refuse(frame[frame.most < -MW_DUST], "max_mw", "{most:g} is negative")
    stated = frame.groupby(_STACK).most.transform("first")
    cause = "'{unit}' has another maximum for this time above"
    stacks.refuse(frame[frame.most.notna() & (frame.most != stated)], "max_mw", cause)
    merit = bands.price * np.where(bands.side == "buy", -1, 1)
    bands = bands.assign(merit=merit).sort_values(["merit", "mw"], kind="stable")
    before = bands.groupby([*_STACK, "period"]).mw.cumsum() - bands.mw
    room = stated.fillna(np.inf).loc[bands.row].to_numpy() - before
    return bands.assign(mw=np.minimum(bands.mw, room.clip(0)))
