"""The scenario as a result folder holds it."""

from __future__ import annotations

from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import pandas as pd

from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.scenario import long_series_apart, yaml_text

SCENARIO, SERIES = "scenario.yaml", "scenario-series.parquet"


@dataclass(frozen=True)
class ScenarioFiles:
    """Those of a scenario, or of a folder of Parquet results. A call gives one whole file."""

    source: Scenario | Path

    def __call__(self) -> str:
        return load_scenario(self.source).to_yaml()

    def packed(self) -> dict[str, bytes]:
        """The scenario with its long series in a Parquet file beside it, which is far smaller."""
        data, series = long_series_apart(
            load_scenario(self.source).to_dict(), lambda name: {"parquet": SERIES, "column": name}
        )
        files = {SCENARIO: yaml_text(data).encode()}
        if series:
            pd.DataFrame(series).to_parquet(content := BytesIO(), compression="zstd")
            files[SERIES] = content.getvalue()
        return files
