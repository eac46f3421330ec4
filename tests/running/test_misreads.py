"""A log is read rightly, or a message names the option that reads it."""

import gzip

import pytest

from rtlola_dp import Dialect, TraceError, run
from running.reading import as_file, sums

HOUR, DAY = 3600, 86400


def read(trace, ty="Int64", **dialect):
    return list(run(f"#[public] input x: {ty}", as_file(trace), dialect=Dialect(**dialect), allow_non_private=True))


@pytest.mark.parametrize(
    ("header", "first", "second", "pattern", "gap"),
    [
        ("Date,Time", "2024-01-01 00:00:00,10:00:00", "2024-01-05 00:00:00,11:00:00", None, 4 * DAY + HOUR),
        ("Date,Time", "2024-01-01,1899-12-30 10:00:00", "2024-01-02,1899-12-30 11:00:00", None, DAY + HOUR),
        ("Date,Time", "31/Jan/24,10:00", "05/Feb/24,10:00", None, 5 * DAY),
        ("Date,Time", "1 Sept 2024,10:00", "5 September 2024,10:00", None, 4 * DAY),
        ("Dates,Time", "2024-01-01,10:00", "2024-01-02,10:00", None, DAY),
        ("Date,Local Time", "2024-01-01,10:00", "2024-01-01,11:00", None, HOUR),
        ("Date,Time of day", "2024-01-01,10:00", "2024-01-02,11:00", None, DAY + HOUR),
        ("Time in queue,DateTime", "3,2024-01-01 10:00", "5,2024-01-02 10:00", None, DAY),
        ("Time (hour)", "1", "2", None, HOUR),
        ("Time [min.]", "1", "2", None, 60),
        ("time (msecs)", "1000", "2000", None, 1),
        ("time (in ms)", "1000", "2000", None, 1),
        ("Time (mm:ss)", "00:01", "01:02", "%M:%S", 61),
        ("time", "10:00:00:000", "10:00:00:500", "%H:%M:%S:%f", 0.5),
        ("time", "5", "130", "%H%M", 85 * 60),
        ("time", "2024-01-01 10:00 +01:00", "2024-01-01 10:00 UTC", "%Y-%m-%d %H:%M %Z", HOUR),
    ],
)
def test_times_that_are_read(header, first, second, pattern, gap, caplog):
    early, late = read(f"{header},x\n{first},1\n{second},2\n", time_pattern=pattern)
    assert late.time - early.time == gap
    assert "warning" not in caplog.text


@pytest.mark.parametrize(
    ("header", "cells", "option"),
    [
        ("Date,Time", "02/05,10:00", "--time-pattern"),
        ("Date,Time", ",10:00", "--time-pattern"),
        ("Date,Time (h)", "2024-01-01,10", '--time-column "Date"'),
        ("date,epoch", "2024-01-01,1", '--time-column "date"'),
        ("Date,Start time", "2024-01-01,10:00", '--time-column "Date,Start time"'),
        ("Date,Time,AM/PM", "2024-01-01,10:00,PM", '--time-column "Date,Time,AM/PM"'),
        ("Time (0.1 s)", "1", "--time-format"),
        ("Time (mm:ss)", "00:01", "--time-pattern %M:%S"),
        ("time", "20240130.0", "--time-pattern"),
        ("time", "095959.00", "--time-pattern"),
        ("time", "95800", "--time-pattern"),
    ],
)
def test_doubtful_times_are_told(header, cells, option, caplog):
    read(f"{header},x\n{cells},1\n")
    assert option in caplog.text


def test_a_month_just_before_the_start_is_not_in_the_next_year():
    assert [v.value for v in read("time,x\nJan 31 23:00:00,1\nFeb  1 01:00:00,2\n", start_time="2024-02-01")] == [2]
    assert read("time,x\nJan  1 00:00:00,1\n", start_time="2024-12-31")[0].time == DAY


def test_hidden_objects_have_a_date_or_none(caplog):
    options = {"hide_events": True, "start_time": "2024-01-01", "until": "2d"}
    assert sums('{"time": 5, "x": 1}\n{"date": "2024-01-02", "time": "10:00", "x": 2}', "1d", **options) == [1, 2]
    assert "`date`" not in caplog.text


def test_whole_numbers(caplog):
    assert [v.value for v in read("time,x\n1,1e+05\n3,7.0\n")] == [100_000, 7]
    assert not caplog.text
    assert read("time,x\n1,-1.25E3\n")[0].value == -1250
    assert read("time,x\n1,1.000\n")[0].value == 1 and "--decimal-mark" in caplog.text
    for cell in ("1.25e1", "1e-1", "1e30", "e5"):
        with pytest.raises(TraceError, match="Int64"):
            read(f"time,x\n1,{cell}\n")


def test_gzip_may_be_padded():
    assert read(gzip.compress(b"time,x\n1,7\n") + bytes(20))[0].value == 7


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("millis", 1e-3),
        ("ms", 1e-3),
        ("elapsedMs", 1e-3),
        ("minutes", 60),
        ("HOURS", HOUR),
        ("elapsed_day", DAY),
        ("items", 1),
        ("timeOfDay", 1),
    ],
)
def test_the_last_word_of_a_name_is_its_unit(name, unit):
    assert read(f"{name},x\n1,1\n", time_column=name)[0].time == unit


@pytest.mark.parametrize(
    ("cell", "pattern", "after"),
    [
        ("002 11:00", "%j %H:%M", DAY + 11 * HOUR),
        ("20240101143000", "%Y%m%d%H%M%S", 14.5 * HOUR),
        ("2024-01-01T08:00-09:00", None, 17 * HOUR),
        ("2024-01-01 08:00-09:00", "%Y-%m-%d %H:%M%z", 17 * HOUR),
        ("2024-01-01 08:00:00 +0100 CET m=+0.1", None, 7 * HOUR),
        ("Mon Jan 01 2024 08:00:00 GMT+0100 (Central European Time)", None, 7 * HOUR),
        ("2024-01-01 08:00-09:00", None, None),
        ("2024-01-01 0800-0900", None, None),
        ("2024-01-01 00:00:00+00:00 10:00:00", None, None),
        ("2024-01-01 08:00:00 +0100 PM", None, None),
        ("202401011430", "%Y%m%d%H%M%S", None),
        ("05 11:00", "%W %H:%M", None),
    ],
)
def test_no_part_of_a_time_is_dropped(cell, pattern, after):
    trace, options = f"time,x\n{cell},1\n", {"time_pattern": pattern, "start_time": "2024-01-01"}
    if after:
        assert read(trace, **options)[0].time == after
    else:
        with pytest.raises(TraceError, match="--time-pattern"):
            read(trace, **options)


@pytest.mark.parametrize(
    ("trace", "told"),
    [
        ("date,hh,x\n2024-01-01,10,1\n2024-01-02,10,1\n2024-01-01,11,2", "no time of day"),
        ("dt,time,x\n2024-01-01,10:00,1", "clock times alone"),
        ("time,timezone,x\n2024-01-01 10:00,+01:00,1", '--time-column "time,timezone"'),
        ("time,x\n1,1.23457E+11", "all its digits"),
        ("time,x\n2024031,1", "read as seconds"),
        ("time,x\n09.58,1", "read as seconds"),
        ('{"time": 1, "x": 1}\n{"time": 2, "x": {"value": 1}}', "x=x.value"),
    ],
)
def test_what_may_be_lost_is_told_once(trace, told, caplog):
    read(trace)
    assert caplog.text.count(told) == 1
