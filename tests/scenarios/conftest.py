import pytest

from nashgrid.scenarios import load_scenario

DEMAND = "{name: town, kind: consumer, loads: [{name: D, blocks: [{mw: 170}]}]}"


@pytest.fixture
def load(tmp_path):
    """Load a scenario's text, beside a CSV file for each keyword. `DEMAND` is a town of 170 MW."""

    def write_and_load(text, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        (tmp_path / "s.yaml").write_text(text.replace("DEMAND", DEMAND), encoding="utf-8")
        return load_scenario(tmp_path / "s.yaml")

    return write_and_load
