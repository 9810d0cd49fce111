"""Every attribute in PyPSA's own definitions is honoured, or cannot matter, or is refused by name."""

import logging
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import clear

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.xdist_group("pypsa")]
PERIODS = 5
KINDS = {
    "buses": "Bus",
    "carriers": "Carrier",
    "generators": "Generator",
    "lines": "Line",
    "links": "Link",
    "loads": "Load",
    "shunt_impedances": "ShuntImpedance",
    "storage_units": "StorageUnit",
    "stores": "Store",
    "transformers": "Transformer",
}
COMMITTING = "start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before"
COMMITTING += " down_time_before"
RAMPS = "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down"
PASSIVE = "bus0 bus1 type x r s_nom s_max_pu num_parallel v_ang_max"
HONOURED = {  # `seeded` draws these, and the networks of test_pypsa.py have the standard types
    "buses": "v_nom carrier",
    "generators": "bus p_nom p_min_pu p_max_pu p_set p_init sign marginal_cost committable "
    f"marginal_cost_quadratic {COMMITTING} {RAMPS}",
    "lines": f"{PASSIVE} length carrier",
    "links": "bus0 bus1 efficiency p_nom p_min_pu p_max_pu",
    "loads": "bus p_set sign",
    "storage_units": "bus p_nom p_min_pu p_max_pu marginal_cost state_of_charge_initial max_hours "
    "state_of_charge_set cyclic_state_of_charge efficiency_store efficiency_dispatch inflow "
    "standing_loss",
    "stores": "bus e_nom e_min_pu e_max_pu e_initial e_cyclic e_set standing_loss",
    "transformers": f"{PASSIVE} tap_ratio tap_position phase_shift",
}
# They are labels, or serve power flows, expansion, investment periods or what is refused.
OF_ANY = (
    "type carrier control q_set build_year lifetime capital_cost overnight_cost discount_rate fom_cost "
    "p_nom_min p_nom_max s_nom_min s_nom_max e_nom_min e_nom_max s_nom_mod e_nom_mod terrain_factor "
    "maintenance_duration maintenance_pu maintenance_events g b v_ang_min"
)
CANNOT_MATTER = {
    "buses": "x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    "carriers": "co2_emissions color nice_name max_growth max_relative_growth",
    "generators": "efficiency weight",
    "links": f"length cyclic_delay p_nom_mod p_init {COMMITTING}",
    "shunt_impedances": "bus sign",
    "storage_units": "p_nom_mod state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
    "stores": "e_initial_per_period e_cyclic_per_period",
    "transformers": "tap_side",
}
ONLY_IF_EXTENDABLE = {"p_nom_set", "s_nom_set", "e_nom_set"}  # PyPSA fails on them otherwise
OTHER_COSTS = {"marginal_cost_quadratic": 1, "marginal_cost_storage": 1, "sign": -1, "p_set": 1}
UNIT = {"committable": True, "p_min_pu": 0.2}
REFUSED = [  # the first key is the one that is named, and a list is a series
    *(
        (kind, {key: value})
        for kind, own in {
            "generators": {
                "p_nom_extendable": True,
                "e_sum_min": 1,
                "e_sum_max": 1,
                "maintainable": True,
            },
            "lines": {"s_nom_extendable": True},
            "links": {"p_nom_extendable": True, "p_set": 1, "marginal_cost": 1, "committable": True}
            | {"marginal_cost_quadratic": 1, "maintainable": True, "delay": 1, "bus3": "a"}
            | {"ramp_limit_up": 0.5, "ramp_limit_down": 0.5, "efficiency": 1.1},
            "storage_units": {"p_nom_extendable": True, "p_dispatch_set": 1, "p_store_set": 1}
            | {"state_of_charge_initial": 11, "inflow": -1, "efficiency_store": 2, **OTHER_COSTS},
            "stores": {"e_nom_extendable": True, "marginal_cost": 1, "e_max_pu": [1, 0.5]}
            | {"e_set": [1, 1], "e_initial": 11, **OTHER_COSTS},
            "transformers": {"s_nom_extendable": True, "phase_shift_max": 9, "phase_shift": [0, 1]},
        }.items()
        for key, value in own.items()
    ),
    ("generators", {"p_nom_mod": 5, **UNIT}),
    ("generators", {**UNIT, "sign": 2, "p_max_pu": [1, 0]}),
    ("generators", {"start_up_cost": -5, **UNIT}),
    ("generators", {"min_up_time": 2, "p_max_pu": [1, 0], **UNIT}),
    ("generators", {"ramp_limit_start_up": 0.9, "ramp_limit_up": 0.1, **UNIT}),
    ("generators", {"p_init": 20, "ramp_limit_up": 0.1}),
    ("links", {"ramp_limit_start_up": 1, "p_min_pu": -1}),
    ("links", {"ramp_limit_shut_down": 1, "p_min_pu": -1}),
    ("storage_units", {"spill_cost": 1, "inflow": 1}),
    ("stores", {"e_min_pu": 0.1, "standing_loss": 0.1, "e_cyclic": True}),
    ("transformers", {"phase_shift_max": 0, "phase_shift_min": -9}),
]


