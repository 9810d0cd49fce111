"""Files as people save them, limits on input, and fuzzing."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from games import builtin, consumer, genco, market, random_grid, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from series_files import column

from nashgrid.agents.response.offers import fitting
from nashgrid.markets import InputError, SolverError
from nashgrid.markets.dispatch.auction import Auction
from nashgrid.markets.dispatch.dispatch_program import DispatchProgram
from nashgrid.markets.numerics import solver
from nashgrid.scenarios import builtins, load_scenario
from nashgrid.scenarios.changes import with_changes
from nashgrid.sim import MarketModel, Results, clear, run, write_report

CASE = (Path(__file__).parents[1] / "data" / "traps.m").read_text()
SCENARIO = """
periods: 2
agents:
  - {name: NAME, kind: genco, units: [{name: G, blocks: [{mw: 1e4, price: 7}]}]}
  - name: demand
    kind: consumer
    loads: [{name: D, blocks: [{mw: {csv: load.csv, column: NAME}}]}]
"""


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "华能"),
        ("utf-16", "华能"),
        ("utf-16-be", "Énergie"),
        ("cp1252", "Müller"),
        ("gbk", "华能电力"),
    ],
)
@pytest.mark.parametrize(
    "table",
    [
        "hour,NAME\n1,1234.5\n2,20\n",
        "Load in 2026\n\n Hour ; UPPER \n1; 1.234,5\n;\n2;20\n\n",
        'sep=,\nhour,NAME,\n1,"1,234.50",\n2,2e1,\n',
        "NAME\n1234,5\n20\n",
    ],
)
def test_the_same_result_however_the_files_are_saved(tmp_path, encoding, name, table):
    for file, text in (("s.yaml", SCENARIO), ("load.csv", table)):
        text = text.replace("NAME", name).replace("UPPER", name.upper()).replace("\n", "\r\n")
        (tmp_path / file).write_bytes(text.encode(encoding))
    assert clear(tmp_path / "s.yaml").dispatch.query("agent == @name").mw.tolist() == [1234.5, 20]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("a;mw\n1;1.234\n", "line 2.*may mean 1.234 or 1234"),
        ("mw,mw\n1,2\n", "given twice"),
        ("a,mw\n1,NaN\n", "line 2.*not a number"),
        ("a,mw\n1,2,5\n", "line 2.*semicolons"),
    ],
)
def test_a_doubtful_column_is_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        column(tmp_path, table, 1)


def test_a_stray_byte_does_not_turn_utf_8_into_a_code_page(tmp_path):
    (tmp_path / "s.yaml").write_bytes("name: Müller\n# ".encode() + b"\x92")
    with pytest.raises(InputError, match=r"line 2.*save it as UTF-8"):
        load_scenario(tmp_path / "s.yaml")


def test_yamls_surprises_do_what_was_meant(tmp_path):
    (path := tmp_path / "s.yaml").write_text("""
network: {lines: [{from: no, to: 007, reactance: 1e-1}, {from: "007", to: 1, reactance: 1}]}
agents:
  - {name: on, kind: genco, units: [{name: 1.10, bus: "no", blocks: [{mw: 1e3, price: 010}]}]}
  - {name: d, kind: consumer, loads: [{name: D, bus: "1", blocks: [{mw: 5}]}]}
""")
    clear(path).save(tmp_path / "out")
    results = Results.load(tmp_path / "out")
    assert results.prices.set_index("bus").price.to_dict() == {"no": 10, "007": 10, "1": 10}
    assert clear(tmp_path / "out").dispatch.asset.tolist() == ["1.10", "D"]


def test_names_stay_text_in_spreadsheets_and_reports(tmp_path):
    name = '=HYPERLINK("x")<script>alert(1)</script>$^$'
    run(
        market(genco(name, unit("@A", (9, 1)), strategy="mpec"), consumer(unit("-D", (5, 30))))
    ).save(tmp_path)
    assert "\"'=HYPERLINK" in (text := (tmp_path / "dispatch.csv").read_text())
    assert ",'@A," in text
    results = Results.load(tmp_path)
    assert results.dispatch.agent[0] == name
    write_report(results, tmp_path / "report.html")
    assert "&lt;script&gt;" in (report := (tmp_path / "report.html").read_text())
    assert "<script" not in report
    assert "http:" not in report
    with pytest.raises(InputError, match="would be overwritten"):
        write_report(results, tmp_path / "dispatch.csv")
    results.save(tmp_path)
    assert not (tmp_path / "report.html").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_input_past_the_limits_is_refused_under_a_cap(tmp_path):
    laughs = "a0: &a0 [1, 1]\n" + "".join(
        f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 28)
    )
    texts = {
        "limit of 5,000,000": laughs,
        "limit of 32": "a: " + "[" * 100_000,
        "1,000,000,000 periods is more than the limit of 20,000": "periods: 1000000000",
        "limit of 1,000\n": "agents: [{name: a, kind: genco, beliefs: {rival_prices: {normal: "
        "{sd: 1, scenarios: 99999999}}}, units: [{name: G, blocks: [{mw: 1, price: 1}]}]}]",
        "limit of 100,000\n": f"network: {{buses: {list(range(100_001))}}}",
        "limit of 64,000,000": "#" * 64_000_001,
    }
    for number, text in enumerate(texts.values()):
        (tmp_path / f"{number}.yaml").write_text(text)
    program = f"""
