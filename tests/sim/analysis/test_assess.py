"""`assess`, against hand calculations and brute force."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from games import consumer, genco, market, random_grid, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.markets import InputError, SolverError
from nashgrid.sim import assess, clear, run
from nashgrid.sim.analysis import deviation

COLUMNS = [
    *("agent", "capacity_mw", "share", "min_rsi", "pivotal_mwh", "gain", "gain_bound"),
    *("price_rise", "buyers_cost", "withheld_mwh", "lerner"),
    *("pivotal_hours", "pivotal_share", "low_rsi_hours", "low_rsi_share"),
]


def pocket(load=200, periods=1, name="c", **keys):
    """Load behind a line that is too thin for it, where only the smallest firm can serve the rest."""
    return market(
        genco("a", unit("A1", (300, 12), bus="A")),
        genco("b", unit("B1", (300, 18), bus="A"), strategy="markup"),
        genco(name, unit("C1", (150, 40), bus="B"), **keys),
        consumer({"name": "D", "bus": "B", "blocks": [{"mw": load}]}),
        network={"lines": [{"name": "tie", "from": "A", "to": "B", "reactance": 1, "limit": 110}]},
        cap=500,
        tick=0.01,
        periods=periods,
    )


def one_firm(**keys):
    """100 MW at 10 and 50 at 30, against 60 at 20 and 200 at 50, for 150 MW of load."""
    return market(
        genco("big", unit("base", (100, 10)), unit("peak", (50, 30)), **keys),
        genco("rest", unit("R", (60, 20), (200, 50))),
        consumer({"name": "D", "blocks": [{"mw": 150}]}),
    )


def firms(scenario, **options):
    return assess(scenario, **options).firms.set_index("agent")


def test_the_grid_makes_the_smallest_firm_pivotal():
    found = assess(pocket())
    table = found.firms.set_index("agent")
    assert list(found.firms.columns) == COLUMNS
    assert found.summary["hhi"] == approx(3600)
    assert table.loc["c", :"pivotal_mwh"].tolist() == approx([150, 0.2, 3, 90])
    assert 41_400 - 0.01 * 90 - 1e-3 <= table.gain["c"] <= table.gain_bound["c"] <= 41_401
    assert table.loc["c", "price_rise":"lerner"].tolist() == approx(
        [460, 92_000, 0, 0.92], 1e-4, 1e-2
    )
    assert table.gain.to_dict() == approx({"c": 41_400, "a": 110 * (18 - 12), "b": 0}, abs=1.2)
    assert found.pivotal_lines.to_numpy().tolist() == [[1, "c", "tie", approx(90), approx(90)]]
    assert "over 1.1 would pass c, a, though" in " ".join(found.summary["sentences"])
    assert found.summary["firms"]["c"]["screens_passed"] == ["rsi"]  # 20% is not under 20%


def test_periods_add_up_and_name_the_hours_that_matter():
    found = assess(pocket([100, 200, 250], periods=3))
    own = found.periods.query("agent == 'c'")
    assert own.pivotal_mwh.tolist() == approx([0, 90, 140])
    assert own.gain.tolist() == approx([0, 90 * 460, 140 * 460], abs=1.5)
    assert own.rsi.tolist() == approx([6, 3, 2.4])
    assert found.firms.gain_bound[0] == approx(own.gain_bound.sum())
    assert found.firms.price_rise[0] == approx(460 * 450 / 550, abs=0.02)


def test_hours_are_counted_in_which_a_firm_is_pivotal_or_has_a_low_rsi():
    """The rest have 260 MW. An RSI of just 1.1 is not under 1.1."""
    scenario = one_firm() | {"periods": 4, "period_minutes": 30}
    scenario["agents"][-1]["loads"][0]["blocks"] = [{"mw": [100, 260 / 1.1, 250, 270]}]
    found = assess(scenario, firms=["big"])
    assert found.firms.loc[0, "pivotal_hours":].tolist() == approx([0.5, 0.25, 1, 0.5])
    assert "under 1.1 for big in 1 hour (50%)" in " ".join(found.summary["sentences"])


def test_a_fringe_is_left_out_of_the_ranking_the_hhi_and_pivotal_mitigation():
    found = assess(scenario := pocket(fringe=True))
    assert found.firms.set_index("agent").share.to_dict() == approx({"a": 0.4, "b": 0.4})
    assert found.summary["hhi"] == approx(2 * 40**2)
    assert firms(scenario, firms=["c"]).pivotal_mwh["c"] == approx(90)

    def price(**keys):
        """Without `own` and its largest rival, 100 MW are left for 120. With a fringe, 150 are."""
        scenario = market(
            genco("own", unit("G", (100, 10)), strategy="mpec"),
            genco("other", unit("O", (100, 10))),
            genco("many", unit("M", (150, 60)), **keys),
            consumer({"name": "D", "blocks": [{"mw": 120}]}),
        )
        rule = {"cost_plus": 0, "applies_to": "pivotal", "pivotal_suppliers": 2}
        return run(scenario, changes={"market.mitigation": rule}).summary["average_price"]

    assert price() == approx(10, abs=0.01)
    assert price(fringe=True) == approx(60, abs=0.01)


def test_energy_and_money_follow_the_length_of_a_period():
    found = assess(pocket() | {"period_minutes": 15, "start": "2024-01-01 17:00"}, firms=["c"])
    own = found.firms.loc[0, ["capacity_mw", "pivotal_mwh", "gain", "gain_bound", "buyers_cost"]]
    assert own.tolist() == approx([150, 90 / 4, 41_400 / 4, 41_400 / 4, 92_000 / 4], rel=1e-4)
    assert found.periods.time.tolist() == ["2024-01-01 17:00:00"]


def test_withholding_is_found_by_unit():
    found = assess(one_firm(), firms=["big"])
    [row] = found.firms.itertuples()
    assert (row.gain, row.price_rise) == approx((90 * 40 - 100 * 10, 30), abs=0.2)
    assert (row.withheld_mwh, row.lerner) == approx((10, 0.8), abs=1e-2)
    assert found.withheld.set_index("asset").withheld_mwh.to_dict() == approx(
        {"base": 10}, abs=1e-2
    )


def test_load_that_is_short_anyway_or_has_a_price_makes_nobody_pivotal():
    scenario = pocket(300)
    scenario["agents"][-1]["loads"][0]["blocks"].append({"mw": 50, "price": 400})
    assert firms(scenario).pivotal_mwh.to_dict() == approx({"a": 0, "b": 0, "c": 150})


def test_a_link_can_make_a_firm_pivotal_and_a_lack_of_plant_names_no_line():
    scenario = pocket() | {
        "network": {"links": [{"name": "dc", "from": "A", "to": "B", "limit": 110}]}
    }
    assert assess(scenario).pivotal_lines.line.tolist() == ["dc"]
    scenario = pocket(700)
    scenario["network"]["lines"][0]["limit"] = 1000
    found = assess(scenario)
    assert found.firms.set_index("agent").pivotal_mwh.to_dict() == approx(
        {"a": 250, "b": 250, "c": 100}
    )
    assert found.pivotal_lines.empty


def test_beliefs_and_risk_do_not_change_what_a_firm_can_really_gain():
    beliefs = {"rival_prices": [{"factor": f, "probability": 0.5} for f in (0.5, 2)]}
    wary = one_firm(strategy="mpec", beliefs=beliefs, risk={"beta": 1})
    assert firms(wary).gain["big"] == approx(2600, abs=0.2)


def test_contracts_and_mitigation_take_the_gain_away():
    sold = pocket(contracts=[{"mw": 60, "price": 40, "bus": "B"}])
    assert firms(sold).gain["c"] == approx((90 - 60) * 460, abs=1)
    capped = pocket()
    capped["market"]["mitigation"] = {"offer_cap": 75, "applies_to": "pivotal"}
    table = firms(capped)
    assert table.loc["c", ["gain", "gain_bound"]].tolist() == approx([90 * 35] * 2, abs=1.6)


def test_a_store_gains_by_spreading_less():
    """At cost it moves 50 MWh, and levels prices. It earns most by moving just under 30."""
    store = {"name": "cell", "mw": 50, "mwh": 50, "efficiency": 1}
    scenario = market(
        {"name": "store", "kind": "genco", "storage": [store]},
        genco("rest", unit("R", (100, 10), (100, 50))),
        consumer({"name": "D", "blocks": [{"mw": [20, 130]}]}),
        periods=2,
    )
    row = firms(scenario, firms=["store"]).loc["store"]
    assert (row.gain, row.gain_bound) == approx((30 * 40, 30 * 40), abs=0.5)
    assert (row.capacity_mw, row.min_rsi, row.pivotal_mwh) == approx((50, 200 / 130, 0))


def test_under_commitment_the_gain_is_over_markups():
    scenario = one_firm()
    scenario["market"]["clearing"] = "commitment"
    scenario["agents"][-1]["loads"][0]["blocks"] = [{"mw": 170}]
    found = assess(scenario, firms=["big"])
    assert "markup" in found.summary["bound_over"]
    assert found.firms.gain[0] == approx(110 * (49.8 - 30))  # its peaker asks 1.66 times its cost


@settings(max_examples=8)
@given(
    st.lists(
        st.tuples(st.sampled_from([20, 40]), st.sampled_from([10, 10, 30])), min_size=4, max_size=4
    ),
    st.sampled_from([40, 60, 80]),
)
def test_no_really_cleared_offer_beats_a_bound_among_ties(blocks, load):
    def cleared(own):
        return market(
            genco("own", *(unit(f"G{i}", block) for i, block in enumerate(own))),
            genco("rest", unit("R", *sorted(blocks[2:], key=lambda b: b[1]))),
            consumer({"name": "D", "blocks": [{"mw": load}]}),
        )

    def profit(prices):
        results = clear(cleared([(mw, p) for (mw, _), p in zip(blocks, prices, strict=False)]))
        output = results.dispatch.query("agent == 'own'").mw.to_numpy()
        return output @ (results.prices.price[0] - np.array([cost for _, cost in blocks[:2]]))

    row = firms(cleared(blocks[:2]), firms=["own"]).loc["own"]
    best = max(map(profit, itertools.product([0, 29.999, 200], repeat=2)))
    gain = best - profit([cost for _, cost in blocks[:2]])
    assert gain <= row.gain_bound + 1e-6
    assert gain - 0.1 <= row.gain <= row.gain_bound
    assert row.pivotal_mwh == approx(max(load - blocks[2][0] - blocks[3][0], 0))


def test_a_proof_that_fails_leaves_the_gain_and_claims_nothing(monkeypatch):
    def fail(task):
        raise SolverError("no answer")

    monkeypatch.setattr(Optimiser, "bound", lambda self: np.inf)
    monkeypatch.setattr(deviation, "prove", fail)
    found = assess(pocket())
    assert found.firms.gain[0] == approx(41_400, abs=1)
    assert np.isinf(found.firms.gain_bound).all()
    assert "The proof is not finished for c, a, b" in found.summary["sentences"][-1]


def test_stopped_work_goes_on_from_what_was_kept(tmp_path, monkeypatch):
    def stop(what, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assess(pocket(), tmp_path, on_progress=stop)
    searched, search = [], deviation.search
    monkeypatch.setattr(deviation, "search", lambda t: searched.append(t["agent"]) or search(t))
    assert firms(pocket(), out=tmp_path).gain["a"] == approx(660, abs=1.2)
    assert searched == ["c"]
    assert firms(pocket(150), out=tmp_path).pivotal_mwh["c"] == approx(40)


@pytest.mark.slow
def test_processes_and_a_cluster_give_what_one_process_does():
    distributed = pytest.importorskip("distributed")
    scenario = random_grid(3, owner_buses=1, periods=2)
    alone = assess(scenario, workers=1).periods
    pd.testing.assert_frame_equal(assess(scenario, workers=2).periods, alone)
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 2}
    with distributed.LocalCluster(dashboard_address=None, **options) as cluster:
        found = assess(scenario, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(found.periods, alone)


def test_the_command_writes_a_folder_in_which_names_stay_text(nashgrid):
    name = "=<script>$x$[/b]"
    Path("m.yaml").write_text(json.dumps(pocket(name=name)))
    assert f"{name} is pivotal: 90 MWh" in nashgrid("assess", "m.yaml", "--out", "out")
    assert pd.read_csv("out/firms.csv").agent[0] == f"'{name}"
    assert json.loads(Path("out/summary.json").read_text())["hhi"] == approx(3600)
    page = Path("out/report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page and page.count("<img") == 2
    assert "Known: a, b, =" in nashgrid("assess", "m.yaml", "--firm", "z", code=2)


def test_it_does_not_overwrite_the_results_of_a_run(tmp_path):
    clear(pocket()).save(tmp_path)
    with pytest.raises(InputError, match="would be overwritten"):
        assess(tmp_path, tmp_path)
