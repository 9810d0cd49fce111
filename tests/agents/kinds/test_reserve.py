"""Reserve trading, against the paper's formulas, Chatterjee and Samuelson, and quadrature."""

import numpy as np
import pytest
from games import builtin, consumer, genco, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from nashgrid.agents import Bne, LinearBne, Strategy, Truthful
from nashgrid.agents.strategies.bne.linear import cases
from nashgrid.markets import InputError
from nashgrid.markets.designs.reserve.auction import Auction
from nashgrid.markets.designs.reserve.prior import Prior
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.changes import with_changes
from nashgrid.sim import Results, run


def triangle(mode, high):
    return Prior("triangular", (("high", high), ("low", 0), ("mode", mode)))


def two_areas(strategy, **changes):
    changes = {path.replace("__", "."): value for path, value in changes.items()}
    return run("reserve-two-area", {"S1": strategy, "S2": strategy}, changes=changes)


def function(results, side, direction="up"):
    own = results.bid_functions.query(
        f"buyer == 'S1' and side == '{side}' and direction == '{direction}'"
    )
    return lambda values: np.interp(values, own.private_value, own.price)


def gains(results, value, cost, direction="up"):
    """Each side's expected gain, and that of its best reply, by a plain grid."""
    v, c = (prior.ppf((np.arange(600) + 0.5) / 600) for prior in (value, cost))
    bids, asks = function(results, "buy", direction)(v), function(results, "sell", direction)(c)
    trades, price = bids[:, None] >= asks, (bids[:, None] + asks) / 2
    buyer = np.max([((v[:, None] - (b + asks) / 2) * (b >= asks)).mean(1) for b in {0, *asks}], 0)
    seller = np.max(
        [(((bids + s) / 2 - c[:, None]) * (bids >= s)).mean(1) for s in {999, *bids}], 0
    )
    return (
        (((v[:, None] - price) * trades).mean(), buyer.mean()),
        (((price - c) * trades).mean(), seller.mean()),
    )


def provinces(seed):
    rng = np.random.default_rng(seed)
    priors = builtin("reserve-two-area")["agents"][0]["priors"]

    def province(name):
        reserve = {"mw": int(rng.integers(5, 40)), "price": round(rng.uniform(0.1, 1.5), 2)}
        own = unit("G", (400, int(rng.integers(10, 30))), reserve_up=reserve, reserve_down=reserve)
        wind = {"name": "W", "capacity": 200, "mw": rng.integers(0, 150, 2).tolist()}
        parts = {"units": [own], "wind": [wind], "loads": [{"name": "D", "mw": 130}]}
        return {
            "name": name,
            "kind": "reserve_trader",
            "strategy": "truthful",
            "priors": priors,
        } | parts

    ties = [
        {"from": a, "to": b, "mw": 5, "limit": int(rng.integers(6, 40))}
        for a, b in ("AB", "AC", "BC")
    ]
    return {"periods": 2, "reserve": {"ties": ties}, "agents": [*map(province, "ABC")]}


def test_the_papers_equations_give_6o_and_6p():
    found = cases(Auction(triangle(10, 50), triangle(0.2, 1), 50))
    root = np.sqrt(6 * 10 * 50)
    assert np.ravel(found[1]) == approx([4 / 5, root / 30, 4 / 11, root / 6])
    assert np.ravel(found[2]) == approx([4 / 5, 50 / 30, 4 / 5, 50 / 6])


def test_the_papers_rules_leave_the_buyer_half_as_much_again():
    results = two_areas(LinearBne())
    (gain, best), _ = gains(results, stats.triang(0.2, 0, 50), stats.triang(0.2, 0, 1))
    assert results.status == "stalled"
    assert 1.5 < best / gain < 1.7
    reported = results.auctions.query("buyer == 'S1' and direction == 'up' and side == 'buy'")
    assert reported[["expected_gain", "regret"]].iloc[0].tolist() == approx(
        [gain, best - gain], 0.01
    )


@pytest.mark.parametrize("select", ["mw", "surplus"])
@pytest.mark.parametrize(
    ("value", "cost", "written"),
    [
        (stats.triang(0.2, 0, 50), stats.triang(0.2, 0, 1), {}),
        (
            stats.beta(2, 3, 1, 20),
            stats.uniform(0, 12),
            {
                "agents__S1__priors__up__value": {
                    "use": "beta",
                    "a": 2,
                    "b": 3,
                    "loc": 1,
                    "scale": 20,
                },
                "agents__S2__priors__up__cost": {"use": "uniform", "low": 0, "high": 12},
            },
        ),
    ],
)
def test_bne_leaves_under_one_percent(select, value, cost, written):
    results = two_areas(Bne(select), **written)
    assert results.status == "equilibrium"
    for gain, best in gains(results, value, cost):
        assert 0 < best <= 1.01 * gain


