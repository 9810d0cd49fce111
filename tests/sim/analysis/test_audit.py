"""`audit`. Expected figures are worked out by hand, or planted by playing a game."""

from pathlib import Path

import pandas as pd
import pytest
from games import consumer, genco, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.sim import audit, run


def offering(name, cost, *offers, **keys):
    return unit(name, cost, offers=[{"mw": mw, "price": price} for mw, price in offers], **keys)


def town(mw, **keys):
    return consumer({"name": "D", "blocks": [{"mw": mw}], **keys})


def by_hand(second=((100, 70),), firm=None, **keys):
    own = [offering("G1", (100, 20), (100, 20)), offering("G2", (100, 30), *second)]
    rivals = [offering("R1", (100, 40), (100, 40)), offering("R2", (100, 55), (100, 55))]
    agents = [genco("firm", *own, **(firm or {})), genco("rival", *rivals), town(250)]
    return {"market": {"price_cap": 100}, "agents": agents} | keys


@pytest.mark.parametrize("hours", [1, 0.5])
def test_a_unit_offered_above_the_price_is_an_output_gap(hours):
    found = audit(by_hand(period_minutes=int(60 * hours)))
    firm, rival = found.firms.to_dict("records")
    amounts = {"output_gap_mwh": 100, "not_offered_mwh": 0, "buyers_cost": 250 * 15, "profit": 3500}
    amounts |= {"profit_at_cost": 3000, "failed_hours": 1, "conduct_mwh": 100}
    assert {key: firm[key] / hours for key in amounts} == approx(amounts)
    assert (firm["price_impact"], firm["lerner"]) == approx((15, 35 / 55))
    assert (firm["gain"], firm["gain_bound"]) == approx((1250 * hours,) * 2, abs=2)  # 150 MW at 55
    assert (rival["output_gap_mwh"], rival["price_impact"], rival["failed_hours"]) == (0, 0, 0)
    plants = found.plants.set_index("asset")
    assert plants.output_gap_mwh.to_dict() == {"G1": 0, "G2": 100 * hours, "R1": 0, "R2": 0}
    assert plants.profit_at_cost["G2"] == approx(1000 * hours)
    # At cost it earns 3,000 + 3,000 x cover more than the real 3,500, which passes 1,250 at 0.583.
    assert (firm["implied_cover_low"], firm["implied_cover_high"]) == (0, 0.58)
    assert firm["implied_cover_gain"] == approx(1250 * hours, abs=2)
    assert "No forward cover makes" in found.summary["sentences"][1]


def test_mw_that_were_never_offered_are_part_of_the_gap():
    firm = audit(by_hand([(10, 30), (30, 90)]), firms=["firm"]).firms.iloc[0]
    assert (firm.output_gap_mwh, firm.not_offered_mwh, firm.conduct_mwh) == (90, 60, 90)


@pytest.mark.parametrize(
    ("thresholds", "fails"),
    [
        ({"conduct": 1.3}, (True, True)),
        ({"conduct": 1.4}, (False, True)),  # 70 is 133% above 30
        ({"impact": 0.375}, (True, False)),  # and 55 is just that far above 40
        ({"margin": 15}, (True, False)),
        ({"margin": 40}, (False, False)),
    ],
)
def test_the_thresholds_decide_which_tests_fail(thresholds, fails):
    found = audit(by_hand(), firms=["firm"], implied_cover=False, **thresholds)
    assert tuple(found.periods.loc[0, ["fails_conduct", "fails_impact"]]) == fails
    assert found.firms.failed_hours[0] == all(fails)
    assert found.firms.implied_cover_low.isna().all()


def test_a_pocket_is_judged_at_its_own_price():
    """The peaker sells 10 MW at 90 that cost 40. That adds 0.99 to the average price."""
    agents = [
        genco("plain", unit("C", (2000, 20), bus="A")),
        genco("peaker", offering("P", (30, 40), (30, 90), bus="B")),
        consumer(
            *({"name": b, "bus": b, "blocks": [{"mw": mw}]} for b, mw in (("A", 990), ("B", 20)))
        ),
    ]
    line = {"from": "A", "to": "B", "reactance": 0.1, "limit": 10}
    found = audit({"network": {"lines": [line]}, "agents": agents})
    (hour,) = found.periods.itertuples()
    assert (hour.output_gap_mwh, hour.local_price_impact) == approx((20, 50))
    assert (hour.price_impact, hour.fails_impact) == (approx(1000 / 1010), True)
    assert hour.gain_bound == approx(10 * (1000 - 90), abs=1)
    assert "its real offers are not known (1: plain)" in found.summary["notes"][0]
    data = {"network": {"lines": [line]}, "agents": agents, "zones": "one", "redispatch": "cost"}
    zonal = audit(data)  # at the zone's price of 20, nothing of it would have paid
    assert zonal.firms.loc[0, ["output_gap_mwh", "buyers_cost"]].tolist() == [0, 0]
    assert any("Redispatch" in note for note in zonal.summary["notes"])


@pytest.mark.parametrize(("start_cost", "gap"), [(2400, 100), (2600, 0)])
def test_a_start_that_would_not_have_paid_is_no_gap(start_cost, gap):
    data = by_hand([])
    data["agents"][0]["units"][1]["commitment"] = {"start_cost": start_cost, "min_mw": 40}
    assert audit(data, firms=["firm"], implied_cover=False).firms.output_gap_mwh[0] == approx(gap)


