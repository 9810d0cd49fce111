"""What a study produces."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from nashgrid.sim.results.folder import refuse_overwriting, write_folder
from nashgrid.sim.results.tables import csv_bytes
from nashgrid.sim.studies.verdicts import Check, Explanation, Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Announce = Callable[[str], None]
Tables = dict[str, pd.DataFrame]
_INDEX = "study.json"


@dataclass
class Study:
    """What it found, the inputs that the paper does not give, and tables and figures by name.

    In the short form, `quick` says what was left out.
    """

    title: str
    assumed: list[str]
    findings: list[Finding] = field(default_factory=list)
    tables: Tables = field(default_factory=dict)
    figures: dict[str, "Figure"] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    explanations: list[Explanation] = field(default_factory=list)
    quick: str | None = None

    def save(self, folder: str | Path) -> None:
        """Write CSV and PNG files, and the findings. They replace an earlier study and nothing else."""
        from nashgrid.sim.report.plotting import png  # Matplotlib is slow to import

        files = {f"{name}.csv": csv_bytes(table) for name, table in self.tables.items()}
        files |= {f"{name}.png": png(figure) for name, figure in self.figures.items()}
        index = {
            "title": self.title,
            "quick": self.quick,
            "findings": [
                {"paper": f.paper, "ours": f.ours, "verdict": f.verdict, "agrees": f.agrees}
                for f in self.findings
            ],
            "checks": [{"statement": c.statement, "holds": bool(c.holds)} for c in self.checks],
            "explanations": [
                {"claim": e.claim, "experiment": e.experiment, "outcome": e.outcome}
                for e in self.explanations
            ],
            "assumed": self.assumed,
            "files": list(files),
        }
        files[_INDEX] = json.dumps(index, indent=2).encode()
        earlier = _earlier_files(Path(folder))
        refuse_overwriting(Path(folder), files, earlier)
        write_folder(Path(folder), files, earlier)


def _earlier_files(folder: Path) -> list[str]:
    try:
        names = json.loads((folder / _INDEX).read_bytes())["files"]
        return [_INDEX, *(Path(name).name for name in names)]
    except (OSError, ValueError, LookupError, TypeError):
        return []
