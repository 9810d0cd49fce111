"""An assessment in plain sentences, and its ranking as text."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from nashgrid.markets.errors import listed
from nashgrid.sim.analysis.screens import RSI_SCREEN, SHARE_SCREEN
from nashgrid.sim.report.overview import Grid
from nashgrid.sim.report.wording import money, whole

Firms = dict[str, dict[str, Any]]
_MOST_TOLD = 3  # firms that get a sentence of their own on one subject
_IN_A_TERMINAL = ["Share", "Least RSI", "Pivotal hours", "Gain", "At most", "Price rise"]


def sentences(summary: dict[str, Any], lines: pd.DataFrame) -> list[str]:
    """Who can gain, who is pivotal, whom the usual screens miss, and what is proved."""
    firms = summary["firms"]
    pivotal = [*_pivotal(firms, lines), *_pivotal_for_reserve(firms), *_low_rsi(firms)]
    return [*_gains(summary), *pivotal, *_missed(firms), *_proved(summary)]


def ranking(summary: dict[str, Any], wide: bool = True) -> Grid:
    """The firms by their gain. A table that is not `wide` fits a terminal."""

    def cells(own: dict[str, Any]) -> dict[str, str]:
        return {
            "Gain": whole(own["gain"]),
            "At most": whole(own["gain_bound"]),
            "Price rise": money(round(own["price_rise"], 2)),
            "MW": whole(own["capacity_mw"]),
            "Share": f"{own['share']:.1%}",
            "Least RSI": _index(own["min_rsi"]),
            f"Hours of RSI < {RSI_SCREEN:g}": _hours(own, "low_rsi"),
            "Pivotal hours": _hours(own, "pivotal"),
            "Pivotal MWh": whole(own["pivotal_mwh"]),
            "Cost to buyers": whole(own["buyers_cost"]),
            "Withheld MWh": whole(own["withheld_mwh"]),
            "Lerner": _index(own["lerner"]),
            "Missed by": " and ".join(own["screens_passed"] * own["can_gain"]).replace(
                "rsi", "RSI"
            ),
        }

    rows = {name: cells(own) for name, own in summary["firms"].items()}
    headers = list(next(iter(rows.values()))) if wide else _IN_A_TERMINAL
    return Grid(
        ["Firm", *headers], [[name, *(own[h] for h in headers)] for name, own in rows.items()]
    )


def _hours(own: dict[str, Any], kind: str, unit: bool = False) -> str:
    """As in `3 (50%)`, or `3 hours (50%)`."""
    hours, share = own[f"{kind}_hours"], own[f"{kind}_share"]
    count = f"{hours:,g}" + f" hour{'s' * (hours != 1)}" * unit
    return f"{count} ({100 * share:.{2 if share < 0.1 else 3}g}%)" if hours else count


def _index(value: float) -> str:
    return "-" if pd.isna(value) else f"{round(value, 2) + 0:.2f}"


def _gains(summary: dict[str, Any]) -> Iterator[str]:
    firms, price = summary["firms"], summary["average_price"]
    gainers = [name for name, own in firms.items() if own["can_gain"]]
    setting = "Acting alone, while everyone else offers at cost"
    if not gainers:
        yield f"{setting}, no firm was found to gain more than its allowance."
        return
    who = f"{len(gainers)} of {len(firms)} firms" if len(firms) > 1 else gainers[0]
    yield f"{setting}, {who} can gain."
    top = firms[gainers[0]]
    yield (
        f"{gainers[0]} gains {'the most, ' * (len(gainers) > 1)}{whole(top['gain'])}. Its offers take "
        f"the average price from {money(price)} to {money(price + top['price_rise'])}, and buyers "
        f"pay {whole(abs(top['buyers_cost']))} {'less' if top['buyers_cost'] < 0 else 'more'}."
    )


def _pivotal(firms: Firms, lines: pd.DataFrame) -> Iterator[str]:
    names = [name for name, own in firms.items() if own["pivotal_mwh"] > 0]
    names.sort(key=lambda name: -firms[name]["pivotal_mwh"])
    if not names:
        yield "No firm assessed is pivotal: no further load goes unserved without any one of them."
    for name in names[:_MOST_TOLD]:
        full = list(lines.line[lines.agent == name].value_counts().index)
        why = f" The limit on {_limits(full)} keeps others out."
        mwh = whole(firms[name]["pivotal_mwh"])
        hours = _hours(firms[name], "pivotal", unit=True)
        yield (
            f"{name} is pivotal: {mwh} MWh of load cannot be served without it, in {hours}."
            + why * bool(full)
        )
    if rest := names[_MOST_TOLD:]:
        yield f"Also pivotal: {listed(rest)}."


def _pivotal_for_reserve(firms: Firms) -> Iterator[str]:
    needed = {
        name: own["reserve_pivotal_mwh"]
        for name, own in firms.items()
        if "reserve_pivotal_mwh" in own
    }
    if pivotal := sorted(
        (name for name in needed if needed[name] > 0), key=lambda name: -needed[name]
    ):
        each = [f"{name} ({whole(needed[name])} MWh)" for name in pivotal]
        yield f"Pivotal for reserve, with what would be lacking without theirs: {listed(each)}."
    elif needed:
        yield "No firm assessed is pivotal for reserve."


def _limits(names: list[str]) -> str:
    """A line's name stands alone, and any other limit's says what it is."""
    others = ("interface ", "flow-based limit ")
    if any(name.startswith(others) or ", if " in name for name in names):
        return "; ".join(name if name.startswith(others) else f"line {name}" for name in names[:3])
    return f"line{'s' * (len(names) > 1)} {listed(names, 3)}"


def _low_rsi(firms: Firms) -> Iterator[str]:
    names = [name for name, own in firms.items() if own["low_rsi_hours"]]
    names.sort(key=lambda name: -firms[name]["low_rsi_hours"])
    if each := [f"{name} in {_hours(firms[name], 'low_rsi', unit=True)}" for name in names]:
        yield f"The residual supply index (RSI) is under {RSI_SCREEN:g} for {listed(each)}."


def _missed(firms: Firms) -> Iterator[str]:
    """Each firm that can gain is named once, with the screens that would pass it."""
    share, rsi = f"a share under {SHARE_SCREEN:.0%}", f"an RSI over {RSI_SCREEN:g}"
    screens = {
        ("share", "rsi"): f"Both usual screens, of {share} and {rsi},",
        ("share",): f"The usual screen of {share}",
        ("rsi",): f"The usual screen of {rsi}",
    }
    gainers = {name: tuple(own["screens_passed"]) for name, own in firms.items() if own["can_gain"]}
    for passed, words in screens.items():
        if names := [name for name in gainers if gainers[name] == passed]:
            who = f"{listed(names)}, though {'each' if len(names) > 1 else 'it'} can gain"
            yield f"{words} would pass {who}."


def _proved(summary: dict[str, Any]) -> Iterator[str]:
    over, windows = summary["bound_over"], summary.get("windows")
    if windows and not windows["apart"]:
        yield (
            f"Gains and bounds are sums over {windows['count']:,} windows. Each is for its own "
            "window, given how that began with everyone at cost."
        )
    if over is None:
        yield "These gains were found by `search`, which proves no bound. Other offers may earn more."
        if names := [name for name, own in summary["firms"].items() if not own["finished"]]:
            yield f"Time ran out in the search for {listed(names)}. More time may find more."
        return
    if names := [name for name, own in summary["firms"].items() if not own["proved"]]:
        advice = "Allow more time" if windows else "Run again, or allow more time,"
        yield (
            f"The proof is not finished for {listed(names)}: the true gain lies between the gain "
            f"found and its bound. {advice} to narrow that."
        )
    elif over == "all offers":
        yield "Every gain is proved: no offers earn more, beyond the firm's allowance."
    if over != "all offers":
        yield f"In this market, gains and bounds are over {over}. Other offers may earn more."
