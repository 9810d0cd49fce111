"""The ways in which an optimum can move, and the rules for prices and ties that work on them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from reference import greatest_price_sum, least_cost
from scipy import linalg, sparse

from nashgrid.markets import HourlyMarket, Line, Link, Network, Offer, Offers, Rules
from nashgrid.markets.dispatch.steps import steps_keeping
from nashgrid.markets.grid.branches import resistive_losses
from nashgrid.markets.numerics.solution import Basis
from nashgrid.markets.numerics.solver import Solver

seeds = st.integers(0, 10**6)


@settings(max_examples=60)
@given(seeds, st.sampled_from([np.array, sparse.csr_array]))
def test_the_steps_span_the_null_space_from_any_basis(seed, form):
    rng = np.random.default_rng(seed)
    matrix = rng.choice([0.0, 0.0, 1.0, -1.0, 0.5], (5, 8))
    free, held = rng.random(8) < 0.7, rng.random(5) < 0.7
    size = int(rng.integers(6))
    basis = Basis(rng.permutation(5) < size, rng.permutation(8) < size)
    if size and np.linalg.matrix_rank(matrix[basis.rows][:, basis.columns]) < size:
        return
    columns, ways = steps_keeping(form(matrix), free, held, basis)
    found = np.zeros((8, ways.shape[1]))
    found[columns] = ways
    expected = linalg.null_space(np.vstack([matrix[held], np.eye(8)[~free]]))
    assert found.shape == expected.shape
    assert found @ np.linalg.pinv(found) == approx(expected @ expected.T, abs=1e-9)


def cleared(network, offers):
    return HourlyMarket(network, Rules()).clear({"all": Offers(offers)})


def tied_market(seed):
    """Round figures, so that blocks tie and limits are only just met."""
    rng, buses = np.random.default_rng(seed), list("ABCDE")
    scale = rng.choice([1.0, 1000.0])

    def branch():
        limit = rng.choice([10.0, 20.0]) * scale
        return {
            "limit": limit,
            "losses": resistive_losses(1 / limit, limit, 2) * (rng.random() < 0.4),
        }

    ends = ["AB", "BC", "CA", "CD", "DE"]
    lines = [Line(name, *name, 0.1, **branch()) for name in ends]
    links = [Link(name, "A", "D", **branch()) for name in ("one", "two")[: rng.integers(3)]]
    offers = [
        Offer(1, "X", scale * rng.choice([10, 20]), rng.choice(prices), side, rng.choice(buses))
        for side, prices in [("sell", [0.0, 10.0, 10.0])] * 6 + [("buy", [10.0, 900.0])] * 4
    ]
    return Network(lines, buses, links), offers


@settings(max_examples=30)
@given(seeds)
def test_a_clearing_is_the_same_without_a_basis(seed):
    network, offers = tied_market(seed)
    quick = cleared(network, offers)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Solver, "basis", lambda _: None)
        plain = cleared(network, offers)
    assert quick.accepted["all"] == approx(plain.accepted["all"], abs=1e-5)
    assert quick.flows == approx(plain.flows, abs=1e-5)
    assert quick.prices == approx(plain.prices, abs=1e-5)


@pytest.mark.parametrize("price", [0.0, 40.0])
def test_a_station_on_two_buses_shares_pro_rata_on_a_large_grid_with_losses(price):
    """Lossless transformers join its buses to a ring. A spur with no load ends the grid."""
    losses, count = resistive_losses(0.001, 400, 4), 120
    lines = [
        Line(f"l{i}", f"b{i}", f"b{(i + 1) % count}", 0.1, 400, losses=losses) for i in range(count)
    ]
    lines += [Line(bus, "b0", bus, 0.1) for bus in ("g1", "g2")]
    lines += [Line("spur", "b7", "end", 0.1, 400, losses=losses)]
    offers = [Offer(1, "G", mw, price, "sell", bus) for bus, mw in (("g1", 100), ("g2", 300))]
    offers += [Offer(1, "D", 1 + i / 100, 1000, "buy", f"b{i}", False) for i in range(count)]
    clearing = cleared(network := Network(lines), offers)
    first, second = clearing.accepted["all"][:2]
    assert second == approx(3 * first)
    assert clearing.burned.sum() == 0
    assert Offers(offers).price @ clearing.accepted["all"] == approx(least_cost(network, offers))
    assert clearing.prices.sum() == approx(greatest_price_sum(network, offers), abs=1e-2)
    assert clearing.price("end") == approx(clearing.price("b7") * 2.001 / 1.999)