def test_uniform_priors_give_chatterjee_and_samuelson():
    uniform = {"use": "uniform", "low": 0, "high": 1}
    results = two_areas(
        Bne("surplus"), agents__S1__priors__up__value=uniform, agents__S2__priors__up__cost=uniform
    )
    x = np.linspace(0.3, 0.7, 5)
    assert function(results, "buy")(x + 0.3) == approx(2 * (x + 0.3) / 3 + 1 / 12, abs=2e-3)
    assert function(results, "sell")(x - 0.3) == approx(2 * (x - 0.3) / 3 + 1 / 4, abs=2e-3)
    (buyer, _), (seller, _) = gains(results, stats.uniform(), stats.uniform())
    assert buyer + seller == approx(9 / 64, abs=5e-4)


def test_need_value_and_quantity_follow_the_formulas():
    results = two_areas(Truthful())
    hour = results.reserves.query("period == 1 and direction == 'up'").set_index("agent")
    sigma = np.hypot(0.01 * 134, 0.2 * 80 + 0.02 * (1 / 24 + 1) * 160)
    assert hour.need_mw.tolist() == approx([3 * sigma, 3 * 0.01 * 167.5])

    def worth(start, end, sigma):
        return (
            50
            * integrate.quad(lambda e: 2 * stats.norm.sf(e / sigma), start, end)[0]
            / (end - start)
        )

    assert (hour.held_mw["S1"], hour.value["S1"]) == approx((6.5, worth(6.5, 3 * sigma, sigma)))
    trade, held = results.trades.iloc[0], hour.held_mw["S2"]
    assert trade.price == approx((hour.value["S1"] + 1) / 2)
    assert worth(held - trade.mw, held, 1.675) == approx(trade.price - 1)


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_trades_keep_every_limit_and_never_raise_the_total_cost(seed):
    scenario = provinces(seed)
    results = run(scenario)
    trades, held = (
        results.trades,
        results.reserves.set_index(["period", "direction", "agent"]).held_mw,
    )
    for key, mw in trades.groupby(["period", "direction", "seller"]).mw.sum().items():
        assert mw <= held[key] + 1e-9
    source = trades.seller.where(trades.direction == "up", trades.buyer)
    sink = trades.buyer.where(trades.direction == "up", trades.seller)
    for tie in scenario["reserve"]["ties"]:
        for a, b, room in (
            (tie["from"], tie["to"], tie["limit"] - 5),
            (tie["to"], tie["from"], tie["limit"] + 5),
        ):
            assert (
                trades[(source == a) & (sink == b)].groupby("period").mw.sum() <= room + 1e-9
            ).all()
    totals = results.province_costs.pivot_table("total", "scenario", "case", "sum")
    assert (totals["central"] <= totals["trading"] + 0.1).all()
    assert (totals["trading"] <= totals["no trading"] + 0.1).all()
    assert results.province_costs.groupby("scenario").probability.first().sum() == approx(1)


def test_reserve_held_again_moves_from_the_buyer_to_the_seller():
    """Both need 3 MW up, and could hold it: `dear` at 20 a MW and `cheap` at 1."""

    def province(name, price):
        priors = {
            "cost": {"low": 0, "mode": 1, "high": 30},
            "value": {"low": 0, "mode": 5, "high": 50},
        }
        return {
            "name": name,
            "kind": "reserve_trader",
            "strategy": "truthful",
            "priors": {"up": priors, "down": priors},
            "loads": [{"name": "D", "mw": 100}],
            "units": [unit("G", (200, 10), reserve_up={"mw": 10, "price": price})],
        }

    reserve = {"ties": [{"from": "dear", "to": "cheap"}], "scenarios": 1, "hold_again": True}
    results = run({"agents": [province("dear", 20), province("cheap", 1)], "reserve": reserve})
    held = results.reserves.query("direction == 'up'").set_index("agent").held_mw
    (sold,) = results.trades.query("direction == 'up' and seller == 'cheap'").mw
    costs = results.province_costs.query("scenario == 0").set_index(["case", "agent"]).reserve_cost
    assert costs["no trading"].to_dict() == approx({"dear": 20 * held.dear, "cheap": held.cheap})
    assert 0 < sold < held.dear
    assert costs["trading"].to_dict() == approx(
        {"dear": 20 * (held.dear - sold), "cheap": held.cheap + sold}
    )
    assert costs["central, traded room"].to_dict() == approx(
        {"dear": 0, "cheap": held.sum()}, abs=1e-3
    )


