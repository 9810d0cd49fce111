"""The terminal's tables."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

_GAP = 2  # letters between two columns


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Table:
    """Text in the first `left` columns, and numbers in the rest."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    rows = list(rows)
    widths = [max((len(row[i]) for row in rows), default=1) for i in range(len(headers))]
    whole = sum(
        max(width, len(header)) + _GAP for width, header in zip(widths, headers, strict=True)
    )
    crowded = whole - _GAP > shutil.get_terminal_size().columns
    for position, header in enumerate(headers):
        if (numeric := position >= left) and crowded:  # or else the numbers would be folded
            header = textwrap.fill(header, max(widths[position], 1), break_long_words=False)
        result.add_column(Text(header), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        result.add_row(*map(Text, row))
    return result
