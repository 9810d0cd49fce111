"""A kind of agent that a user writes, in each of the forms that the manual allows."""

from typing import Literal

import numpy as np
import pyomo.environ as pyo
import pytest
from games import consumer, genco, market, unit
from pytest import approx

from nashgrid.agents import Bidder, Connection, Offer, Offers
from nashgrid.scenarios import BidderSpec, Bus
from nashgrid.scenarios.kinds.agent import KINDS
from nashgrid.sim import run


class Kiln(Bidder):
    """It can use 40 MW, and 50 MWh in all, each worth 60. At cost it spreads them evenly."""

    kind = "kiln"

    def __init__(self, model, spec, strategy):
        burner = Connection("burner", spec.bus, np.full(2, -40.0), np.zeros(2))
        super().__init__(model, spec.name, [burner], strategy, *spec.attitude(model))
        self.container = {"list": list, "Offers": Offers}[spec.returns]

    def offers_at_cost(self):
        return self.container([Offer(t, "burner", 25, 60, side="buy") for t in (1, 2)])

    def upper_level(self, block):
        block.used = pyo.Var(block.periods, bounds=(0, 40))
        block.in_all = pyo.Constraint(expr=sum(block.used.values()) <= 50)
        for t in block.periods:
            block.injection[t, "burner"] = -block.used[t]
            block.cost[t, 0] = -60 * block.used[t]


@pytest.fixture
def kiln():
    class KilnSpec(BidderSpec):
        kind: Literal["kiln"]
        bus: Bus
        returns: str

        def build(self, model, strategy):
            return Kiln(model, self, strategy)

    yield {"name": "kiln", "kind": "kiln", "strategy": "mpec"}
    del KINDS["kiln"]


@pytest.mark.parametrize("returns", ["list", "Offers"])
@pytest.mark.parametrize("select", [None, "low", "high"])
def test_its_offers_may_be_a_list_and_name_no_bus(kiln, returns, select):
    """Power costs 10 in the first hour and 30 in the second, so it takes 40 MWh and then 10."""
    kiln["returns"] = returns
    supply = genco("supply", unit("G", (100, 10), (100, 30)))
    game = market(kiln, supply, consumer(unit("D", ([20, 120], 90))), periods=2)
    results = run(game, changes={"schedule.select": select})
    own = results.agents.loc["kiln"]
    assert (results.status, own.profit_at_cost) == ("equilibrium", approx(25 * 50 + 25 * 30))
    assert own.profit == approx(40 * 50 + 10 * 30, abs=0.1)