@pytest.mark.parametrize("hold_again", [False, True])
def test_a_buyer_that_commits_again_stops_the_unit_that_only_held_reserve(hold_again):
    """`dear` keeps a peaker on line, at 20 an hour, for the 3 MW that `cheap` then sells it."""
    priors = {"cost": {"low": 0, "mode": 1, "high": 30}, "value": {"low": 0, "mode": 5, "high": 50}}
    common = {
        "kind": "reserve_trader",
        "strategy": "truthful",
        "priors": {"up": priors, "down": priors},
        "gap": 0,
    }
    peaker = unit("P", (10, 90), reserve_up={"mw": 1, "price": 0}, commitment={"no_load_cost": 20})
    dear = {"name": "dear", "loads": [{"name": "D", "mw": 100}]}
    dear["units"] = [unit("G", (100, 10)), peaker]
    cheap = {"name": "cheap", "loads": [{"name": "D", "mw": 1000}]}
    cheap["units"] = [unit("G", (2000, 10), reserve_up={"mw": 50, "price": 0})]

    def played(**keys):
        reserve = {"ties": [{"from": "dear", "to": "cheap"}], "scenarios": 1} | keys
        results = run({"agents": [common | dear, common | cheap], "reserve": reserve})
        costs = results.province_costs.query("scenario == 0")
        return results, costs.groupby("case").total.sum()

    _, fixed = played(hold_again=hold_again)
    results, again = played(hold_again=hold_again, commit_again=True)
    assert results.trades.query("direction == 'up' and buyer == 'dear'").mw.sum() == approx(3)
    assert fixed[["no trading", "trading"]].tolist() == approx([11_020, 11_020])
    assert again[["no trading", "trading", "central"]].tolist() == approx([11_020, 11_000, 11_000])
    on = results.province_commitments.query("asset == 'P'").set_index("case").on
    assert (on["no trading"], on["trading"]) == (1, 0)
    with pytest.raises(InputError, match="commit_again"):
        played(commit_again=True, scenarios=0)


def test_a_users_rule_with_a_jump_is_kept_and_bne_answers_it(tmp_path):
    class Stepped(Strategy):
        def bid_function(self, agent, auction):
            return lambda value: 4.0 if value > 5 else 0.0

    results = run("reserve-two-area", {"S1": Stepped()})
    assert function(results, "buy")([4.999, 5.001]).tolist() == [0, 4]
    assert function(results, "sell")(0.5) == 4
    assert results.agents.regret["S2"] <= results.agents.allowance["S2"]
    results.save(tmp_path)
    assert Results.load(tmp_path).trades.seller.tolist() == results.trades.seller.tolist()


def test_reserve_gets_only_the_room_that_energy_leaves():
    scenario = builtin("reserve-two-area") | {
        "network": {"lines": [{"from": "B", "to": "A", "reactance": 1, "limit": 51}]},
        "reserve": {"ties": [{"from": "S2", "to": "S1", "line": "B-A"}]},
    }
    scenario["agents"] += [
        genco("seller", unit("G", (99, 5), bus="B")),
        consumer({"name": "D", "bus": "A", "blocks": [{"mw": 50}]}),
    ]
    assert run(scenario).trades.query("direction == 'up'").mw.tolist() == approx([1] * 6)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("agents.S1.priors.up.cost.mode", 2, r"priors.up.cost: the prior's mode of 2 lies outside"),
        ("agents.S1.priors.up.cost", {"use": "norm"}, "must be bounded"),
        ("reserve.ties.1.to", "S3", r"reserve.ties\[1\].to: unknown province 'S3'"),
        ("agents.S1.strategy", "mpec", "cannot bid in the reserve auction"),
    ],
)
def test_bad_input_is_named(path, value, message):
    with pytest.raises(InputError, match=message):
        load_scenario(with_changes(builtin("reserve-two-area"), {path: value}))


@pytest.mark.parametrize(("initial_mw", "noted"), [(780, True), (830, False)])
def test_reserve_beyond_a_ramp_gets_a_note(initial_mw, noted):
    """From 780 MW to the load of 800, the unit uses all of its ramp of 20."""
    prior = {"cost": {"low": 0, "mode": 0.2, "high": 1}, "value": {"low": 0, "mode": 9, "high": 50}}
    slow = {"name": "slow", "blocks": [{"mw": 1100, "price": 11}], "initial_mw": initial_mw}
    slow |= {"ramp_up": 20, "reserve_up": {"mw": 50, "price": 0.4}}
    inland = {"name": "inland", "kind": "reserve_trader", "strategy": "truthful", "units": [slow]}
    inland |= {"priors": {"up": prior, "down": prior}, "loads": [{"name": "D", "mw": 800}]}
    notes = run({"reserve": {"scenarios": 0}, "agents": [inland]}).summary["notes"]
    assert any("slow holds reserve beyond its ramp" in note for note in notes) == noted