def cournot(covers, **keys):
    firms = [
        genco(f"f{i}", unit(f"G{i}", (100, 10)), strategy="mpec", contract_cover=cover)
        for i, cover in enumerate(covers)
    ]
    line = {"name": "D", "demand": {"mw": [60, 45], "price": 50, "elasticity": -1, "steps": 200}}
    schedule = {"select": "high", "tolerance": 1e-4}
    agents = [*firms, consumer(line)]
    return {
        "periods": 2,
        "market": {"price_cap": 100},
        "schedule": schedule,
        "agents": agents,
    } | keys


def with_its_offers(data, folder):
    """A game's scenario without its covers, and with the offers in which play ended."""
    results = run(data)
    assert results.status == "equilibrium"
    results.offers.query("side == 'sell'").to_csv(file := folder / "played.csv", index=False)
    agents = [{k: v for k, v in a.items() if k != "contract_cover"} for a in data["agents"]]
    return data | {"agents": agents, "offers": {"csv": str(file)}}


def test_the_implied_cover_is_the_one_that_was_played(tmp_path):
    covers = {"f0": 0.2, "f1": 0.6}
    found = audit(with_its_offers(cournot(covers.values()), tmp_path))
    for name, own in found.summary["firms"].items():
        low, high = own["implied_cover_low"], own["implied_cover_high"]
        assert low <= covers[name] <= high and high - low < 0.15
        assert own["cover_explains"] and own["can_gain"]


@pytest.mark.slow
def test_the_implied_cover_on_a_congested_grid_with_two_workers(tmp_path):
    """A full line leaves `f0` to answer the demand line alone, beside the 10 MW that come in."""
    data = cournot(
        [0.4, 0.0], network={"lines": [{"from": "A", "to": "B", "reactance": 1, "limit": 10}]}
    )
    first, second, town = data["agents"]
    first["units"][0]["bus"] = town["loads"][0]["bus"] = "B"
    second["units"][0]["bus"], second["strategy"] = "A", "truthful"
    own = audit(with_its_offers(data, tmp_path), firms=["f0"], workers=2).summary["firms"]["f0"]
    assert 0.3 < own["implied_cover_low"] <= 0.4 <= own["implied_cover_high"] < 0.5


def test_a_stated_cover_counts_in_the_profit_and_not_in_the_implied_one():
    firm = audit(by_hand(firm={"contract_cover": 0.5}), firms=["firm"]).firms.iloc[0]
    assert firm.profit == approx(3500 - 100 * 15)
    assert (firm.implied_cover_low, firm.implied_cover_high) == (0, 0.58)


blocks = st.tuples(st.sampled_from([0, 40, 100]), st.sampled_from([20, 30, 40, 55, 100]))


@settings(max_examples=12)
@given(blocks, st.sampled_from([1, 1000]))
def test_the_figures_keep_their_order(second, scale):
    data = by_hand([second])
    for agent in data["agents"]:
        for asset in agent.get("units") or agent["loads"]:
            for block in (*asset["blocks"], *asset.get("offers", ())):
                block["mw"] *= scale
    firm = audit(data, firms=["firm"], implied_cover=False).firms.iloc[0]
    assert 0 <= firm.not_offered_mwh <= min(firm.output_gap_mwh, firm.conduct_mwh)
    assert firm.profit + firm.gain_bound == approx(4750 * scale, rel=1e-3)
    assert firm.profit_at_cost <= firm.profit + firm.gain <= firm.profit + firm.gain_bound


STORE = {"storage": [{"name": "S", "mw": 1, "mwh": 1}]}
REFUSED = [
    ({"market": {"price_cap": 100, "clearing": "commitment"}}, {}, "`clearing: commitment`"),
    ({"market": {"price_cap": 100, "costs": "opportunity"}}, {}, "`costs: opportunity`"),
    ({"market": {"price_cap": 100, "mitigation": {"offer_cap": 50}}}, {}, "`mitigation`"),
    ({"market": {"price_cap": 100, "reserves": [{"name": "spin", "mw": 1}]}}, {}, "`reserves`"),
    ({"periods": 2, "horizon": {"window": 1}, "firm": STORE}, {}, "`horizon`"),
    ({"firm": STORE}, {"firms": ["firm"]}, "'firm' cannot be audited, as .* storage"),
    ({}, {"firms": ["demand"]}, "selling firm"),
    ({}, {"conduct": -1}, "`conduct` must be 0 or more"),
    (
        {"agents": [genco("a", unit("G", (9, 1), offers_stand_for_costs=True)), town(5)]},
        {},
        "needs a firm with both costs.*its costs are not known",
    ),
]


@pytest.mark.parametrize(("keys", "options", "words"), REFUSED)
def test_what_cannot_be_audited_is_refused_by_name(keys, options, words):
    with pytest.raises(InputError, match=words):
        audit(by_hand(**keys), **options)


def test_the_page_lists_the_failed_hours_and_names_stay_text(tmp_path):
    data = by_hand(start="2025-03-01 17:00")
    data["agents"][0]["name"] = "=<b>firm"
    audit(data, tmp_path / "out")
    page = Path(tmp_path, "out", "report.html").read_text(encoding="utf-8")
    assert "2025-03-01 17:00" in page.partition("Hours that fail both tests")[2]
    assert "An outage or a wrong cost looks just like withholding" in page and "<b>" not in page
    assert pd.read_csv(tmp_path / "out" / "firms.csv").agent[0] == "'=<b>firm"
