"""The range of equilibria, and the band of a run that did not settle, in words."""

from collections.abc import Iterator
from typing import Any

from nashgrid.sim.report.clock import period_word

_APART = 0.1  # two prices closer than this are shown to the cent
_CENT = 0.01


def price_line(summary: dict[str, Any]) -> str:
    """The average price at cost, and those of the band and of the equilibria found, if any."""
    ends, band = summary.get("range", {}), summary.get("band")
    if not ends and not band:
        return ""
    runs = [summary, *ends.values()]
    found = [own["average_price"] for own in runs if own["status"] == "equilibrium"]
    parts = [f"Average price: {summary['competitive']['average_price']:z.1f} at cost"]
    if band:
        how = _partly(summary, summary) or "did not settle"
        parts.append(f"this run {how}, and stays in a band {_from_to(band['average_price'])}")
    if ends and len(found) > 1:
        parts.append(f"equilibria found {_from_to(found)}")
    elif ends and found:
        parts.append(f"one equilibrium found, at {found[0]:z.1f}")
    elif ends:
        partly = any(_partly(summary, own) for own in runs)
        parts.append("no equilibrium found" + f" for all {period_word(summary)}s at once" * partly)
    return "; ".join(parts)


def on_the_range(summary: dict[str, Any]) -> list[str]:
    """What a reader of the range must know: the ends that did not settle, and what lies beyond them."""
    return [*_unsettled_ends(summary), *_beyond_the_ends(summary)]


def _partly(summary: dict[str, Any], run: dict[str, Any]) -> str:
    """Where only some periods of a run or an end cycle: how many did not, and how far prices move."""
    band = run.get("band") or {}
    unsettled, count = len(band.get("unsettled_periods", ())), summary.get("periods", 0)
    if not 0 < unsettled < count:
        return ""
    return (
        f"settled in {count - unsettled:,} of {count:,} {period_word(summary)}s (in the rest the price "
        f"moves by at most {band['largest_move']:,.2f})"
    )


def _beyond_the_ends(summary: dict[str, Any]) -> Iterator[str]:
    ends = summary.get("range", {})
    own = [summary["average_price"]] * 2 if summary["status"] == "equilibrium" else None
    starts = summary.get("equilibria", {}).get("average_price")
    for side, (end, sign, word) in enumerate((("low", -1, "below"), ("high", 1, "above"))):
        if ends.get(end, {}).get("status") != "equilibrium":
            continue
        price, told = ends[end]["average_price"], set()
        for who, prices in (("This run", own), ("One of the starts", starts)):
            if (
                prices
                and sign * (prices[side] - price) >= _CENT
                and round(prices[side], 2) not in told
            ):
                told.add(round(prices[side], 2))
                counts = "counts it" if prices is own else "leaves it out"
                yield (
                    f"{who} ends at {prices[side]:z,.2f}, {word} the {end} end's {price:z,.2f}: "
                    f"an end is only where one search stops. The headline's range {counts}."
                )


def _unsettled_ends(summary: dict[str, Any]) -> list[str]:
    """A sentence on each end of the range that is no proved equilibrium in pure offers."""
    sentences = []
    for end, own in summary.get("range", {}).items():
        if own["status"] == "not_played":
            sentences.append(f"The {end} end was not played: {own['reason']}.")
        elif own["status"] == "mixed_equilibrium":
            sentences.append(
                f"The {end} end is a mixed equilibrium, shown for its likeliest plans."
            )
        elif own["status"] != "equilibrium":
            why = (
                "ran out of time" if own["timed_out"] else _partly(summary, own) or "did not settle"
            )
            band = own.get("band")
            moves = f": its average price moves {_from_to(band['average_price'])}" if band else ""
            sentences.append(f"The {end} end {why}{moves}.")
    return sentences


def _from_to(prices: list[float]) -> str:
    least, greatest = min(prices), max(prices)
    digits = 2 if 0 < round(greatest - least, 2) < _APART else 1
    return f"from {least:z.{digits}f} to {greatest:z.{digits}f}"
