"""What `assess` and `compare` do on the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import progress as bars
from rich.text import Text

from nashgrid.markets import InputError
from nashgrid.sim import analysis
from nashgrid.sim.analysis.assessed.wording import ranking
from nashgrid.sim.analysis.backtested import wording as of_backtest
from nashgrid.sim.analysis.backtested.ranges import parse_ranges
from nashgrid.sim.analysis.compared.remedy.wording import remedy_grid
from nashgrid.sim.analysis.compared.wording import grid, grid_by_setting
from nashgrid.sim.analysis.jobs import Progress
from nashgrid.sim.cli.commands import output, progress
from nashgrid.sim.cli.tables import table
from nashgrid.sim.report.overview import Grid
from nashgrid.sim.results.results import REPORT
from nashgrid.sim.sweeps.arguments import parse_values

_MOST_FIRMS = 4  # whose profits a comparison prints; its page and its table have all


def backtest(scenario: str, fit: list[str], out: Path, options: dict[str, Any]) -> None:
    """Back-test, and print the sentences and the errors."""
    with progress_bars() as report:
        found = analysis.backtest(scenario, out, parse_ranges(fit), on_progress=report, **options)
    summary = found.summary
    show_findings(f"Back-test of {summary['scenario']}", summary, [of_backtest.grid(summary)], out)


def assess(scenario: str, out: Path, options: dict[str, Any]) -> None:
    """Assess, and print the sentences and the ranking."""
    with progress_bars() as report:
        found = analysis.assess(scenario, out, on_progress=report, **options)
    summary = found.summary
    title = f"Market power in {summary['scenario']}: HHI {summary['hhi']:,.0f}"
    show_findings(title, summary, [ranking(summary, wide=False)], out)


def compare(
    before: str,
    after: str | None,
    settings: list[str],
    both: list[str],
    out: Path,
    options: dict[str, Any],
) -> None:
    """Compare, with a line for each market as it ends, and print the sentences and the tables."""
    changes = {}
    for path, values in parse_values(settings).items():
        if len(values) != 1:
            raise InputError(
                f"--set {path}: give one value. --both tries several on both sides, and "
                "`nashgrid sweep` on one market"
            )
        changes[path] = values[0]
    if stray := [
        key for key in ("within", "tries") if key in options and not options["find_remedy"]
    ]:
        raise InputError(f"--{stray[0]} is an option of --find-remedy")
    options |= {"changes": changes, "both": parse_values(both, "--both"), "on_case": progress.print}
    with progress_bars() as report:
        found = analysis.compare(before, after, out=out, on_progress=report, **options)
    summary = found.summary
    if "settings" in summary:
        grids = [grid_by_setting(found.changes)]
    else:
        grids = [grid(found.changes, _MOST_FIRMS, summary["parties"])]
    if len(found.tables.get("remedies", ())):
        grids.append(remedy_grid(found.remedies))
    show_findings(summary["title"], summary, grids, out)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage of the work."""
    columns = *bars.Progress.get_default_columns(), bars.MofNCompleteColumn()
    with bars.Progress(*columns, console=progress) as shown:
        stages: dict[str, bars.TaskID] = {}

        def report(what: str, done: int, total: int) -> None:
            if what not in stages:
                stages[what] = shown.add_task(what)
            shown.update(stages[what], completed=done, total=total)

        yield report


def show_findings(title: str, summary: dict[str, Any], grids: list[Grid], out: Path) -> None:
    """Print the sentences, some tables and the notes."""
    output.print(
        Text(f"{title}, {summary['seconds']:.1f} s", "bold"), *summary["sentences"], sep="\n"
    )
    for figures in grids:
        output.print("", table(*figures), sep="\n")
    output.print()
    for note in summary["notes"]:
        output.print(f"Note: {note}")
    output.print(f"The page is {out / REPORT}, beside the tables.", soft_wrap=True)