@pytest.mark.parametrize(("kind", "keys"), REFUSED, ids=str)
def test_what_is_not_honoured_is_refused_by_name(tmp_path, kind, keys):
    size = {"lines": "s_nom", "transformers": "s_nom", "stores": "e_nom"}.get(kind, "p_nom")
    row = {"bus": "a", "bus0": "a", "bus1": "b", "x": 1, size: 10}
    for key, value in keys.items():
        if isinstance(value, list):
            pd.DataFrame({"it": value}).to_csv(tmp_path / f"{kind}-{key}.csv")
        else:
            row[key] = value
    pd.DataFrame(row, ["it"]).to_csv(tmp_path / f"{kind}.csv")
    (tmp_path / "buses.csv").write_text("name\na\nb\n")
    (tmp_path / "snapshots.csv").write_text("snapshot\n0\n1\n")
    (tmp_path / "loads.csv").write_text("name,bus\ntown,a\n")
    with pytest.raises(InputError, match=rf"{kind}\.{next(iter(keys))} \(1: it\)"):
        load_scenario(tmp_path)
    assert "is ignored, as asked" in " ".join(load_scenario(tmp_path, ignore="all").notes)


def imported():
    with warnings.catch_warnings(action="ignore"):
        import pypsa
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    return pypsa


def inputs(kind):
    """The type of each attribute that PyPSA takes."""
    folder = Path(imported().__file__).parent / "data" / "component_attrs"
    table = pd.read_csv(folder / f"{kind}.csv", index_col="attribute")
    return table[table.status.str.startswith("Input")].type.drop(
        ["name", "active"], errors="ignore"
    )


def harmless(kind):
    listed = {*OF_ANY.split(), *CANNOT_MATTER.get(kind, "").split()}
    return (listed - {*HONOURED.get(kind, "").split()}) & {*inputs(kind).index}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_attribute_is_passed_over(kind):
    refused = {key for own, keys in REFUSED if own == kind for key in keys}
    known = {*HONOURED.get(kind, "").split(), *harmless(kind), *refused, *ONLY_IF_EXTENDABLE}
    assert {*inputs(kind).index} - known == set()


