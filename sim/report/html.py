"""One HTML page that stands alone: a run's account and its figures."""

from html import escape
from pathlib import Path
from typing import Any

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.sim.report.figures.catalogue import Panel, sections, telling_hour
from nashgrid.sim.report.figures.common import firms
from nashgrid.sim.report.overview import Grid, overview, remarks
from nashgrid.sim.report.wording import SETTLED, headline, meaning
from nashgrid.sim.results.folder import write_folder
from nashgrid.sim.results.results import REPORT_MARK, Results, is_report

STYLE = """
.account { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; }
.account .status { border-left: 5px solid #E69F00; background: #fdf6e6; padding: 10px 16px; }
.account .status.settled { border-color: #009E73; background: #e9f7f2; }
.account .status h2 { font-size: 20px; margin: 0 0 2px; }
.account p { margin: 0; overflow-wrap: anywhere; }
.account .tables { display: flex; flex-wrap: wrap; gap: 8px 40px; margin: 12px 0; align-items: start; }
.account table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.account th { border-bottom: 1px solid #999; }
.account th, .account td { padding: 1px 14px 1px 0; text-align: right; }
.account .text { text-align: left; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(440px, 1fr)); gap: 12px; }
.figures img { width: 100%; }
"""
_PAGE = "body { max-width: 1500px; margin: 24px auto; padding: 0 24px; font-family: sans-serif; }"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def account(summary: dict[str, Any]) -> str:
    """The status in plain words and the summary's tables, as HTML in which all names are escaped."""
    settled = " settled" * (summary["status"] in SETTLED)
    warnings = "".join(f"<p><b>{escape(text)}</b></p>" for text in summary.get("warnings", ()))
    return (
        f'<div class="account"><div class="status{settled}"><h2>{escape(headline(summary))}</h2>'
        f"<p>{escape(meaning(summary))}</p>{warnings}</div>"
        f'<div class="tables">{"".join(map(html_table, overview(summary)))}</div>'
        f"{''.join(f'<p>{escape(remark)}</p>' for remark in remarks(summary))}</div>"
    )


def head(title: str) -> str:
    """The start of a page that runs no script and loads nothing."""
    return (
        f'{REPORT_MARK}<html lang="en"><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title><style>{_PAGE}{STYLE}</style>"
    )


def figure_or_excuse(panel: Panel, results: Results, hour: int, firm: str | None) -> str:
    """One figure for a live page, which must outlast a failure to draw it."""
    try:
        return f'<img alt="{panel.title}" src="{panel.image(results, hour, firm)}" width="100%">'
    except Exception as error:
        return escape(f"{panel.title} cannot be drawn: {error!r}")


def page(results: Results, hour: int | None = None, firm: str | None = None) -> str:
    """The report."""
    hour = telling_hour(results) if hour is None else hour
    if len(results.prices) and hour not in set(results.prices.period):
        raise InputError(
            f"the hours are 1 to {results.prices.period.max()}, so there is no hour {hour}"
        )
    if firm is not None and firm not in firms(results):
        raise InputError(unknown("firm", firm, firms(results)))
    parts = [head(results.summary["scenario"]), account(results.summary)]
    for section, panels in sections(results).items():
        images = (f'<img alt="{p.title}" src="{p.image(results, hour, firm)}">' for p in panels)
        parts += [f'<h2>{section}</h2><div class="figures">', *images, "</div>"]
    return "\n".join([*parts, "</html>\n"])


def write_report(
    results: Results, file: str | Path, hour: int | None = None, firm: str | None = None
) -> None:
    """Write the page, over an earlier report but no other file.

    `hour` is that of the hourly figures, and `firm` the one whose offers are drawn.
    """
    if (file := Path(file)).exists() and not is_report(file):
        raise InputError(f"{file}: this is not an earlier report, and would be overwritten")
    write_folder(file.parent, {file.name: page(results, hour, firm).encode()})


def html_table(grid: Grid) -> str:
    """A table in which every cell is escaped."""

    def row(cells: list[str], tag: str) -> str:
        kinds = (' class="text"' * (i < grid.left) for i in range(len(cells)))
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(cell)}</{tag}>' for kind, cell in pairs)}</tr>"

    body = "".join(row(cells, "td") for cells in grid.rows)
    return f"<div><table>{row(grid.headers, 'th')}{body}</table></div>"
