"""What the terminal shows."""

from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from nashgrid.sim.cli.tables import table
from nashgrid.sim.report.overview import overview, range_grid, remarks
from nashgrid.sim.report.price_range import on_the_range, price_line
from nashgrid.sim.report.wording import SETTLED, headline, meaning
from nashgrid.sim.studies.study import Study


def show_summary(console: Console, summary: dict[str, Any]) -> None:
    """The short account of a run."""
    colour = "green" if summary["status"] in SETTLED else "yellow"
    console.print(Text(headline(summary), f"bold {colour}"), soft_wrap=True)
    for warning in summary.get("warnings", ()):
        console.print(Text(f"Warning: {warning}", "yellow"))
    console.print(meaning(summary), end="\n\n")
    for grid in overview(summary):
        console.print(table(*grid), "")
    for remark in remarks(summary):
        console.print(remark)


def show_range(console: Console, summary: dict[str, Any]) -> None:
    """The range of equilibria, after the run's own account."""
    console.print("", table(*range_grid(summary)), "")
    for sentence in on_the_range(summary):
        console.print(sentence)
    console.print(Text(price_line(summary), "bold"), soft_wrap=True)


def show_study(console: Console, study: Study) -> None:
    """The paper's findings beside ours, why they differ, the checks, and what had to be assumed."""
    rows = ([f.paper, f.ours, f.verdict] for f in study.findings)
    findings = table(["The paper", "nashgrid", "Verdict"], rows, left=3)
    findings.show_lines, findings.box, findings.collapse_padding = True, box.HORIZONTALS, False
    console.print(Text(study.title, "bold"))
    if study.quick:
        console.print(
            Text(f"The quick form, whose verdicts may not be the full study's. {study.quick}")
        )
    console.print("", findings, sep="\n")
    for heading, lines in {
        "Explanations": [
            f"{e.outcome.capitalize()}: {e.claim} {e.experiment or ''}" for e in study.explanations
        ],
        "Checks, which hold by construction": [
            f"{'Holds' if c.holds else 'FAILS'}: {c.statement}" for c in study.checks
        ],
        "Assumed, or done otherwise": study.assumed,
    }.items():
        console.print(f"\n{heading}:")
        for line in lines:
            console.print(Padding(Text(f"- {line}"), (0, 0, 0, 2), expand=False))
