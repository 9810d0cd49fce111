"""Ordinary files that could be misread or refused, and the notes on what was guessed."""

import pytest
from games import consumer, genco, market, unit
from series_files import column

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import clear, run, sweep


@pytest.mark.parametrize(
    "text",
    [
        "hour,1,2\n1,500,700\n2,510,2\n3,2,740\n",
        ",1,2\n1,500,700\n2,510,2\n3,2,740\n",
        "1;2\n500;700\n2;2\n2;740\n",
        "Load by bus,,\nZone,2,\nhour,1,2\n,MW,MW\n1,500,700\n2,510,2\n3,2,740\n",
        "Load\n2\n700\n2\n740\n",
    ],
)
def test_columns_headed_by_numbers(tmp_path, text):
    assert column(tmp_path, text, 3, "2")[0] == [700, 2, 740]


def test_a_number_in_the_data_is_no_header(tmp_path):
    with pytest.raises(InputError, match="unknown column '3'"):
        column(tmp_path, "hour,1,2\n1,5,3\n2,5,7\n3,5,7\n", 2, "3")


@pytest.mark.parametrize(
    ("header", "label"),
    [("period", "{}"), ("no", "{}"), ("time", "2025-03-01 {:02}:00"), ("", "{:02}:00")],
)
@pytest.mark.parametrize("order", [sorted(range(1, 13), key=str), range(12, 0, -1)])
def test_rows_are_put_in_order(tmp_path, header, label, order):
    text = f"{header},mw\n" + "".join(f"{label.format(n)},{10 * n}\n" for n in order)
    values, notes = column(tmp_path, text, 12)
    if header == "no" and order[0] == 12:  # it may be a column of data
        assert "taken as they lie" in notes
    else:
        assert (values, "were put in" in notes) == (list(range(10, 130, 10)), True)


def test_a_day_that_starts_in_the_morning_keeps_its_order(tmp_path):
    values, notes = column(tmp_path, "hour,mw\n23,1\n24,2\n1,3\n2,4\n", 4)
    assert (values, "taken as they lie" in notes) == ([1, 2, 3, 4], True)


@pytest.mark.parametrize(
    "text",
    [
        "time,mw\n,MW\n1,1200.5\n2,-3\n",
        "time;mw\n[h];[EUR/MWh]\n1;1.200,50 €\n2;-3,00 €\n",
        "mw\nMW\n1200.5\n-3\n",
        'hour,mw\n1,"$1,200.50"\n2,($3.00)\n',
        "hour,mw\n1,£1200.5\n2,-£3\n",
        "hour,mw\n1,1200.5 EUR\n2,$-3\n",
        'hour,"a\nnote",mw\n1,"two\nlines",1200.5\n2,5" pipe,-3\n',
    ],
)
def test_units_and_currency_signs(tmp_path, text):
    assert column(tmp_path, text, 2) == ([1200.5, -3], "")


def test_a_missing_first_value_is_no_unit(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*'N/A' is not a number"):
        column(tmp_path, "mw\nN/A\n1\n2\n", 2)


def named(tmp_path, name, encoding):
    units = [unit("G", (1, 1))]
    text = f"agents:\n- {{name: {name}, kind: genco, units: {units}}}"
    (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
    return load_scenario(tmp_path / "s.yaml").agents[0].name


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Мосэнерго,Иркутская ГЭС,Волга,РусГидро,Енергоатом,ГРЭС-2,РУСГИДРО"),
        (
            "gbk",
            "华能,大唐发电,三峡,天山,协鑫,国家电网,A电厂,浙能,粤电,皖能,深圳能源,申能,闽东,晋能",
        ),
        ("cp1252", "Müller,Größe,Électricité à Nîmes,São João,Ørsted"),
    ],
)
def test_common_code_pages_are_told_apart(tmp_path, encoding, names):
    for name in names.split(","):
        assert named(tmp_path, name, encoding) == name


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1253", "Δημόσια Επιχείρηση"), ("cp1250", "Bełchatów"), ("cp1255", "חברת החשמל")],
)
def test_other_code_pages_are_asked_for(tmp_path, encoding, name):
    with pytest.raises(InputError, match=r"line 2.*encoding"):
        named(tmp_path, name, encoding)
    assert column(tmp_path, f"{name}\n5\n".encode(encoding), 1, name, {"encoding": encoding})[
        0
    ] == [5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("market:\n\tprice_cap: 5\n", "line 2.*column 1 holds a tab"),
        ("market:\n  price_cap: 5\n\ttick: 1\n", "line 3.*a tab"),
        ("market:\n\u00a0\u00a0price_cap: 5\n", "line 2.*a no-break space"),
        ("periods:\u00a02\nseed: 1\n", "line 1.*a no-break space"),
        ("market: {price_cap:\u00a05}\n", "line 1.*a no-break space"),
        ("market: {tick: 1,\u00a0price_cap: 5}\n", "line 1.*a no-break space"),
        ("agents:\n-\u00a0name: a\n", "line 2.*a no-break space"),
    ],
)
def test_a_tab_or_an_odd_space_in_yaml_is_named(tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "s.yaml")


def test_rounding_dust_and_a_kind_in_capitals():
    firm = genco("firm", unit("G", (-1e-14, 5), ([9, -1e-14], 7), ramp_up=-1e-14), kind="GenCo")
    (agent,) = load_scenario(market(firm, periods=2)).agents
    assert (agent.kind, [block.mw for block in agent.units[0].blocks]) == ("genco", [0, [9, 0]])
    with pytest.raises(InputError, match="is negative"):
        load_scenario(market(genco("firm", unit("G", (-1e-3, 5)))))


def test_a_note_on_a_file_reaches_every_result(tmp_path):
    (file := tmp_path / "load.csv").write_text("time,mw\n2025-10-01 00:00,9\n2025-10-01 00:15,9\n")
    load = {"name": "D", "blocks": [{"mw": {"csv": str(file), "column": "mw"}}]}
    scenario = market(genco("firm", unit("G", (50, 10))), consumer(load), periods=2)
    (note,) = load_scenario(scenario).notes
    assert "load.csv, the rows are 15 minutes apart" in note
    clear(scenario).save(tmp_path / "out")
    for results in (clear(tmp_path / "out"), run(scenario, seed=1, changes={"market.tick": 1})):
        assert results.summary["notes"] == [note]
    assert set(sweep(scenario, seeds=[1], workers=1).notes) == {note}
    assert load_scenario(scenario | {"period_minutes": 15}).notes == ()
