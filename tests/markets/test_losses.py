"""HVDC links, losses and two-way bids."""

import numpy as np
import pytest
from games import consumer, genco, market, random_grid, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import least_cost

from nashgrid.agents import Mpec
from nashgrid.markets import InputError, Line
from nashgrid.markets.grid.branches import loss_at, segments
from nashgrid.scenarios import load_scenario
from nashgrid.sim import MarketModel, clear, run


def two_buses(section, price=10, load=99, **branch):
    branch = {"from": "A", "to": "B", "limit": 200, "losses": {"slope": 0.02}} | branch
    return market(
        genco("north", unit("N", (500, price), bus="A")),
        consumer({"name": "D", "bus": "B", "blocks": [{"mw": load}]}),
        network={section: [branch]},
    )


def lossy(seed, **owner):
    scenario, rng = random_grid(seed, **owner), np.random.default_rng(seed)
    for line in scenario["network"]["lines"][:3]:
        slope = round(rng.uniform(0.01, 0.05), 3)
        line["losses"] = [
            {"slope": slope, "intercept": -0.1},
            {"slope": 3 * slope, "intercept": -1},
        ]
    link = {"from": 1, "to": 3, "limit": 25, "losses": {"slope": 0.03, "intercept": 0.2}}
    scenario["network"]["links"] = [link]
    return scenario


@pytest.mark.parametrize(("section", "keys"), [("links", {}), ("lines", {"reactance": 0.1})])
def test_half_the_loss_is_charged_at_each_end(section, keys):
    # 100 MW at the middle lose 2: 101 leave A and 99 reach B.
    results = clear(two_buses(section, **keys))
    assert results.flows.mw.tolist() == pytest.approx([100])
    assert results.dispatch.mw.tolist() == pytest.approx([101, -99])
    assert results.prices.price.tolist() == pytest.approx([10, 10 * 101 / 99])
    assert results.summary["losses_mwh"] == results.losses.mw.sum() == pytest.approx(2)


def test_a_loss_is_never_below_zero():
    results = clear(two_buses("links", load=20, losses={"slope": 0.02, "intercept": -1}))
    assert (results.summary["losses_mwh"], results.prices.price.tolist()) == (0, [10, 10])


def test_energy_burned_at_a_negative_price_is_reported():
    scenario = two_buses("links", price=-10)
    scenario["market"]["price_floor"] = -50
    summary = clear(scenario).summary
    assert summary["burned_mwh"] > 1
    assert summary["losses_mwh"] - summary["burned_mwh"] == pytest.approx(2, abs=0.1)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_prices_are_finite_differences_of_cost(seed):
    model = MarketModel(lossy(seed, strategy="truthful"))
    cleared = model.operator.clear()
    offers = [offer for own in cleared.offers.values() for offer in own]
    cost = least_cost(model.network, offers)
    stated = sum(cleared.offers[name].price @ mw for name, mw in cleared.accepted.items())
    if cleared.prices.min() > 0:  # below that, the reference may burn without limit
        assert stated == pytest.approx(cost, abs=1e-5)
        for price, step in zip(cleared.prices[0], 1e-3 * np.eye(5), strict=True):
            below = (cost - least_cost(model.network, offers, -step)) / 1e-3
            above = (least_cost(model.network, offers, step) - cost) / 1e-3
            assert below - 1e-3 <= price <= above + 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_both_methods_agree_with_links_and_losses(seed):
    regions, kkt = (
        run(lossy(seed), {"owner": Mpec(method)}).agents.loc["owner"]
        for method in ("regions", "kkt")
    )
    assert max(regions.regret, kkt.regret) <= regions.allowance
    assert regions.profit + regions.regret == pytest.approx(kkt.profit + kkt.regret, abs=0.05)


def test_commitment_clears_with_losses():
    scenario = two_buses("links")
    scenario["market"]["clearing"] = "commitment"
    assert clear(scenario).prices.price.tolist() == pytest.approx([10, 10 * 101 / 99])


def test_a_two_way_bid_buys_below_its_price_and_sells_above():
    rival = {"name": "R", "blocks": [{"mw": 30, "price": 40, "side": "both"}]}
    scenario = market(
        genco("rival", rival),
        genco("seller", unit("S", (100, [20, 60, 20]))),
        consumer({"name": "D", "blocks": [{"mw": [50, 50, 90]}]}),
        periods=3,
    )
    results = clear(scenario)
    assert results.dispatch.query("agent == 'rival'").mw.tolist() == pytest.approx([-30, 30, -10])
    assert results.prices.price.tolist() == [20, 60, 40]
    assert results.agents.profit["rival"] == pytest.approx(1200)


