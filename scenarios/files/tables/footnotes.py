"""The rows under a table that are no part of it: notes, sources and a total."""

import math
import re
from collections.abc import Callable, Sequence

from nashgrid.scenarios.files.tables.cells import folded, is_number, value_of

_MOST = 50  # rows of footnotes
_OPENS_A_NOTE = re.compile(
    r"(?:foot)?notes?(?: \d+)? ?:|(?:data )?sources? ?:|(?:quellen?|hinweis|fuente|nota|stand) ?:"
    r"|(?:notes|sources)$|[*†©]+ ?\w+ \w|(?:#|\(?\d\)|\[\d\]) \w+ \w|copyright ",
)
_TOTAL = re.compile(r"(?:grand )?totals?:?|sum(?:me)?:?|(?:ins)?gesamt:?|合计")
_SENTENCE = 4  # words


def rows_above_footnotes(lines: Sequence[int], cells_of: Callable[[int], list[str]]) -> int:
    """How many rows are data. `lines` has each row's line number, and `cells_of` gives its cells.

    Footnotes are lone texts at the very end. The first opens as a note does, or reads as a sentence,
    or stands under a blank row. A last row that only lacks its figures is none of these.
    """
    count = len(lines)
    is_wide = count > 0 and sum(map(bool, cells_of(0))) > 1
    for row in range(count - 1, max(count - 1 - _MOST, 0), -1):
        texts = [cell for cell in cells_of(row) if cell]
        first = folded(texts[0]) if texts else ""
        opens = bool(_OPENS_A_NOTE.match(first)) and not any(map(is_number, texts))
        if not opens and (len(texts) > 1 or not re.search(r"[^\W\d]{2}", first)):
            break
        is_long = len(first.split()) >= _SENTENCE
        is_apart = lines[row] > lines[row - 1] + 1 and (is_long or ":" in first)
        if opens or (is_wide and (is_apart or (is_long and first.endswith(".")))):
            count = row
    return count - 1 if count > 1 and _is_total(count - 1, cells_of) else count


def _is_total(last: int, cells_of: Callable[[int], list[str]]) -> bool:
    """Whether a row is called a total, and one of its figures is the sum of those above it."""
    cells = cells_of(last)
    if not _TOTAL.fullmatch(folded(next(filter(None, cells), ""))):
        return False
    above = [cells_of(row) for row in range(last)]
    for column, mark in ((column, mark) for column in range(len(cells)) for mark in ".,"):
        if total := value_of(cells[column], mark):
            parts = (value_of(own[column], mark) for own in above if column < len(own))
            if math.isclose(total, sum(filter(None, parts)), rel_tol=1e-3):
                return True
    return False
