"""One HTML page that stands alone: a run's account and its figures."""

import re
from html import escape
from pathlib import Path
from typing import Any

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.sim.report.figures.catalogue import Panel, sections, telling_hour, withholders
from nashgrid.sim.report.figures.common import firms, times_of
from nashgrid.sim.report.figures.offers import of_firm
from nashgrid.sim.report.overview import Grid, overview, remarks
from nashgrid.sim.report.wording import SETTLED, headline, meaning
from nashgrid.sim.results.folder import write_folder
from nashgrid.sim.results.results import REPORT_MARK, Results, is_report

STYLE = """
.account { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; }
.account .status { border-left: 5px solid #E69F00; background: #fdf6e6; padding: 10px 16px; }
.account .status.settled { border-color: #009E73; background: #e9f7f2; }
.account .status h2 { font-size: 20px; margin: 0 0 2px; overflow-wrap: anywhere; }
.account p { margin: 0; overflow-wrap: anywhere; }
.account .tables { display: flex; flex-wrap: wrap; gap: 8px 40px; margin: 12px 0; align-items: start; }
.account table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.account .table { max-width: 100%; overflow-x: auto; }
.account td:not(.text) { white-space: nowrap; }
.account th { border-bottom: 1px solid #999; }
.account th, .account td { padding: 1px 14px 1px 0; text-align: right; }
.account .text { text-align: left; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); }
.figures { gap: 12px; }
.figures img { width: 100%; }
@media (max-width: 600px) {
  .account .status h2 { font-size: 17px; }
  .account table { font-size: 13px; }
  .account th, .account td { padding-right: 8px; }
  .account tr > :first-child { position: sticky; left: 0; background: white; }
}
"""
_PAGE = """
body { max-width: 1500px; margin: 24px auto; padding: 0 min(24px, 2.5vw); font-family: sans-serif; }
"""
_MOST_FIRMS = 4  # whose offers are drawn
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
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title><style>{_PAGE}{STYLE}</style>"
    )


def figure_or_excuse(panel: Panel, results: Results, hour: int, firm: str | None) -> str:
    """One figure for a live page, which must outlast a failure to draw it."""
    try:
        return f'<img alt="{panel.title}" src="{panel.image(results, hour, firm)}" width="100%">'
    except Exception as error:
        return escape(f"{panel.title} cannot be drawn: {error!r}")


def page(results: Results, hour: int | str | None = None, firm: str | None = None) -> str:
    """The report. With no hour or firm chosen, each firm that withholds is drawn in its own hour."""
    if firm is not None and firm not in firms(results):
        raise InputError(unknown("firm", firm, firms(results)))
    period = period_at(results, hour, firm)
    own_hours = [(period, firm)]
    if hour is None and firm is None and (names := withholders(results)[:_MOST_FIRMS]):
        own_hours = [(telling_hour(results, name), name) for name in names]
    parts = [head(results.summary["scenario"]), account(results.summary)]
    for section, panels in sections(results).items():
        images = (
            f'<img alt="{panel.title}" src="{panel.image(results, *chosen)}">'
            for panel in panels
            for chosen in (own_hours if panel.draw is of_firm else [(period, firm)])
        )
        parts += [f'<h2>{section}</h2><div class="figures">', *images, "</div>"]
    return "\n".join([*parts, "</html>\n"])


def period_at(results: Results, hour: int | str | None, firm: str | None = None) -> int:
    """The period with that number, or that begins at a time such as `17:00` or `2020-08-26 17:00`.

    Where that leaves a choice, it is the most telling one, for the `firm` if there is one.
    """
    if hour is None:
        return telling_hour(results, firm)
    if not isinstance(hour, str) or re.fullmatch(r"-?[0-9]{1,9}", hour):
        if len(results.prices) and int(hour) not in set(results.prices.period):
            last = results.prices.period.max()
            raise InputError(f"the hours are 1 to {last}, so there is no hour {hour}")
        return int(hour)
    if not (written := re.fullmatch(r"(?:(\d{4}-\d\d-\d\d)[ T])?(\d?\d:\d\d)(?::00)?", hour)):
        raise InputError(
            f"'{hour}' is no hour: write a period's number, or a time as in 17:00 or 2020-08-26 17:00"
        )
    if (times := times_of(results)) is None:
        raise InputError(f"the scenario has no `start`, so give a period's number, and not {hour}")
    matches = times.str.startswith(written[1] or "") & (times.str[11:16] == written[2].zfill(5))
    if not matches.any():
        first, last = times.iloc[0][:16], times.iloc[-1][:16]
        raise InputError(
            f"no period begins at {hour}: the first begins at {first}, the last at {last}"
        )
    return telling_hour(results, firm, list(times.index[matches]))


def write_report(
    results: Results, file: str | Path, hour: int | str | None = None, firm: str | None = None
) -> None:
    """Write the page, over an earlier report but no other file.

    `hour` is that of the hourly figures: a period's number, or a time such as `"17:00"`. `firm` is the
    one whose offers are drawn.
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
    return f'<div class="table"><table>{row(grid.headers, "th")}{body}</table></div>'