def seeded(seed):
    """A ring of four buses. Dear units that sell or buy keep it feasible, and wind may be subsidised."""
    rng, n = np.random.default_rng(seed), imported().Network()

    def one_of(*values):
        return values[rng.integers(len(values))]

    def series(*values):
        return rng.choice(np.array(values, float), PERIODS)

    def some(share, **keys):
        return {key: value for key, value in keys.items() if rng.random() < share}

    n.set_snapshots(range(PERIODS))
    n.snapshot_weightings["objective"] = hours = one_of(1.0, 1.0, 0.5, 3.0)
    n.snapshot_weightings["stores"] = hours * one_of(1, 1, 2)
    buses, carrier = "abcd", one_of("AC", "AC", "AC", "DC")
    for bus, other in zip(buses, "bcda", strict=True):
        n.add("Bus", bus, v_nom=one_of(110, 220), carrier=carrier)
        n.add(
            "Load", bus, bus=bus, p_set=series(-10, 20, 60, 120), **some(0.1, sign=1, active=False)
        )
        n.add("Generator", f"sell {bus}", bus=bus, p_nom=900, marginal_cost=one_of(90, 120))
        n.add("Generator", f"buy {bus}", bus=bus, p_nom=900, sign=-1, marginal_cost=one_of(30, 40))
        ends = {"bus0": bus, "bus1": other, "s_nom": one_of(20, 60, 200)}
        ends |= some(
            0.3, s_max_pu=one_of(0.7, series(0, 0.5, 1.2)), num_parallel=2, v_ang_max=one_of(0.5, 2)
        )
        if bus == "d":
            shift = some(0.5, tap_ratio=1.1, phase_shift=0.3, tap_position=2)
            n.add("Transformer", bus, x=0.05, r=0.02, **ends, **shift)
        else:
            ohms = {"x": one_of(5, 20), "r": one_of(2, 9), "length": 50}
            n.add("Line", bus, **ohms, **ends, **some(0.3, carrier=one_of("AC", "cable")))
    subsidy = series(0, 0, -20)
    n.add(
        "Generator", "wind", bus="a", p_nom=400, p_max_pu=series(0, 0.3, 1), marginal_cost=subsidy
    )
    for i in range(3):
        at = {"name": str(i), "bus": one_of(*buses)}
        unit = some(0.5, committable=True, p_min_pu=one_of(0.3, 0.6), start_up_cost=400)
        unit |= some(0.3, p_max_pu=one_of(1.2, series(0, 0.7, 1, 1)), stand_by_cost=90, p_init=60)
        unit |= some(0.3, min_up_time=3, min_down_time=3, shut_down_cost=70)
        unit |= some(0.3, up_time_before=one_of(0, 2), down_time_before=1)
        unit |= some(0.25, **{key: one_of(0.2, 0.6, 1) for key in RAMPS.split()})
        unit |= some(0.07, sign=one_of(-1, 2), p_min_pu=-1, p_set=series(30, np.nan, np.nan))
        if "committable" not in unit:  # it cannot be off, so its minimum must always be available
            unit["p_min_pu"] = np.minimum(unit.get("p_min_pu", 0), unit.get("p_max_pu", 1))
        n.add("Generator", **at, p_nom=100, marginal_cost=one_of(10, 10, 60), **unit)
        legs = {"efficiency_store": one_of(0, 0.9), "efficiency_dispatch": 0.8}
        last = [np.nan] * (PERIODS - 1) + [8]
        keys = some(0.4, max_hours=3, standing_loss=0.2, cyclic_state_of_charge=True, **legs)
        keys |= some(0.3, inflow=series(0, 9, 50), marginal_cost=3, p_min_pu=-0.5)
        keys |= some(0.3, state_of_charge_initial=one_of(9, 20), p_max_pu=series(0.5, 1))
        n.add("StorageUnit", **at, p_nom=20, **keys, **some(0.1, state_of_charge_set=last))
        keys = some(0.3, e_min_pu=0.2, e_max_pu=0.8, e_cyclic=True, standing_loss=0.1, e_set=last)
        n.add("Store", **at, e_nom=40, e_initial=one_of(8, 32), **keys)
        keys = some(0.4, efficiency=0.8, p_min_pu=one_of(-1, series(0, -0.5), 0.4))
        keys |= some(0.5, p_max_pu=one_of(0.9, series(0.4, 0.5, 1)))
        keys |= some(0.2, ramp_limit_up=1)
        n.add("Link", str(i), bus0=at["bus"], bus1=one_of(*buses), p_nom=30, **keys)
    return n


def without_the_refused(n, folder):
    """Export the network, less each component that is refused by name."""
    for attempt in range(9):
        folder.mkdir(exist_ok=True)
        n.export_to_csv_folder(path := folder / str(attempt))
        try:
            return load_scenario(path)
        except InputError as error:
            if not (found := re.findall(r"\n  (\w+)\.\w+ \(\d+: (.*)\)", str(error))):
                raise
        for kind, name in {(kind, name) for kind, names in found for name in names.split(", ")}:
            n.remove(KINDS[kind], name)
    raise AssertionError


def agrees(n, folder):
    """Compare the costs, unless PyPSA finds no solution."""
    scenario = without_the_refused(n, folder)
    if n.optimize(solver_options={"log_to_console": False, "mip_rel_gap": 0})[0] != "ok":
        return False
    assert clear(scenario).summary["production_cost"] == approx(n.objective, rel=1e-6, abs=0.01)
    return True


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_seeded_network_costs_what_pypsa_says(tmp_path, seed):
    assert agrees(seeded(seed), tmp_path)


@pytest.mark.slow
def test_what_cannot_matter_changes_neither_cost(tmp_path):
    plain = clear(without_the_refused(seeded(0), tmp_path)).summary["production_cost"]
    n = seeded(0)
    n.add("Carrier", "other")
    n.add("ShuntImpedance", "shunt", bus="a")
    for kind in KINDS:
        table = getattr(n, kind)
        for attribute in harmless(kind) - {"bus"}:
            texts = {"control": "PV", "carrier": "other"}
            values = {
                "string": texts.get(attribute, "x"),
                "boolean": ~table[attribute].astype(bool),
            }
            table[attribute] = values.get(
                inputs(kind)[attribute], 1 if attribute == "p_init" else 3
            )
    assert agrees(n, tmp_path / "changed")
    assert n.objective == approx(plain)
