"""Units of measure in a header, such as `Load [kWh]`, and the factor that gives ours."""

import re
from typing import Literal, NamedTuple

from nashgrid.markets import InputError

Kind = Literal["power", "energy", "ramp", "heat rate"]
OURS: dict[Kind, str] = {
    "power": "MW",
    "energy": "MWh",
    "ramp": "MW an hour",
    "heat rate": "fuel for one MWh",
}
_PREFIXES = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_OF_WATTS = re.compile(r"([kmgt])w(h?)(?:[_ ]?(?:el?|th))?(?: ?/ ?(hr?|min))?")
_HEAT_RATES = {"btu/kwh": 1e-3, "kj/kwh": 1e-3, "mmbtu/mwh": 1.0, "gj/mwh": 1.0, "mj/kwh": 1.0}
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^][]*)\]")
_LAST_WORD = re.compile(r"(?:^|(?<![\d/$€£¥ _])(?<!per)[ _])((?:[kmg]wh?|btu/kwh)(?:/min)?)$", re.I)
_NOT_OURS = re.compile(r"(?<![a-z])([kg]w|mw/min)|%", re.IGNORECASE)


class Measure(NamedTuple):
    """A figure in the unit `written`, times `factor`, is in our unit of its `kind`."""

    written: str
    kind: Kind
    factor: float


def measure_named(text: str) -> Measure | None:
    """The measure, if the text is nothing but a unit that can be converted."""
    written = re.sub(r"^in ", "", text.strip("()[] "))
    if (name := written.lower()) in _HEAT_RATES:
        return Measure(written, "heat rate", _HEAT_RATES[name])
    if not (found := _OF_WATTS.fullmatch(name)):
        return None
    factor = _PREFIXES[found[1]] * (60 if found[3] == "min" else 1)
    if found[3]:
        return Measure(written, "power" if found[2] else "ramp", factor)
    return Measure(written, "energy" if found[2] else "power", factor)


def known_measure(text: str) -> str:
    """Refuse a unit that cannot be converted."""
    if not measure_named(text):
        raise InputError(
            f"'{text[:40]}' cannot be converted. Write a unit such as kW, MW, MWh, GWh, MW/min, "
            "Btu/kWh or kJ/kWh"
        )
    return text


def measure_in(header: str, below: str, last_word: bool = True) -> Measure | None:
    """The one unit that the cell `below` a header states, or its brackets, or its `last_word`."""
    if below:
        return measure_named(below)
    texts = ["".join(found) for found in _BRACKETS.findall(header)]
    texts += _LAST_WORD.findall(header) if last_word and header.lower() != "mw" else []
    measures = [measure for text in texts if (measure := measure_named(text))]
    return measures[0] if len({own[1:] for own in measures}) == 1 else None


def without_measure(header: str) -> str:
    """`Wind` for `Wind [MW]`."""
    return _BRACKETS.sub(lambda found: "" if measure_named(found[0]) else found[0], header)


def foreign_unit(header: str, below: str) -> str:
    """The words of a header that speak of kW, GW or the like, if it has any."""
    unit = below or "".join(re.findall(r"[(\[].*", header))
    return unit if _NOT_OURS.search(unit) else ""
