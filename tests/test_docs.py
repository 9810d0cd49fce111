"""The Python and the scenarios in the docs run as written."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from nashgrid.sim import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    exec("\n".join(blocks(page, "python")), names)
    assert names["results"].summary["rounds"] >= 1


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "yaml")], ids=lambda p: p.name)
def test_scenario_examples_settle(page, tmp_path):
    for text in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
        assert run(tmp_path / "example.yaml").status in ("equilibrium", "cleared", "completed")


def test_the_tutorials_commands_give_its_figures(nashgrid):
    page = ROOT / "docs" / "tutorial.md"
    Path("town.yaml").write_text(blocks(page, "yaml")[0])
    for command in "".join(blocks(page, "sh")).splitlines():
        if "serve" not in command:
            nashgrid(*shlex.split(command, comments=True)[1:])
    table = pd.read_csv("lines/sweep.csv")
    assert table.query("agent == 'hydro'").profit.round().tolist() == [800, 1600, 2400]


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
