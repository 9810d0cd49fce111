"""The studies: their verdicts, and their quick forms against figures from outside nashgrid."""

import ast
import json
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from nashgrid.sim import run_study, studies
from nashgrid.sim.cli.arguments import app
from nashgrid.sim.studies.verdicts import Explanation, Finding, on_claim, on_effect, on_figures


@pytest.mark.parametrize(
    ("verdict", "expected"),
    [
        (on_effect(-0.04, [-0.15]), "same direction"),
        (on_effect(0.26, [0.005]), "same direction"),
        (on_effect(0.26, [0.25, 0.27]), "reproduced"),
        (on_effect(0.26, [0.25, 0]), "differs"),
        (on_effect(0.4, [0.9], at_least=True), "reproduced"),
        (on_effect(0.4, [0.39, 0.9], at_least=True), "same direction"),
        (on_figures([100], [80]), "differs"),
        (on_claim([True, False]), "differs"),
    ],
)
def test_only_a_figure_of_the_same_size_agrees(verdict, expected):
    _, _, agrees = Finding("theirs", "ours", verdict)
    assert (verdict, agrees) == (expected, expected == "reproduced")


def test_an_explanation_with_no_experiment_is_a_guess():
    assert Explanation("why", supported=True).outcome == "a guess"


def test_experiments_use_only_public_names():
    layers = [
        import_module(f"nashgrid.{name}") for name in ("agents", "markets", "scenarios", "sim")
    ]
    public = {name for layer in layers for name in layer.__all__}
    for path in Path(studies.__file__).parent.rglob("*.py"):
        if path.stem in ("experiments", "variants", "iteration", "paper"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                module = node.module if isinstance(node, ast.ImportFrom) else ""
                if module.startswith("nashgrid") and "studies" not in module:
                    assert {alias.name for alias in node.names} <= public, path


def quick(name):
    study = run_study(name, quick=True)
    assert [check.statement for check in study.checks if not check.holds] == []
    return study


def verdict(study, words):
    (found,) = (finding.verdict for finding in study.findings if words in finding.paper)
    return found


@pytest.mark.slow
def test_the_aggregator_from_the_command_line(tmp_path):
    done = CliRunner().invoke(app, ["study", "ireta", "--quick", "--out", str(tmp_path)])
    assert done.exit_code == 0
    index = json.loads((tmp_path / "study.json").read_text())
    assert all(f["agrees"] == (f["verdict"] == "reproduced") for f in index["findings"])
    assert all(check["holds"] for check in index["checks"])
    assert all((tmp_path / name).stat().st_size for name in index["files"])
    cases = pd.read_csv(tmp_path / "cases.csv").set_index(["setting", "case"]).loc["constant load"]
    alone = cases.loc["no trade"]  # all outages with no grid give 128,717 MWh a year
    assert abs(alone.eens_all_states_mwh - 3 * 128_717 / 8760) < 3 * alone.eens_all_states_error_mwh
    assert cases.breaches[["no faults", "weighted faults"]].tolist() == [1, 0]
    assert cases.eens_all_states_mwh["all states"] < cases.eens_all_states_mwh["weighted faults"]


@pytest.mark.slow
def test_the_nonconvex_genco():
    study = quick("nonconvex")
    best, no_load, convex, _ = study.tables["methods"].itertuples()
    assert (best.markup, best.profit, best.profit_at_cost) == approx(
        (1.2030, 427_648, 330_684), rel=1e-5
    )
    assert no_load.profit / no_load.profit_at_cost == approx(1.0524, abs=3e-4)  # the paper's
    assert convex.markup == approx(1.1904, abs=2e-4)  # the paper's
    printed = study.tables["printed"].set_index("markup").loc[[1.1704, 1.1904, 1.2030, 1.2154]]
    assert printed.profit.tolist() == approx(printed.paper_profit.tolist(), rel=7e-4)
    solves = study.tables["penalties"].set_index("penalty")
    assert solves.solved.all()
    assert solves.markup[100_000] == approx(1.2879, abs=3e-4)  # the paper's
    assert solves.estimated_profit[100_000] == approx(335_921, rel=1e-3)  # the paper's
    assert verdict(study, "program at W = 100,000") == "reproduced"
    assert verdict(study, "program at W = 1,000 ") == "differs"
    assert (
        verdict(study, "its pick of")
        == verdict(study, "each row")
        == "the paper contradicts itself"
    )


@pytest.mark.slow
def test_reserve_trading():
    study = quick("reserve-trading")
    buyers = study.tables["auctions"].query("strategy == 'linear_bne' and side == 'buy'")
    assert (buyers.regret / buyers.expected_gain).between(0.51, 0.66).all()
    assert verdict(study, "linear rules") == "differs"
    savings = study.tables["savings"].set_index("setting")
    assert savings.curtailment_saved["built-in"] == approx(0, abs=1e-6)
    # A MW of down reserve bought lets one more MWh of wind out, which saves 100.
    down = study.tables["trades"].query("setting == 'wind x 1.5' and direction == 'down'").mw.sum()
    assert savings.curtailment_saved["wind x 1.5"] == approx(100 * down, rel=1e-3)
    again = study.tables["committing_again"].iloc[0]
    assert again["no trading"] == approx(savings["no trading"]["built-in"])
    assert again["central"] <= again["central, traded room"] + 1 <= again["trading"] + 2
    assert study.explanations[-1].outcome == "refuted"


@pytest.mark.slow
def test_virtual_bidding():
    study = quick("virtual-bidding")
    cases = study.tables["cases"].query("system == '14-bus' and case == 'Case 2: strategic'")
    assert cases.profit.tolist() == approx([46_812.96] * 2, abs=7)  # a tick on each MWh
    assert {verdict(study, f"hours {span}") for span in ("1-10", "11-14", "15-24")} == {
        "reproduced"
    }


@pytest.mark.slow
def test_the_virtual_power_plant():
    study = quick("vpp")
    hours = study.tables["hourly"].query("case == 'sole price maker'")
    # R6 alone runs: 155 MW, which cost 1,615.4875 an hour by the paper's Table 1.
    genco = study.tables["cases"].set_index("case").genco_profit["sole price maker"]
    assert genco == approx((155 * hours.price - 1615.4875).sum(), abs=1)
    assert hours.price.max() == approx(19.2, abs=0.011)  # the paper's highest price
    assert verdict(study, "Weights of 2 to 1") == "the paper contradicts itself"
    assert verdict(study, "By its iteration") == "differs"
