"""Tables of real offers, in each layout. Every expected figure is worked out by hand."""

from pathlib import Path

import pytest
from games import consumer, genco, unit
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import MarketModel, assess, clear, compare, run

REAL = "period,unit,mw,price\n1,G1,100,20\n1,G2,100,70\n1,R1,100,40\n1,R2,100,55\n"
TIMED = {"start": "2025-03-01 00:00", "periods": 2}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scenario(text, *agents, load=250, offers=None, **keys):
    Path("real.csv").write_text(text)
    town = consumer({"name": "D", "blocks": [{"mw": load}]})
    section = {"csv": "real.csv", **(offers or {})}
    return {"market": {"price_cap": 100}, "offers": section, "agents": [*agents, town], **keys}


def with_costs(text=REAL, offers=None, **firm):
    own = genco("firm", unit("G1", (100, 20)), unit("G2", (100, 30)), **firm)
    rival = genco("rival", unit("R1", (100, 40)), unit("R2", (100, 55)))
    return scenario(text, own, rival, offers=offers)


def stack(data, name="G"):
    """The period, MW and price of each offer that a unit replays."""
    moves = MarketModel(data).energy_game.moves.values()
    found = [o for own in moves for o in own if o.asset == name]
    return sorted((o.period, round(o.mw if o.side == "sell" else -o.mw, 6), o.price) for o in found)


def test_real_offers_are_cleared_and_settled_at_true_costs():
    results = clear(with_costs())
    assert (results.status, results.prices.price.tolist()) == ("cleared", [55])
    assert results.competitive_prices.price.tolist() == [40]
    firm = results.summary["agents"]["firm"]
    assert (firm["strategy"], firm["regret"]) == ("replay", None)
    assert (firm["profit"], firm["profit_at_cost"]) == approx((3500, 3000))
    assert clear(load_scenario(with_costs()).to_dict()).prices.price.tolist() == [55]


def test_one_firm_plays_against_the_others_real_offers():
    dear = REAL.replace("R2,100,55", "R2,100,90")
    results = run(with_costs(dear, strategy="mpec"))
    assert results.status == "equilibrium"
    assert results.agents.profit["firm"] == approx(100 * 70 + 50 * 60, abs=2)
    assert clear(with_costs(dear, strategy="mpec")).prices.price.tolist() == [70]
    assert clear(with_costs(dear, strategy="truthful")).prices.price.tolist() == [40]


OWNED = "period,unit,owner,mw,price\n1,G1,a,100,20\n1,G2,a,100,30\n1,R1,b,100,40\n1,R2,c,100,55\n"


def test_units_that_the_scenario_lacks_have_their_offers_as_costs():
    summary = clear(data := scenario(OWNED)).summary
    assert (summary["average_price"], summary["agents"]["a"]["profit"]) == (40, 3000)
    assert summary["agents"]["a"]["strategy"] == "replay"
    assert any("offers stand for their costs (4: G1" in note for note in summary["notes"])
    gain = assess(data, firms=["a"]).firms.gain[0]
    assert gain == approx(100 * 35 + 50 * 25 - 3000, abs=2)  # 150 MW at 55


def test_the_largest_new_owner_may_play_and_firms_that_replay_may_merge():
    results = run(scenario(OWNED, load=150, offers={"strategy": "mpec", "largest": 1}))
    assert results.agents.strategy.to_dict() == {
        "demand": "truthful",
        "a": "mpec",
        "b": "replay",
        "c": "replay",
    }
    merged = compare(with_costs(), merge=["firm,rival"], workers=1)
    assert any("offers just as they did" in note for note in merged.summary["notes"])


def test_a_unit_with_no_rows_offers_nothing_if_its_owner_has_some():
    summary = clear(with_costs("period,unit,mw,price\n1,g1,100,20\n")).summary
    assert summary["agents"]["firm"]["decision"]["sold_mwh"] == 100
    assert summary["average_price"] == 55
    notes = " ".join(summary["notes"])
    assert "offer nothing (1: G2)" in notes and "keep their own strategies (1: rival)" in notes


def test_a_runs_own_offers_replay_it():
    played = with_costs(strategy="mpec")
    del played["offers"]
    (results := run(played)).save("out")
    again = clear(with_costs(Path("out/offers.csv").read_text()))
    assert again.prices.price.tolist() == approx(results.prices.price.tolist())
    assert again.agents.profit.tolist() == approx(results.agents.profit.tolist())


def test_a_buyers_rows_make_a_consumer():
    text = "period,unit,owner,side,mw,price\n1,G,a,Offer,100,20\n1,mill,b,BID,80,35\n"
    results = clear(scenario(text, load=50))
    assert results.prices.price.tolist() == [35]
    assert results.summary["agents"]["b"]["kind"] == "consumer"
    assert results.summary["production_cost"] == 2000


