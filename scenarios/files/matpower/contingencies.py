"""Read a MATPOWER table of contingencies. It is parsed as data, and never run."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

from nashgrid.markets import InputError
from nashgrid.scenarios.files.matpower.syntax import cells, statements

# The label, probability, table, row, column, kind of change and new value of a branch that is put out.
_BRANCH_OUT = {2: ("CT_TBRCH", "3"), 4: ("BR_STATUS", "11"), 5: ("CT_REP", "1")}
_WIDTH = 7


def read_contingencies(text: str, path: Path) -> tuple[dict[str, list[int]], list[str]]:
    """By label, the rows of mpc.branch that fail; and the labels that make any other change."""
    tables = [(line, found) for line, own in statements(text, path) if (found := _table_in(own))]
    if len(tables) != 1:
        raise InputError(f"{path}: one table of contingencies is needed, as in `chgtab = [...]`")
    ((first, body),) = tables
    failed: dict[str, list[int]] = defaultdict(list)
    others: dict[str, None] = {}
    for line, written in enumerate(body.split("\n"), first):
        for row in filter(None, map(cells, written.split(";"))):
            if len(row) != _WIDTH or not row[3].isdecimal():
                raise InputError(
                    f"{path}, line {line}: a row has {_WIDTH} cells, with a whole number fourth"
                )
            is_out = all(row[i] in words for i, words in _BRANCH_OUT.items())
            if is_out and re.fullmatch(r"0+\.?0*", row[6]) and int(row[3]):
                failed[row[0]].append(int(row[3]))
            else:
                others[row[0]] = None
    return {label: rows for label, rows in failed.items() if label not in others}, list(others)


def _table_in(statement: str) -> str | None:
    found = re.fullmatch(r"\w+[ \t]*=[ \t]*\[(.*)\]", statement, re.DOTALL)
    return found[1] if found else None
