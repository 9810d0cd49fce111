"""The zones that files name, days of 23 and 25 hours, and stamps at the end of a day or a month."""

import pandas as pd
import pytest
from series_files import column, stamped

from nashgrid.markets import InputError

BERLIN, LONDON = {"timezone": "Europe/Berlin"}, {"timezone": "Europe/London"}


@pytest.mark.parametrize(
    ("header", "mark", "month", "zone", "hour"),
    [
        ("MTU (CET/CEST)", "", 6, "Europe/Lisbon", 13),
        ("cet_cest_timestamp", "", 1, "UTC", 13),
        ("Zeit (MEZ/MESZ)", "", 6, "UTC", 14),
        ("Time (GMT/BST)", "", 6, "Europe/London", 12),
        ("Time (GMT/BST)", "", 6, "UTC", 13),
        ("Time (GMT)", "", 6, "Europe/London", 11),
        ("Time (UTC+1/UTC+2)", "", 6, "Europe/Berlin", 12),
        ("Time (UTC+01:00/+02:00)", "", 6, "UTC", 14),
        ("Time (CET, UTC+1)", "", 6, "Europe/Berlin", 11),
        ("Time (America/Chicago)", "", 6, "America/New_York", 11),
        ("datetime_beginning_ept", "", 6, "UTC", 8),
        ("time", " CEST", 6, "Europe/London", 13),
        ("time", " (CET/CEST)", 6, "UTC", 14),
        ("time", " EST", 1, "America/Chicago", 13),
        ("time", " EST", 6, "America/New_York", 11),
        ("time", " CET", 6, "Europe/Berlin", 12),
        ("time", " CST", 6, "Asia/Shanghai", 12),
        ("time", " IST", 6, "Asia/Kolkata", 12),
        ("time", " UTC+2", 6, "UTC", 14),
        ("time", " CEST", 6, None, 12),
    ],
)
def test_a_named_zone_shifts_the_rows(tmp_path, header, mark, month, zone, hour):
    """Each row holds its own hour, and the run starts at noon."""
    times = pd.date_range(f"2025-{month}-17", periods=24, freq="h")
    text = stamped(times, "{t:%Y-%m-%d %H:%M}" + mark, header)
    assert column(tmp_path, text, 1, start=f"2025-0{month}-17 12:00", timezone=zone)[0] == [hour]


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("kept", ["Europe/Berlin", "Etc/GMT-1"])
def test_the_rows_show_whether_a_clock_called_cet_changes(tmp_path, day, kept):
    times = pd.date_range(day, periods=12, freq="h", tz=kept)
    start = times[8].tz_convert("UTC").strftime("%Y-%m-%d %H:%M")
    text = stamped(times, header="Time (CET)")
    assert column(tmp_path, text, 1, start=start, timezone="UTC") == ([8], "")


def test_a_doubtful_zone_gets_a_note_and_the_files_own_timezone_settles_it(tmp_path):
    times, keys = pd.date_range("2025-06-17", periods=9, freq="h"), {"start": "2025-06-17 03:00"}
    for mark, words in (("CET", "summer time"), ("EST", "all year"), ("XYT", "no zone")):
        text = stamped(times, f"{{t}} {mark}")
        assert words in column(tmp_path, text, 1, **keys, timezone="UTC-3")[1]
        own = {"timezone": "UTC+2"}
        assert column(tmp_path, text, 1, options=own, **keys, timezone="UTC") == ([5], "")
    for header in ("Time (UTC+3/UTC+7)", "Time (CET or EST)"):
        with pytest.raises(InputError, match="give the file's `timezone`"):
            column(tmp_path, stamped(times, header=header), 1, **keys)


@pytest.mark.parametrize(
    ("day", "numbers", "noon"),
    [
        ("2023-10-29", [*range(1, 45), *range(46, 51)], 27),
        ("2023-10-29", range(1, 41), 27),
        ("2023-03-26", [*range(1, 40), *range(41, 47)], 23),
        ("2023-10-29", [*range(1, 20), *range(21, 26)], 14),
        ("2023-10-29", [1, 2, 25, *range(3, 20), *range(21, 25)], 13),
        ("2023-10-29", [1, 2, 2, *range(3, 20), *range(21, 25)], 13),
        ("2023-03-26", [*range(1, 20), *range(21, 24)], 12),
        ("2023-03-26", [1, *range(3, 20), *range(21, 25)], 13),
    ],
)
def test_a_missing_row_does_not_shift_a_day_whose_clocks_change(tmp_path, day, numbers, noon):
    text = "date,period,mw\n" + "".join(f"{day},{n},{n}\n" for n in numbers)
    found = column(tmp_path, text, 1, start=f"{day} 12:00", period_minutes=30, **LONDON)[0]
    assert found == [noon]