def test_losses_need_a_limit():
    with pytest.raises(InputError, match=r"lines\[1\].losses: losses need a `limit`"):
        load_scenario(two_buses("lines", reactance=1, limit=None))


def resistive(section="lines", pieces=4, load=99, **branch):
    keys = {"reactance": 0.1} if section == "lines" else {}
    scenario = two_buses(section, load=load, **{"losses": [], "resistance": 0.02, **keys, **branch})
    scenario["network"]["loss_pieces"] = pieces
    return scenario


@pytest.mark.parametrize("section", ["lines", "links"])
@pytest.mark.parametrize(("flow", "loss", "slope"), [(75, 1.25, 0.03), (160, 5.2, 0.07)])
def test_a_resistance_is_cut_into_equal_chords(section, flow, loss, slope):
    # At 50, 100, 150 and 200 MW the loss is 0.5, 2, 4.5 and 8.
    results = clear(resistive(section, load=flow - loss / 2))
    assert results.flows.mw.tolist() == pytest.approx([flow])
    assert results.summary["losses_mwh"] == pytest.approx(loss)
    assert results.prices.price.tolist() == pytest.approx([10, 10 * (2 + slope) / (2 - slope)])


def test_a_resistance_with_no_pieces_loses_nothing_and_gets_a_note():
    summary = clear(resistive(pieces=None)).summary
    assert summary["losses_mwh"] == 0
    assert "loss_pieces" in summary["notes"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"limit": None}, r"lines\[1\].resistance: losses need a `limit`"),
        ({"resistance": 2}, "not in ohms"),
        ({"resistance": 0}, "loss_pieces: no line or link has a `resistance`"),
    ],
)
def test_pieces_that_cannot_be_cut_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(resistive(**keys))


def test_a_tables_resistances_count_once_a_change_asks_for_pieces(tmp_path):
    (tmp_path / "lines.csv").write_text("from,to,reactance,limit,resistance\nA,B,0.1,200,0.02\n")
    scenario = resistive() | {"network": {"lines": {"csv": str(tmp_path / "lines.csv")}}}
    assert run(scenario).summary["losses_mwh"] == 0
    lost = run(scenario, changes={"network.loss_pieces": 4}).summary["losses_mwh"]
    assert lost == pytest.approx(2)


CASE = """mpc.version = '2';
mpc.baseMVA = 200;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 99 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 0 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 500 0];
mpc.branch = [1 2 0.04 0.1 0 200 0 0 0 0 1 -360 360; 2 3 0.04 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0];
"""


def test_a_matpower_case_has_losses_on_its_own_base(tmp_path):
    (case := tmp_path / "case.m").write_text(CASE)
    assert clear({"matpower": str(case)}).summary["losses_mwh"] == 0
    summary = clear({"matpower": str(case), "network": {"loss_pieces": 4}}).summary
    assert summary["losses_mwh"] == pytest.approx(2)  # 0.04 x 100² / 200
    assert any("get no losses" in note and "2-3" in note for note in summary["notes"])
    agents = [genco("north", unit("N", (500, 10), bus=1))]
    agents += [consumer({"name": "D", "bus": 2, "blocks": [{"mw": 99}]})]
    alone = market(*agents, network={"file": str(case), "loss_pieces": 4})
    assert clear(alone).summary["losses_mwh"] == pytest.approx(2)


def test_a_pypsa_network_has_losses_from_its_ohms(tmp_path):
    files = {
        "network": "name\ngrid",
        "buses": "name,v_nom\nA,100\nB,100",
        "lines": "name,bus0,bus1,x,r,s_nom\nAB,A,B,10,2,200",
        "generators": "name,bus,p_nom,marginal_cost\nN,A,500,10",
        "loads": "name,bus,p_set\nD,B,99",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text + "\n")
    summary = clear({"pypsa": str(tmp_path), "network": {"loss_pieces": 4}}).summary
    assert summary["losses_mwh"] == pytest.approx(2)  # 2 ohms x (100 MW / 100 kV)²


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(-40, 5)), min_size=1, max_size=6))
def test_the_segments_of_a_loss_add_up_to_it(pieces):
    line = Line("l", "A", "B", 0.1, 100.0, losses=tuple((a / 10, float(b)) for a, b in pieces))
    widths, slopes = segments(line, 100.0)
    flows = np.linspace(0, 100, 41)
    used = np.clip(flows[:, None] - (widths.cumsum() - widths), 0, widths)
    assert used @ slopes + loss_at(line, np.zeros(())) == pytest.approx(loss_at(line, flows))
    assert (np.diff(slopes) > 0).all() and (widths > 0).all()