TWO_HOURS = [(1, 10, 5), (1, 20, 30), (2, 15, 5)]
LAYOUTS = {
    "long": (
        "time,unit,mw,price\n2025-03-01 01:00,G,15,5\n2025-03-01 00:00,G,20,30\n"
        "2025-03-01 00:00,G,10,5\n2025-03-01 02:00,G,N/A,what\n",
        {},
    ),
    "wide": ("period,unit,mw_1,price_1,MW 2,Price 2\n1,G,10,5,20,30\n2,G,15,5,,\n", {}),
    "cumulative": (
        "Day;HE;Plant;Seg1 MW;Seg1 $;Seg2 MW;Seg2 $\n"
        "01.03.2025;1;G;10,0;5;30;30\n01.03.2025;2;G;15;5;0;0\n",
        {
            "columns": {"time": ["Day", "HE"], "unit": "Plant", "mw": "Seg* MW", "price": "Seg* $"},
            "cumulative": True,
        },
    ),
    "long and cumulative": (
        "period,unit,mw,price\n1,G,30,30\n1,G,10,5\n2,G,15,5\n",
        {"cumulative": True},
    ),
    "a maximum": (
        "period,unit,mw,price,max_mw\n1,G,50,30,30\n1,G,10,5,\n2,G,40,5,15\n2,G,5,9,15\n",
        {},
    ),
    "revised": (
        "submitted,date,period,unit,mw,price\n2025-02-28 09:30,2025-03-01,2,G,15,5\n"
        "2025-02-28 09:00,2025-03-01,2,G,1,2\n2025-02-28 09:00,2025-03-01,2,G,3,4\n"
        "2025-02-28 09:00,2025-03-01,1,G,10,5\n2025-02-28 09:00,2025-03-01,1,G,20,30\n",
        {},
    ),
    "versions": (
        "period,unit,v,mw1,price1,mw2,price2\n1,G,10,10,5,20,30\n1,G,9,1,1,1,1\n2,G,1,15,5,0,30\n",
        {"columns": {"submitted": "v"}},
    ),
    "half-hours, by their ends": (
        "time,unit,mw [kW],price\n2025-03-01 00:30,G,20000,5\n2025-03-01 01:00,G,40000,30\n"
        "2025-03-01 01:30,G,10000,5\n2025-03-01 02:00,G,20000,5\n",
        {"stamps": "end"},
    ),
}


