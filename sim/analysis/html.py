"""The frame of a page of findings. Whatever a user named is escaped here."""

from collections.abc import Iterable
from html import escape
from typing import Any

from matplotlib.figure import Figure

from nashgrid.sim.report.html import head
from nashgrid.sim.report.plotting import svg_address

_STYLE = """
.account > :not(.table) { max-width: 1100px; box-sizing: border-box; }
.account > .table, .account > .figures { margin-bottom: 12px; }
.account .status { border-color: #0072B2; background: #eaf4fa; }
.account p { margin: 6px 0; }
.account img { max-width: 100%; }
.account td, .account th { padding-block: 2px; }
.account .wide { overflow-x: auto; }
.account .wide img { min-width: 640px; }
"""


def document(title: str, summary: dict[str, Any], parts: Iterable[str]) -> str:
    """A page that leads with the summary's sentences, and ends with its notes."""
    lead = f"<h2>{escape(title)}</h2>{''.join(map(paragraph, summary['sentences']))}"
    notes = ["<h2>Notes</h2>", *map(paragraph, summary["notes"])] if summary["notes"] else []
    start = f'<style>{_STYLE}</style><div class="account"><div class="status">{lead}</div>'
    return "\n".join([head(title), start, *parts, *notes, "</div></html>\n"])


def paragraph(text: str) -> str:
    """Plain text."""
    return f"<p>{escape(text)}</p>"


def wide_picture(figure: Figure, title: str) -> str:
    """One that would be too small to read on a phone, so that it scrolls sideways there."""
    return f'<div class="wide">{picture(figure, title)}</div>'


def picture(figure: Figure, title: str) -> str:
    """A figure that the page itself holds."""
    return f'<img alt="{escape(title)}" src="{svg_address(figure)}">'
