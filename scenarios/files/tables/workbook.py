"""An Excel workbook's sheets as CSV text. Formulas give their saved values, and nothing runs."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from html import unescape
from pathlib import Path
from typing import Any, NamedTuple

from nashgrid.markets import InputError
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.tables.cells import UNSAVED
from nashgrid.scenarios.files.text import read_bytes

_HALF_SECOND = timedelta(seconds=0.5)  # Excel keeps a time as a fraction of a day, rounded
_FIRST_DAYS = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}  # of its two calendars
# openpyxl's quick reader shows neither merged cells nor both a formula and its value.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*>(?:([^<>]*)</(?:\w+:)?f>)?"
    rb"\s*(?:<(?:\w+:)?v>([^<>]*))?"
)
_PLACE = re.compile(rb'\br="([A-Z]{1,3}\d+)"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


class SheetText(NamedTuple):
    """A row's number is its line in `text`. `note` says what was assumed, if anything."""

    text: str
    note: str


def read_workbook(path: Path) -> dict[str, SheetText]:
    """Each sheet by its name."""
    from openpyxl.reader.excel import ExcelReader  # slow to import

    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings():
            unpacked = sum(part.file_size for part in archive.infolist())
            limits.within(unpacked, limits.TABLE_BYTES, "bytes, once unpacked,")
            warnings.simplefilter("ignore")  # about styles and other parts that are not read
            reader = ExcelReader(content, read_only=True, data_only=True, keep_links=False)
            reader.read()
            return _texts(reader, archive)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(f"{path}: cannot be read as an .xlsx workbook: {error}") from None


def _texts(reader: Any, archive: zipfile.ZipFile) -> dict[str, SheetText]:
    parts = {sheet.name: part.target for sheet, part in reader.parser.find_sheets()}
    by_script = bool(_NEVER_CALCULATED.search(archive.read(reader.parser.workbook_part_name)))
    texts, cells, letters = {}, 0, 0
    for sheet in reader.wb.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = []
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(row) + 1
            limits.within(number, limits.TABLE_ROWS, "rows")
            limits.within(cells, limits.WORKBOOK_CELLS, "cells")
            rows.append(list(row))
        markup = archive.read(parts[sheet.title])
        for row, column, formula in _unsaved_formulas(markup, by_script):
            rows[row][column] = f"{UNSAVED}={formula}"
        note = _fill_merged(rows, [found.decode() for found in _MERGED.findall(markup)])
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        for row in rows:
            letters += writer.writerow(map(_text, row))
            limits.within(letters, limits.TABLE_BYTES, "letters")
        texts[sheet.title] = SheetText(text.getvalue(), note)
    return texts


def _unsaved_formulas(markup: bytes, by_script: bool) -> Iterator[tuple[int, int, str]]:
    """The row and column, from 0, and the text of each formula that was never worked out.

    Some scripts save no value with a formula, and others save 0 with every one.
    """
    from openpyxl.utils import coordinate_to_tuple

    formulas = _FORMULA.findall(markup) if re.search(rb"[<:]f[ >]", markup) else []
    all_zero = by_script and all(value in (b"", b"0") for _, _, value in formulas)
    for attributes, formula, value in formulas:
        is_unsaved = all_zero if value else b't="str"' not in attributes  # else it gave ""
        if is_unsaved and (place := _PLACE.search(attributes)):
            row, column = coordinate_to_tuple(place[1].decode())
            yield row - 1, column - 1, unescape(formula.decode())


def _fill_merged(rows: list[list[Any]], ranges: list[str]) -> str:
    """Give a merged cell's value to each cell that it covers, and return a note if it is a number.

    Text that is merged across a row with no figure is a title or a footnote, and stays one cell.
    """
    from openpyxl.utils import range_boundaries

    has_values = [any(value is not None for value in row) for row in rows] if ranges else []
    width, filled, numbers = max(map(len, rows), default=0), 0, []
    for cells in ranges:
        left, top, right, bottom = range_boundaries(cells)
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        value = rows[top - 1][left - 1]
        is_data = not all(isinstance(own, str | None) for own in rows[top - 1])
        right, bottom = min(right, width) if is_data else left, min(bottom, len(rows))
        filled += (bottom - top + 1) * right
        limits.within(filled, limits.WORKBOOK_CELLS, "merged cells")
        for row in (rows[number] for number in range(top - 1, bottom) if has_values[number]):
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
        numbers += [cells] * isinstance(value, int | float)
    return f"a merged number, as in {numbers[0]}, counts in full in each cell" if numbers else ""


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):  # 1.2340 cannot be taken for a thousand, as 1.234 could
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value)).removesuffix(".0")
    if isinstance(value, datetime):
        if value.year not in _FIRST_DAYS or (value - _FIRST_DAYS[value.year]).days > 1:
            return (value + _HALF_SECOND).isoformat(" ", "seconds")
        value -= _FIRST_DAYS[value.year]  # 24:00 is kept as the calendar's day 1
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return " ".join(str(value).splitlines())