def test_an_hour_numbered_25_is_the_repeated_one(tmp_path):
    text = "date,hour,mw\n" + "".join(f"2023-10-29,{n},{n}\n" for n in (1, 2, 25, 3, 4, 24))
    assert column(tmp_path, text, 4, start="2023-10-29", **LONDON)[0] == [1, 2, 25, 3]


@pytest.mark.parametrize("first", ["2025-10-20", "2025-10-25", "2025-10-26"])
def test_a_last_daily_row_lasts_its_whole_day(tmp_path, first):
    days = pd.date_range(first, "2025-10-26")
    text = "date,mw\n" + "".join(f"{day:%Y-%m-%d},{day.day}\n" for day in days)
    assert column(tmp_path, text, 25, start="2025-10-26", **BERLIN)[0] == [26] * 25
    with pytest.raises(InputError, match="no row covers 2025-10-27 00:00"):
        column(tmp_path, text, 26, start="2025-10-26", **BERLIN)


def test_a_row_outlasts_the_hour_that_the_clocks_skip(tmp_path):
    days = stamped(pd.date_range("2024-09-05", periods=7), "{t:%Y-%m-%d}")
    keys = {"start": "2024-09-07 23:00", "timezone": "America/Santiago"}
    assert column(tmp_path, days, 25, **keys) == ([2] + [3] * 23 + [4], "")
    blocks = stamped(pd.date_range("2025-03-29", periods=30, freq="2h"))
    assert column(tmp_path, blocks, 3, start="2025-03-30 01:00", **BERLIN)[0] == [12, 13, 14]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("date;hour ending", "{t:%Y-%m-%d};{e:%H:%M}"),
        ("date;time", "{t:%Y-%m-%d};{e:%H:%M}"),
        ("date;time", "{t:%Y-%m-%d};{n:02}:00"),
        ("time", "{t:%Y-%m-%d} {e:%H:%M}"),
        ("date;hour", "{t:%Y-%m-%d};{e.hour}"),
        ("time", "{t:%Y-%m-%d %H:%M} - {t:%Y-%m-%d} {e:%H:%M}"),
    ],
)
def test_a_days_last_hour_ends_at_midnight_under_its_own_date(
    tmp_path, newest_first, header, spelling
):
    times = pd.date_range("2025-01-14", periods=48, freq="h")
    first, *rows = stamped(times, spelling, header).splitlines(keepends=True)
    text = first + "".join(rows[:: -1 if newest_first else 1])
    assert column(tmp_path, text, 48, start="2025-01-14")[0] == list(range(48))


@pytest.mark.parametrize("freq", ["ME", "BME", "MS"])
def test_a_months_row_covers_that_month_wherever_it_is_dated(tmp_path, freq):
    text = stamped(pd.date_range("2025-01-01", periods=6, freq=freq), "{t:%Y-%m-%d}")
    assert column(tmp_path, text, 2, start="2025-02-28 23:00")[0] == [1, 2]
    assert column(tmp_path, text, 1, start="2025-01-01")[0] == [0]
    with pytest.raises(InputError, match="no row covers 2025-07-01 00:00"):
        column(tmp_path, text, 2, start="2025-06-30 23:00")


def test_quarter_ends_and_stamps_that_are_said_to_be_starts(tmp_path):
    text = stamped(pd.date_range("2025-01-01", periods=4, freq="QE"), "{t:%d.%m.%Y}")
    assert column(tmp_path, text, 2, start="2025-03-31 23:00")[0] == [0, 1]
    assert column(tmp_path, text, 1, options={"stamps": "start"}, start="2025-05-01")[0] == [0]


def test_a_date_that_is_written_once_for_its_day(tmp_path):
    rows = (f"{f'2025-01-{14 + h // 24}' * (h % 24 == 0)},{h % 24},{h}\n" for h in range(48))
    values, notes = column(tmp_path, "date,hour,mw\n" + "".join(rows), 2, start="2025-01-15 05:00")
    assert (values, "the one above it" in notes) == ([29, 30], True)