import resource
from nashgrid.scenarios import load_scenario
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (120,) * 2)
for number in range({len(texts)}):
    try:
        load_scenario(f"{{number}}.yaml")
    except ValueError as error:
        print(error)
"""
    printed = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    for words, line in zip(texts, printed.stdout.splitlines(keepends=True), strict=True):
        assert words in line


JUNK = [
    "",
    "-1",
    "0",
    "1e999",
    "nan",
    "~",
    "[]",
    "{}",
    "'",
    "*x",
    "&x",
    ":",
    "\t",
    "]",
    "%",
    "1e-300",
    "é",
    "\n",
]


def mangled(text, draw):
    words = text.split(" ")
    for _ in range(draw(st.integers(1, 3))):
        words[draw(st.integers(0, len(words) - 1))] = draw(st.sampled_from(JUNK)) + draw(
            st.sampled_from(["", ","])
        )
    return " ".join(words)


def paths(node, path=""):
    yield path[1:]
    if isinstance(node, dict | list):
        for key, inner in node.items() if isinstance(node, dict) else enumerate(node[:9], 1):
            yield from paths(inner, f"{path}.{key}")


@settings(max_examples=250)
@given(st.data(), st.sampled_from(["s.yaml", "case.m"]))
def test_mangled_files_are_read_or_refused_by_name(tmp_path_factory, data, name):
    path = tmp_path_factory.getbasetemp() / name
    text = CASE.replace("\t", " ") if name == "case.m" else builtins()["five-kinds"].read_text()
    path.write_text(mangled(text, data.draw), encoding="utf-8")
    try:
        assert load_scenario(path).agents
    except InputError as error:
        assert name in str(error)


@settings(max_examples=300)
@given(
    st.data(),
    st.sampled_from([None, True, -1, 0, 1e9, 0.5, "x", "", [], [1], [[]], {}, {"x": 1}, [{}]]),
)
def test_any_value_in_any_place_is_built_or_refused(data, value):
    scenario = builtin("five-kinds")
    changes = {data.draw(st.sampled_from([*paths(scenario)][1:])): value}
    with suppress(InputError):
        assert MarketModel(with_changes(scenario, changes)).running


@settings(max_examples=300)
@given(st.text(alphabet='mw019,;."\t\n -e', max_size=40))
def test_any_text_is_a_column_or_a_refusal(tmp_path_factory, text):
    try:
        assert len(column(tmp_path_factory.getbasetemp(), "mw" + text, 2)[0]) == 2
    except InputError as error:
        assert "load.csv" in str(error)


def scaled(node, mw, price, key=""):
    if isinstance(node, dict):
        return {name: scaled(inner, mw, price, name) for name, inner in node.items()}
    if isinstance(node, list):
        return [scaled(inner, mw, price, key) for inner in node]
    factor = {"mw": mw, "limit": mw, "price": price, "price_cap": price, "tick": price}.get(key)
    return node if factor is None else node * factor


@pytest.mark.parametrize(("mw", "price"), [(1e-3, 1e-3), (1e-3, 1e3), (1e3, 1e-3), (1e3, 1e3)])
@pytest.mark.parametrize("seed", range(6))
def test_units_of_any_size_give_the_same_answers(seed, mw, price):
    plain, other = random_grid(seed), scaled(random_grid(seed), mw, price)
    other["market"]["tick"] = max(other["market"]["tick"], 1e-9)
    assert clear(other).prices.price.to_numpy() / price == approx(
        clear(plain).prices.price.to_numpy()
    )
    usual, results = run(plain).agents.loc["owner"], run(other)
    own = results.agents.loc["owner"]
    assert results.status == "equilibrium"
    assert (own.profit + own.regret) / (mw * price) == approx(
        usual.profit + usual.regret, abs=usual.allowance
    )


def fail(*_, **__):
    raise SolverError("HiGHS stopped with the status 'Unknown'")


def test_a_solver_failure_in_a_best_response_proves_nothing_and_is_noted(nashgrid, monkeypatch):
    """The operator's own clearings still work."""
    working, real_clearing = solver.run, Auction.clear

    def clear_with_a_working_solver(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(solver, "run", working)
            return real_clearing(*arguments)

    monkeypatch.setattr(Auction, "clear", clear_with_a_working_solver)
    monkeypatch.setattr(solver, "run", fail)
    assert "The solver failed" in nashgrid("run", "three-bus", "--no-range", "--out", "out")
    summary = json.loads(Path("out/summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["status"], summary["agents"]["north"]["regret"]) == ("stalled", None)


def test_offers_that_fail_to_clear_on_trial_are_not_played(monkeypatch):
    monkeypatch.setattr(fitting, "clear_against", fail)
    summary = run("three-bus").summary
    north = summary["agents"]["north"]
    assert (summary["status"], north["profit"]) == ("stalled", north["profit_at_cost"])
    assert north["payoff"] + north["regret"] == approx(90 * (30 - 10), abs=2)
    assert any("The solver failed" in note for note in summary["notes"])


def test_a_failed_clearing_is_a_message_and_keeps_earlier_results(nashgrid, monkeypatch):
    nashgrid("clear", "three-bus", "--out", "out")
    monkeypatch.setattr(DispatchProgram, "solve", fail)
    assert "HiGHS stopped" in nashgrid("run", "three-bus", "--out", "out", code=1)
    assert Results.load("out").status == "cleared"
