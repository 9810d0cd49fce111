"""What one cell says: a header, a unit or a number, in any country's spelling."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from nashgrid.markets import InputError

_CURRENCY = (
    r"(?:(?:US|[ACR]|AU|NZ)?\$|[€£¥￥₹₽₩₺元]|EUR|USD|GBP|CHF|CNY|RMB|AUD|CAD|[DNS][KOE]K|zł|kr)"
)
_SIGN_OF_MONEY = re.compile(rf"^([-+(]?)\s*{_CURRENCY}\s*|\s*{_CURRENCY}(\)?)$")
_POWER = r"[kmg]wh?(?:[_ ]?(?:el?|th))?"
_UNIT = re.compile(
    rf"\[.*\]|\(.*\)|(?:in )?(?:{_POWER}|%|p\.?u\.?|h|{_CURRENCY}|m/s"
    rf"|.+/ ?(?:{_POWER}|h|min|t|mmbtu|gj))",
    re.IGNORECASE,
)
_MISSING = frozenset(["", "-", "--", "n/a", "#n/a", "na", "n/e", "n.a.", "nan", "null", "none"])
_GROUP = {".": "[, \u00a0\u202f'\u2019]", ",": "[. \u00a0\u202f'\u2019]"}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in _GROUP.items()
}
_LONGEST_NUMBER = 400  # characters
UNSAVED = "#UNSAVED!"  # stands before a workbook's formula that has no saved value
_ERROR = re.compile(  # as spreadsheets show one, in English, German, French and Spanish
    r"#(?:N/A|NV|N/D|NAME\?|NOM\?|¿NOMBRE\?|¡?(?:DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|ERROR"
    r"|BEZUG|WERT|ZAHL|VALEUR|NOMBRE|VALOR)!)|Err:\d{3}"
)
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


def folded(name: str) -> str:
    """A header without its letter case and stray spaces."""
    return tidy(unicodedata.normalize("NFKC", name).casefold())


def tidy(name: str) -> str:
    """A name as it looks: with single plain spaces, and without the marks that do not show."""
    return " ".join((name if name.isascii() else name.translate(_INVISIBLE)).split())


def require_value(cell: str) -> None:
    """Refuse a cell whose formula failed, or was never worked out."""
    if cell.startswith(UNSAVED):
        raise InputError(
            f"the formula {cell.removeprefix(UNSAVED)[:60]} has no saved value. "
            "Open the workbook in a spreadsheet program, and save it again"
        )
    if _ERROR.fullmatch(cell):
        raise InputError(f"'{cell}' is a spreadsheet's error. Mend the formula, or empty the cell")


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or says that it has no value."""
    return cell.lower() in _MISSING


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit of measure, such as `MW` or `[EUR/MWh]`."""
    return bool(_UNIT.fullmatch(cell)) and not is_number(cell)


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(value_of(cell, mark) is not None for mark in ".,")


def value_of(cell: str, mark: str) -> float | None:
    """The cell's value if `mark` is its decimal mark.

    It may have marks between thousands, a currency sign, a percent sign or an accountant's brackets.
    """
    if len(cell) > _LONGEST_NUMBER:
        return None
    divisor = 1
    if not _NUMBER[mark].fullmatch(cell):
        plain = _SIGN_OF_MONEY.sub(lambda found: found[1] or found[2] or "", cell)
        if plain != cell and plain[:1] + plain[-1:] == "()":
            plain = "-" + plain[1:-1]
        cell = plain.replace("\u2212", "-")
        if cell.endswith("%"):
            cell, divisor = cell[:-1].rstrip(), 100
        if not _NUMBER[mark].fullmatch(cell):
            return None
    return float(re.sub(_GROUP[mark], "", cell).replace(mark, ".")) / divisor


def telling_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if value_of(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def number_in(cell: str, marks: Sequence[str]) -> float:
    """The cell's value, which must be the same under each of the possible decimal `marks`."""
    readings = sorted({value for mark in marks if (value := value_of(cell, mark)) is not None})
    if len(readings) > 1:
        raise InputError(
            f"'{cell}' may mean {readings[0]:g} or {readings[1]:g}. "
            "Add `decimal: ','` or `decimal: '.'` beside `csv`"
        )
    if not cell:
        raise InputError("the cell is empty here")
    if not readings:
        require_value(cell)
        other = f"has another decimal mark than '{marks[0]}'"
        raise InputError(f"'{cell[:40]}' {other if is_number(cell) else 'is not a number'}")
    return readings[0]
