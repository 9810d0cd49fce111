"""Series with time stamps: their spellings, their order, clock changes and the run's window."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from games import consumer, genco, market, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from series_files import column, stamped

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.files.tables import library
from nashgrid.sim import Results, clear, run, sweep

BERLIN = {"timezone": "Europe/Berlin"}


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "{t:%Y-%m-%d %H:%M:%S}"),
        ("", "{t:%Y-%m-%dT%H:%M:%S}.000Z"),
        ("time", "{t:%Y-%m-%dT%H:%M}-05:00"),
        ("period", "{t:%Y-%m-%dT%H}"),
        ("time", "{t:%Y%m%dT%H%M}"),
        ("time", "{t:%Y%m%d%H%M}"),
        ("时间", "{t:%Y年%m月%d日 %H:%M}"),
        ("time", "{t:%Y/%m/%d %H:%M}"),
        ("Zeit", "{t:%d.%m.%y %H:%M}"),
        ("time", "{t:%d/%m/%Y %H:%M}"),
        ("time", "{t.month}/{t.day}/{t:%Y %I:%M:%S %p}"),
        ("time", "{t:%d-%b-%y %H:%M}"),
        ("time", "{t:%a, %d %B %Y %H:%M}"),
        ("time", "{t:%b %d, %Y %I:%M %p}"),
        ("MTU", "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}"),
        ("MTU", "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M} (CET/CEST)"),
        ("MTU", "{t:%d.%m.%Y %H:%M}-{e:%H:%M}"),
        ("MTU", "{t:%Y-%m-%dT%H:%MZ}/{e:%Y-%m-%dT%H:%MZ}"),
        ("Datum von;Datum bis", "{t:%d.%m.%Y %H:%M};{e:%d.%m.%Y %H:%M}"),
        ("end;start", "{e:%d.%m.%Y %H:%M};{t:%d.%m.%Y %H:%M}"),
        ("Hour Ending", "{t:%m/%d/%Y} {n:02}:00"),
        ("date;time", "{t:%Y-%m-%d;%H:%M}"),
        ("date;hours", "{t:%Y-%m-%d;%H:%M} - {e:%H:%M}"),
        ("date;hours", "{t:%Y-%m-%d;%H} - {e:%H}"),
        ("Date;Hour Ending", "{t:%m/%d/%Y};{n}"),
        ("Date;HourEnding", "{t:%m/%d/%Y};{n:02}:00"),
        ("Date;HE", "{t:%m/%d/%Y};HE{n:02}"),
        ("date;hour", "{t:%Y-%m-%d};{n}"),
        ("date;hour", "{t:%Y-%m-%d};{t.hour}"),
        ("Year;Month;Day;Period", "{t:%Y;%m;%d};{n}"),
    ],
)
def test_every_spelling_gives_the_same_window(tmp_path, header, spelling):
    text = stamped(pd.date_range("2025-01-12", periods=72, freq="h"), spelling, header)
    assert column(tmp_path, text, 3, start="2025-01-13 23:00")[0] == [47, 48, 49]


@settings(max_examples=40)
@given(*[st.sampled_from([5, 15, 30, 60, 180])] * 2, st.integers(0, 30), st.randoms())
def test_a_period_holds_the_mean_of_its_minutes(tmp_path_factory, step, period, late, random):
    values = [random.randint(0, 3) for _ in range(16 * 60 // step + 1)]
    times = pd.date_range("2025-06-01", periods=len(values), freq=f"{step}min")
    rows = [f"{time},{value}\n" for time, value in zip(times, values, strict=True)]
    random.shuffle(rows)
    keys = {"start": datetime(2025, 6, 1) + timedelta(minutes=5 * late), "period_minutes": period}
    found = column(tmp_path_factory.getbasetemp(), "time,mw\n" + "".join(rows), 4, **keys)[0]
    assert found == approx(np.repeat(values, step)[5 * late :][: 4 * period].reshape(4, -1).mean(1))


def test_days_months_and_a_change_of_resolution_are_held(tmp_path):
    days = stamped(pd.date_range("2025-03-28", periods=6), "{t:%Y-%m-%d}")
    assert column(tmp_path, days, 25, start="2025-03-30", **BERLIN)[0] == [2] * 23 + [3] * 2
    months = stamped(pd.date_range("2025-01-01", periods=12, freq="MS"), "{t:%Y-%m}")
    assert column(tmp_path, months, 2, start="2025-02-28 23:00")[0] == [1, 2]
    assert column(tmp_path, months, 1, start="2025-12-31 23:00")[0] == [11]
    times = [*pd.date_range("2025-09-30 14:00", periods=10, freq="h")]
    times += [*pd.date_range("2025-10-01", periods=8, freq="15min")]
    assert column(tmp_path, stamped(times), 3, start="2025-09-30 23:00")[0] == [9, 11.5, 15.5]


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "{t:%Y-%m-%d %H:%M}"),
        ("time", "{t}"),
        ("time", "{t:%d.%m.%Y %H:%M %Z}"),
        ("MTU", "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}"),
        ("interval end", "{e:%Y-%m-%d %H:%M}"),
    ],
)
def test_both_clock_changes(tmp_path, day, newest_first, header, spelling):
    times = pd.date_range(day, periods=24, freq="15min", tz="Europe/Berlin")
    first, *rows = stamped(times, spelling, header).splitlines(keepends=True)
    text = first + "".join(rows[:: -1 if newest_first else 1])
    assert column(tmp_path, text, 5, start=day, **BERLIN)[0] == [1.5, 5.5, 9.5, 13.5, 17.5]


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2025-03-09", [1, 2, *range(4, 25)]),
        ("2025-03-09", [1, *range(3, 25)]),
        ("2025-03-09", range(1, 24)),
        ("2025-11-02", [1, 2, 2, *range(3, 25)]),
        ("2025-11-02", [1, 2, "02X", *range(3, 25)]),
        ("2025-11-02", [1, 2, 25, *range(3, 25)]),
        ("2025-11-02", range(1, 26)),
    ],
)
def test_each_way_to_number_the_hours_of_a_clock_change(tmp_path, day, hours):
    text = "date,hour ending,mw\n" + "".join(f"{day},{h},{i}\n" for i, h in enumerate(hours))
    found = column(tmp_path, text, len(hours), start=day, timezone="America/Chicago")[0]
    assert found == list(range(len(hours)))


@pytest.mark.parametrize("keys", [{}, BERLIN, BERLIN | {"start": "2025-03-30 01:00"}])
@pytest.mark.parametrize("blank", ["", "N/A"])
def test_the_blank_row_of_the_hour_that_spring_skips(tmp_path, keys, blank):
    rows = (f"30.03.2025 0{h}:00 - 30.03.2025 0{h + 1}:00" for h in (1, 2, 3))
    text = "interval,mw\n{},100\n{},BLANK\n{},120\n".format(*rows).replace("BLANK", blank)
    values, notes = column(tmp_path, text, 2, **keys)
    assert values == [100, 120]
    assert "2025-03-30 02:00, which the clocks skip" in notes


def test_a_file_in_another_zone_is_shifted(tmp_path):
    times, keys = pd.date_range("2025-07-01", periods=9, freq="h"), {"start": "2025-07-01 04:00"}
    assert column(tmp_path, stamped(times, header="Time (UTC)"), 1, **keys, **BERLIN)[0] == [2]
    fixed = {"timezone": "UTC+1"}
    assert column(tmp_path, stamped(times), 1, options=fixed, **keys, **BERLIN)[0] == [3]
    values, notes = column(tmp_path, stamped(times, "{t}Z"), 1, **keys)
    assert (values, "`start` is taken as UTC" in notes) == ([4], True)


def test_a_date_that_could_be_swapped_needs_its_format(tmp_path):
    times = pd.date_range("2025-02-01", periods=48, freq="h")
    text, keys = stamped(times, "{t:%d/%m/%Y %H:%M}"), {"start": "2025-02-01 05:00"}
    with pytest.raises(InputError, match=r"line 2: in '01/02/2025 00:00'.*swapped.*date_format"):
        column(tmp_path, text, 1, **keys)
    for spelt in ("DD/MM/YYYY", "%d/%m/%Y %H:%M"):
        assert column(tmp_path, text, 1, options={"date_format": spelt}, **keys)[0] == [5]
    assert column(tmp_path, text, 48) == (list(range(48)), "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("05:00;5", "05:00;N/A", "line 7, column 'mw', at 2025-06-02 05:00: 'N/A' is not a number"),
        ("05:00;5", "05:00;", "at 2025-06-02 05:00: the cell is empty"),
        ("2025-06-02 05:00;5\n", "", "no row covers 2025-06-02 05:00"),
        ("05:00;5", "05:00;5\n2025-06-02 05:00;5", "line 8: 2025-06-02 05:00 is given twice"),
        ("2025-06-02 05:00", "dawn", "05:00. No time can be read from 'dawn' in .*line 7"),
    ],
)
def test_a_fault_matters_only_inside_the_window(tmp_path, old, new, message):
    text = (
        stamped(pd.date_range("2025-06-02", periods=12, freq="h")).replace(old, new) + "Total;x\n"
    )
    assert column(tmp_path, text, 2, start="2025-06-02 03:00")[0] == [3, 4]
    assert column(tmp_path, text, 2, start="2025-06-02 06:00")[0] == [6, 7]
    with pytest.raises(InputError, match=message):
        column(tmp_path, text, 2, start="2025-06-02 04:00")
    with pytest.raises(InputError, match="The rows run from 2025-06-02 00:00 to 2025-06-02 12:00"):
        column(tmp_path, text, 2, start="2025-06-02 11:00")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": "01/02/2025"}, "at start: write a date and time as in"),
        ({"start": "2025-03-30 02:30", **BERLIN}, "skip this time"),
        ({"timezone": "Europe/Berlim"}, "Did you mean 'Europe/Berlin'"),
    ],
)
def test_a_bad_start_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        column(tmp_path, "mw\n1\n", 1, **keys)


def test_a_workbook_gives_its_times_and_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Load")
    for row in (["Load in 2025"], [], ["time", "mw"], [None, "MW"]):
        sheet.append(row)
    for hour, value in enumerate([1.234, "=1+1", 7]):
        sheet.append([datetime(2025, 6, 1, hour), value])
    book.save(tmp_path / "load.xlsx")
    assert column(tmp_path, None, 1, file="load.xlsx", start="2025-06-01")[0] == [1.234]
    with pytest.raises(
        InputError, match=r"sheet 'Load', line 6.*01:00: the formula =1\+1 has no saved"
    ):
        column(tmp_path, None, 2, file="load.xlsx", start="2025-06-01")


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ",")])
def test_a_wide_file_is_read_once(tmp_path, monkeypatch, delimiter, mark):
    times = pd.date_range("2025-01-01", periods=2000, freq="15min")
    frame = pd.DataFrame(np.random.default_rng(0).random((2000, 30)), times).add_prefix("L")
    frame.to_csv(tmp_path / "wide.csv", sep=delimiter, decimal=mark)
    reads, read_text = [], library.read_text
    monkeypatch.setattr(library, "read_text", lambda *own: reads.append(1) or read_text(*own))
    series = ({"csv": str(tmp_path / "wide.csv"), "column": name} for name in frame)
    loads = ({"name": own["column"], "blocks": [{"mw": own}]} for own in series)

    scenario = load_scenario(market(consumer(*loads), periods=500, start="2025-01-01"))
    found = np.array([load.blocks[0].mw for load in scenario.agents[0].loads])
    assert np.allclose(found.T, frame.resample("h").mean(), rtol=1e-14)
    assert reads == [1]


def test_results_have_times_and_another_start_reads_another_window(tmp_path):
    times = pd.date_range("2025-10-26", periods=9, freq="h", tz="Europe/Berlin")
    (file := tmp_path / "load.csv").write_text(stamped(times))
    load = {"name": "D", "blocks": [{"mw": {"csv": str(file), "column": "mw"}}]}
    agents = genco("firm", unit("G", (50, 10))), consumer(load)
    scenario = market(*agents, periods=2, start="2025-10-26 02:00", **BERLIN)
    clear(scenario).save(tmp_path / "out")
    for results in (Results.load(tmp_path / "out"), clear(tmp_path / "out")):
        assert list(results.prices.time) == [f"2025-10-26 02:00:00+0{h}:00" for h in (2, 1)]
        assert all("time" in own for own in results.tables.values() if "period" in own)
    assert "time" not in clear(market(agents[0])).prices
    later = {"start": "2025-10-26 04:00", "agents.firm.units.G.blocks.1.price": 20}
    assert run(scenario, changes=later).summary["production_cost"] == approx(20 * (5 + 6))
    options = {
        "values": {"start": ["2025-10-26", later["start"]]},
        "out": tmp_path / "s",
        "workers": 1,
    }
    assert sweep(scenario, **options).production_cost.unique() == approx([10, 110])
    file.write_text(stamped(times).replace(";6", ";7"))
    assert sweep(scenario, **options).production_cost.unique() == approx([10, 120])
