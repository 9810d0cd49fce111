"""What the terminal shows."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from nashgrid.sim.overview import overview
from nashgrid.sim.studies.study import Study
from nashgrid.sim.wording import meaning, periods

_MOST_LISTED = 8


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Table:
    """Text in the first `left` columns, and numbers in the rest."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        numeric = position >= left
        result.add_column(Text(header), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        result.add_row(*map(Text, row))
    return result


def show_summary(console: Console, summary: dict[str, Any]) -> None:
    """The short account of a run."""
    status, rounds = summary["status"], summary["rounds"]
    colour = (
        "green"
        if status in ("equilibrium", "mixed_equilibrium", "cleared", "completed")
        else "yellow"
    )
    played = "" if status == "cleared" else f" after {rounds} round{'s' * (rounds != 1)}"
    console.print(
        Text.assemble(
            f"{summary['scenario']}: ",
            (status, f"bold {colour}"),
            f"{played}, {summary['seconds']:.1f} s",
        )
    )
    console.print(meaning(summary), end="\n\n", soft_wrap=False)
    for grid in overview(summary):
        console.print(table(*grid), "")

    lines = sorted(summary["congested_lines"].items(), key=lambda item: -len(item[1]))
    _listed(console, "Congested lines", [f"{n} in {periods(when)}" for n, when in lines], "none")
    if summary["gap"] is not None:
        console.print(f"The commitment is within {summary['gap']:.4%} of the least stated cost.")
    if summary["burned_mwh"]:
        console.print(
            f"Warning: at prices of 0 or less, {summary['burned_mwh']:,.6g} MWh are charged as "
            "losses that the flows do not cause. See losses.csv."
        )
    agents = summary["agents"].items()
    _listed(console, "Broken limits", [f"{n}, {text}" for n, a in agents for text in a["breaches"]])


def show_study(console: Console, study: Study) -> None:
    """The paper's findings beside ours, and what had to be assumed."""
    rows = ([f.paper, f.ours, "yes" if f.agrees else "no"] for f in study.findings)
    findings = table(["The paper", "nashgrid", "Agrees"], rows, left=3)
    findings.show_lines, findings.box, findings.collapse_padding = True, box.HORIZONTALS, False
    console.print(
        Text(study.title, "bold"), "", findings, "", "Assumed, or done otherwise:", sep="\n"
    )
    for line in study.assumed:
        console.print(Padding(f"- {line}", (0, 0, 0, 2), expand=False))


def _listed(console: Console, title: str, items: list[str], otherwise: str = "") -> None:
    if items or otherwise:
        console.print(f"{title}:" + ("" if items else f" {otherwise}"))
    for item in items[:_MOST_LISTED]:
        console.print(f"  {item}")
    if len(items) > _MOST_LISTED:
        console.print(f"  and {len(items) - _MOST_LISTED} more, listed in summary.json")