@pytest.mark.parametrize(("text", "keys"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_same_offers(text, keys):
    assert stack(scenario(text, offers=keys, **TIMED)) == TWO_HOURS


def test_times_are_the_periods_if_there_is_no_start():
    text = LAYOUTS["long"][0].rpartition("2025")[0]
    assert stack(scenario(text, periods=2)) == TWO_HOURS


def test_a_days_offers_hold_for_each_of_its_periods():
    text = "date,unit,step,mw,price\n2025-03-01,G,1,10,5\n2025-03-01,G,2,7,9\n2025-03-02,G,1,3,4\n"
    found = stack(scenario(text, start="2025-03-01 22:00", periods=3))
    assert found == [(1, 7, 9), (1, 10, 5), (2, 7, 9), (2, 10, 5), (3, 3, 4)]


@pytest.mark.parametrize(("trading_day", "prices"), [(True, [5, 30, 5]), (False, [5, 30, 6])])
def test_prices_by_day_join_mw_by_interval(trading_day, prices):
    """The trading day of 1 March runs past midnight."""
    Path("days.csv").write_text(
        "DAY,ID,PRICEBAND1,PRICEBAND2\n2025/03/01 00:00:00,G,5,30\n2025/03/02 00:00:00,G,6,31\n"
    )
    text = (
        "DAY,AT,ID,MAXAVAIL,BANDAVAIL1,BANDAVAIL2\n"
        "2025/03/01 00:00:00,2025/03/02 00:00:00,G,30,10,90\n"
        "2025/03/01 00:00:00,2025/03/02 01:00:00,G,15,20,80\n"
    )
    columns = {"unit": "ID", "time": "AT", "mw": "BANDAVAIL", "max_mw": "MAXAVAIL"}
    keys = {
        "columns": columns | ({"date": "DAY"} if trading_day else {}),
        "stamps": "end",
        "prices": {
            "csv": "days.csv",
            "columns": {"unit": "ID", "date": "DAY", "price": "PRICEBAND"},
        },
    }
    found = stack(scenario(text, offers=keys, start="2025-03-01 23:00", periods=2))
    assert found == [(t, mw, price) for (t, mw, _), price in zip(TWO_HOURS, prices, strict=True)]


def test_the_repeated_hour_of_autumn_is_told_apart_by_its_numbers():
    rows = [f"2025-10-26,{hour},{name},{hour},1" for name in "GH" for hour in range(1, 26)]
    text = "\n".join(["date,hour,unit,mw,price", *rows])
    data = scenario(text, start="2025-10-26 01:00", timezone="Europe/Berlin", periods=4)
    assert stack(data, "H") == [(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 5, 1)]


HEAD = "period,unit,mw,price\n"
FAULTS = [
    (HEAD + "1,G,5,101\n", {}, "line 2, column 'price': 101 is above the market's price_cap"),
    (HEAD + "1,G,5,-1\n", {}, "below the market's price_floor"),
    (HEAD + "1,G,5,1\n1,G,-5,10\n", {}, "line 3, column 'mw': -5 is negative"),
    (HEAD + "1,G,5,\n1,H,5,1\n", {}, "line 2, column 'price': 5 MW have no price"),
    (HEAD + "1,G,,7\n1,H,5,1\n", {}, "a price of 7 has no MW"),
    (HEAD + "0,G,5,1\n", {}, "periods are whole numbers from 1"),
    (HEAD + "2,G,5,1\n", {}, "no row is for period 1"),
    ("unit,mw,price\nG,5,1\n", {}, "no column 'time' or 'period'"),
    ("time,unit,mw,price\n2025-03-01 01:00,G,5,1\nsoon,G,5,1\n", {}, "line 3: no time can be read"),
    ("period,unit,side,mw,price\n1,G,both,5,1\n", {}, "sell or buy is needed"),
    ("period,unit,bus,mw,price\n1,G,A,5,1\n1,G,B,5,1\n", {}, "'G' has another bus above"),
    ("period,unit,mw_1,price_1\n1,G,5,1\n1,G,6,1\n", {}, "line 3.*submitted"),
    ("period,unit,mw_1,price_1,mw_2\n1,G,5,1,3\n", {}, "no column 'price_2'"),
    ("period,unit,mw_1,price_1,mw_2,price_2\n1,G,5,1,3,2\n", {"cumulative": True}, "'mw_2'.*fall"),
]


@pytest.mark.parametrize(("text", "keys", "words"), FAULTS)
def test_a_fault_is_named_with_its_place(text, keys, words):
    with pytest.raises(InputError, match=f"real.csv.*{words}"):
        load_scenario(scenario(text, offers=keys))


def test_an_offer_beyond_capacity_is_refused_unless_that_is_extended():
    text = REAL.replace("G1,100", "G1,160")
    with pytest.raises(InputError, match=r"line 2.*'G1' offers 160 MW in period 1, but has 100"):
        load_scenario(with_costs(text))
    assert clear(with_costs(text, {"extend_capacity": True})).agents.profit["firm"] == 160 * 20


def test_a_store_answers_real_offers_and_cannot_have_any():
    store = {"name": "owner", "kind": "genco", "storage": [{"name": "S", "mw": 10, "mwh": 10}]}
    text = HEAD + "1,G,300,10\n2,G,300,50\n"
    results = clear(scenario(text, genco("firm", unit("G", (300, 5))), store, periods=2))
    assert results.dispatch.query("asset == 'S'").mw.tolist() == approx([-10, 10])
    with pytest.raises(InputError, match="'S' is a store"):
        load_scenario(scenario(text + "1,S,1,1\n", store, periods=2))


def test_reserves_are_offered_at_cost_beside_real_offers():
    """G1 holds 60 MW back, so the last 10 MW come from G2 at 70."""
    data = with_costs()
    data["market"]["reserves"] = [{"name": "spin", "mw": 60}]
    for own in (*data["agents"][0]["units"], *data["agents"][1]["units"]):
        own["reserves"] = {"spin": {"mw": 100}} if own["name"] == "G1" else {}
    assert clear(data).prices.price.tolist() == approx([70], abs=1e-3)


def test_real_offers_are_cut_into_windows_and_mitigated():
    text = HEAD + "1,G,300,10\n2,G,300,50\n3,G,300,12\n"
    data = scenario(text, genco("firm", unit("G", (300, 8))), periods=3, horizon={"window": 2})
    assert run(data).prices.price.tolist() == [10, 50, 12]
    data["market"]["mitigation"] = {"cost_plus": 0.5}
    assert run(data).prices.price.tolist() == [10, 12, 12]


bands = st.tuples(st.sampled_from("GH"), st.sampled_from([0, 0.1, 7, 5e4]), st.sampled_from([0, 9]))


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(bands, max_size=8), st.randoms())
def test_no_mw_are_lost_and_the_order_of_rows_does_not_count(rows, random):
    def loaded():
        lines = [f"1,{name},{mw},{price}" for name, mw, price in rows]
        return load_scenario(scenario(HEAD + "\n".join(lines)))

    rows.append(("G", 1, 9))
    first = loaded()
    random.shuffle(rows)
    assert loaded().to_dict() == first.to_dict()
    for at in (0, 9):
        offered = sum(mw for _, mw, price in stack(first) if price == at)
        assert offered == approx(sum(mw for name, mw, price in rows if (name, price) == ("G", at)))
