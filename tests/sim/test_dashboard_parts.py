"""What the dashboard does that needs no browser: files, sessions, and what it says of a round."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
import yaml
from games import consumer, genco, market, unit
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.sim import MarketModel, Results, clear
from nashgrid.sim.dashboard import uploads
from nashgrid.sim.dashboard.uploads import Upload, store
from nashgrid.sim.dashboard.visits import Visits
from nashgrid.sim.report.wording import meaning

PYPSA = {
    "buses.csv": "name\nA\n",
    "generators.csv": "name,bus,p_nom,marginal_cost\nG,A,100,17\n",
    "loads.csv": "name,bus,p_set\nD,A,40\n",
}


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def stored(folder, files):
    contents = {
        name: own if isinstance(own, bytes) else own.encode() for name, own in files.items()
    }
    return store([Upload(n, len(own), io.BytesIO(own)) for n, own in contents.items()], folder)


def with_load(source):
    load = consumer({"name": "D", "blocks": [{"mw": source | {"column": "mw"}}]})
    return yaml.safe_dump(market(genco("a", unit("G", (30, 10), (30, 17))), load))


def workbook():
    book = openpyxl.Workbook()
    for row in (["mw"], [40]):
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {"own.yaml": with_load({"csv": "../data/load.xlsx"}), "load.xlsx": workbook()},
        {"grid.zip": zipped(PYPSA)},
        {
            "own.yaml": "pypsa: {file: ../grid}",
            "any.zip": zipped({f"data/grid/{name}": text for name, text in PYPSA.items()}),
        },
        {
            "all.zip": zipped(
                {
                    "study/own.yaml": with_load({"csv": "data/load.csv"}),
                    "study/data/load.csv": "mw\n40\n",
                    "__MACOSX/study/._own.yaml": "\0",
                }
            )
        },
    ],
    ids=["workbook", "folder", "scenario and folder", "all in one"],
)
def test_side_files_of_any_kind_are_found(tmp_path, files):
    (source,), ambiguous = stored(tmp_path, files)
    assert clear(source).summary["average_price"] == approx(17) and not ambiguous


def test_two_files_of_one_name_are_never_taken_for_each_other(tmp_path):
    years = {"2019/load.csv": "mw\n20\n", "2020/load.csv": "mw\n40\n"}
    own = {"own.yaml": with_load({"csv": "2019/load.csv"}), "years.zip": zipped(years)}
    (source,), ambiguous = stored(tmp_path, own)
    assert ambiguous == ["load.csv"]
    with pytest.raises(InputError, match=r"load\.csv"):
        clear(source)


def test_a_zip_file_writes_only_into_its_own_folder(tmp_path):
    (inner := tmp_path / "uploads").mkdir()
    names = ["own.yaml", "../up.csv", "../../up.csv", f"{tmp_path}/whole.csv"]
    (source,), _ = stored(inner, {"own.zip": zipped(dict.fromkeys(names, "x"))})
    assert all(path.is_relative_to(source.parent) for path in tmp_path.rglob("*.csv"))


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"no zip", "cannot be unpacked"), (zipped({"a.yaml": "0" * 5000}), "more than the limit")],
)
def test_a_bad_zip_file_is_refused_and_leaves_nothing(tmp_path, monkeypatch, content, words):
    monkeypatch.setattr(uploads, "_MOST_BYTES", 1000)
    with pytest.raises(InputError, match=words):
        stored(tmp_path, {"own.zip": content})
    assert not list(tmp_path.iterdir())


def test_a_tab_finds_its_session_again_unless_many_were_left_since():
    class Session:
        closed, notice = False, ""
        serve = reset = lambda self: None

        def close(self):
            self.closed = True

        def notify(self, notice):
            self.notice = notice

    visits = Visits(Session)
    first = visits.join("first", returning=False)
    visits.leave("first")
    assert visits.join("first", returning=True) is first and not first.notice
    others = [visits.join(tab, returning=False) for tab in "abcde"]
    for tab in "abcde":
        visits.leave(tab)
    assert [own.closed for own in (first, *others)] == [False, True, False, False, False, False]
    assert "Your earlier run is gone" in visits.join("a", returning=True).notice


def test_only_a_gain_that_was_sought_is_said_not_to_have_been_found():
    summary = Results.load(Path(__file__).parents[1] / "data" / "format-1").summary
    firm = summary["agents"]["north"] | {"regret": 50.0, "allowance": 1.0}
    gains = {"sought": 0.0, "running": float("nan"), "saved": None}
    summary["agents"] = {name: firm | {"gain_found": gain} for name, gain in gains.items()}
    said = meaning(summary | {"status": "running"})
    assert "for sought: no such gain was found" in said and said.endswith("for running, saved.")


def test_the_price_by_round_goes_from_that_at_cost_to_the_summarys():
    """The city pays 50 behind the full line. North then asks 30, which sets every price."""
    model = MarketModel("three-bus")
    model.step()
    results = model.results()
    assert results.round_prices.average_price.tolist() == approx([50, 30], abs=0.01)
    collected = model.datacollector.get_model_vars_dataframe().average_price
    assert collected.tolist() == [results.summary["average_price"]]
