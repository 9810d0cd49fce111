"""Merged cells, formulas, errors and footnotes, in workbooks and in the CSV files saved from them."""

import zipfile
from datetime import datetime

import openpyxl
import pytest
from series_files import column, units

from nashgrid.markets import InputError

HEADER = ["name", "owner", "mw", "cost", "availability"]


def save(path, rows, merged=(), formats=(), markup=("", "")):
    """`markup` replaces some of the sheet's XML, to save it as another program would."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, number_format in formats:
        book.active[cell].number_format = number_format
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text.replace("<v />", "<v></v>").replace(*markup))


def test_a_merged_cell_speaks_for_each_row_and_a_merged_title_for_none(load, tmp_path):
    rows = [
        ["Plants, by name"],
        ["name", "owner", "mw", "fuel", "efficiency", "ramp_up", "ramp_down"],
    ]
    rows += [[None, None, "MW"], ["A", "north", 50, "gas", 0.5, 7], ["B", None, 60, None, 0.4]]
    merged = ["A1:G1", "A2:A3", "B2:B3", "B4:B5", "D4:D5", "F4:G4"]
    save(tmp_path / "p.xlsx", rows, merged)
    scenario = load("plants: {csv: p.xlsx, fuel_prices: {gas: 20}}")
    found = {n: (u.blocks[0].price, u.ramp_up, u.ramp_down) for n, u in units(scenario).items()}
    assert found == {"A": (40, 7, 7), "B": (50, None, None)}
    assert [agent.name for agent in scenario.agents] == ["north"]
    assert "a merged number, as in F4:G4" in scenario.notes[0]


def test_a_fuel_that_was_merged_and_saved_as_csv_gets_a_note(load):
    plants = "name,owner,mw,fuel,efficiency\nA,n,50,gas,0.5\nB,n,50,,0.5\n"
    (note,) = load("plants: {csv: p.csv, fuel_prices: {gas: 20}}", p=plants).notes
    assert note.endswith("burn fuel but name none, so they pay for none: B.")


def test_merged_dates_and_an_hour_ending_at_24(tmp_path):
    """Excel keeps a time as a share of a day, and so 24:00 as 1."""
    rows = [[datetime(2025, 1, 14 + h // 24), (h % 24 + 1) / 24, h] for h in range(48)]
    formats = [(f"B{line}", "h:mm") for line in range(2, 50)]
    save(
        tmp_path / "x.xlsx", [["date", "hour ending", "mw"], *rows], ["A2:A25", "A26:A49"], formats
    )
    assert column(tmp_path, None, 48, file="x.xlsx", start="2025-01-14") == (list(range(48)), "")


@pytest.mark.parametrize("place", [1, 4])
@pytest.mark.parametrize("saved", ["<v></v>", "", "<v>0</v>"])
def test_a_formula_that_was_never_worked_out_is_refused(load, tmp_path, place, saved):
    row = ["G", "north", 100, 10, 1]
    row[place] = "=1-0.6"
    save(tmp_path / "p.xlsx", [HEADER, row], markup=("<v></v>", saved))
    with pytest.raises(InputError, match=rf"line 2, column '{HEADER[place]}': the formula =1-0.6"):
        load("plants: p.xlsx")


def test_a_saved_value_is_read_and_a_formula_that_is_not_used_does_no_harm(load, tmp_path):
    rows = [[*HEADER, "memo"], ["G", "north", 100, 10, "=1-0.6", "=A2"]]
    save(tmp_path / "p.xlsx", rows, markup=("1-0.6</f><v></v>", "1-0.6</f><v>0.4</v>"))
    assert units(load("plants: p.xlsx"))["G"].blocks[0].mw == 40


def test_stamps_that_are_unsaved_formulas_are_refused(tmp_path):
    save(tmp_path / "x.xlsx", [["time", "mw"], [datetime(2025, 1, 1), 1], ["=A2+1/24", 2]])
    with pytest.raises(InputError, match="line 3, column 'time': the formula"):
        column(tmp_path, None, 2, file="x.xlsx")


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!", "#WERT!"])
@pytest.mark.parametrize("file", ["p.xlsx", "p.csv"])
def test_an_error_cell_is_no_blank(load, tmp_path, error, file):
    save(tmp_path / "p.xlsx", [HEADER, ["G", "north", 100, 10, error]])
    with pytest.raises(InputError, match=f"line 2, column 'availability': '{error}' is a spread"):
        load(f"plants: {file}", p=f"{','.join(HEADER)}\nG,north,100,10,{error}\n")


@pytest.mark.parametrize(
    "below",
    [
        "NOTE: small units are left out.",
        "Source: the operator, as of March",
        "\nNotes\n1) Net of own use\nSee the survey",
        "* Due to retire",
        '"Figures for the summer peak, as reported."',
        "Total,,300,\n\nCompiled on: 3 March",
    ],
)
def test_what_stands_under_a_table_is_left_out_with_a_note(load, below):
    scenario = load("plants: p.csv", p=f"name,owner,mw,cost\nA,n,100,10\nB,s,200,20\n{below}\n")
    assert set(units(scenario)) == {"A", "B"}
    assert "as a footnote or a total" in scenario.notes[0]


def test_a_last_row_that_only_looks_like_a_footnote_or_a_total(load):
    plants = "name,owner,mw,cost\nA,n,100,10\n"
    with pytest.raises(InputError, match="line 3, column 'mw'"):
        load("plants: p.csv", p=plants + "Big River Unit 2,,,\n")
    assert set(units(load("plants: p.csv", p=plants + "Total,s,70,30\n"))) == {"A", "Total"}
