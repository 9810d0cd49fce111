"""Reading scenario files, and what is said about bad ones."""

import pytest
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import builtins, load_scenario
from nashgrid.sim import clear

THREE_BUS = builtins()["three-bus"].read_text()


def edited(tmp_path, *changes):
    text = THREE_BUS
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (path := tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("name", builtins())
def test_a_scenario_survives_being_written_out(name, tmp_path):
    scenario = load_scenario(name)
    (path := tmp_path / "copy.yaml").write_text(scenario.to_yaml(), encoding="utf-8")
    assert load_scenario(path).model_dump() == scenario.model_dump()
    assert scenario.name == name


def test_a_value_can_be_a_number_a_list_or_a_csv_column(tmp_path):
    (tmp_path / "load.csv").write_text("hour,town\n1,20\n2,30\n")
    path = edited(
        tmp_path,
        *("periods: 1", "periods: 2"),
        *("mw: 150", "mw: {csv: load.csv, column: town, scale: 2}"),
        *("price: 10", "price: [11, 12]"),
    )
    results = clear(path)
    assert results.dispatch[results.dispatch.asset == "N1"].mw.tolist() == approx([40, 60])
    assert results.prices[results.prices.bus == "C"].price.tolist() == approx([11, 12])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("limit:", "limt:", r"line 13, at network.lines\[3\].limt: .*Did you mean 'limit'"),
        (
            "periods:",
            "period:",
            r"line 7, at period: unknown key 'period'. Did you mean 'periods'\?( Or '\w+'\?)?$",
        ),
        ("bus: B", "bus: Z", r"line 23, at agents\[south\].units\[S1\].bus: unknown bus 'Z'"),
        ("bus: B, ", "", "line 23, .*`bus` is needed"),
        ("mw: 200, price: 30", "mw: -2, price: 30", r"line 23, .*blocks\[1\].mw: -2 is negative"),
        ("mw: 150", "mw: .nan", "line 27, .*a number is needed here"),
        ("mw: 150", "mw: NaN", "line 27, .*a finite number"),
        ("mw: 150", "mw: [1, 2]", "line 27, .*2 values, but `periods` is 1"),
        ("mw: 150", "mw: 1,5", "line 27, .*Write decimals with a point"),
        ("mw: 150", "mw: 1, mw: 2", "line 27: the key 'mw' is given twice"),
        ("mw: 150", "mw: {csv: no.csv, column: x}", "line 27, .*no.csv: cannot be read"),
        ("price: 30", "price: 300", "line 23, .*300 is above the market's price_cap of 200"),
        (", price: 30", "", "line 23, .*`price` is missing"),
        ("reactance: 0.1,", "reactance: 0,", "line 13, .*reactance cannot be zero"),
        ("name: south", "name: north", "line 20, .*two agents are named 'north'"),
        ("kind: consumer", "kind: consumr", "line 25, .*Did you mean 'consumer'"),
        ("strategy: mpec", "strategy: mpek", "line 17, .*Did you mean 'mpec'.*truthful"),
        ("strategy: mpec", "strategy: {use: mpec, metod: kkt}", "line 17, .*mean 'method'"),
        ("strategy: mpec", "strategy: {use: mpec, method: kt}", "line 17, .*mean 'kkt'"),
        ("format: 1", "format: 2\nnovelty: 1", "line 4, .*upgrade nashgrid"),
        ("price_cap: 200", "price_cap: 0", "line 8, .*the cap must be above the floor"),
        ("periods: 1", "periods: [1", "line 8: not valid YAML.*from line 7"),
        ("periods: 1", "periods: !!python/object/apply:os.getpid []", "line 7: .*only data"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"mine\.yaml, {message}"):
        load_scenario(edited(tmp_path, old, new))
