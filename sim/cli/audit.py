"""What `audit` does on the command line."""

from pathlib import Path
from typing import Any

from nashgrid.sim import analysis
from nashgrid.sim.analysis.audited.wording import ranking
from nashgrid.sim.cli.analysis import progress_bars, show_findings


def audit(scenario: str, out: Path, options: dict[str, Any]) -> None:
    """Audit, and print the sentences and the firms."""
    with progress_bars() as report:
        summary = analysis.audit(scenario, out, on_progress=report, **options).summary
    show_findings(f"Audit of {summary['scenario']}", summary, [ranking(summary, wide=False)], out)
