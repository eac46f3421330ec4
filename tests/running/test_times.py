"""Which period each row falls in, however its time is spelt."""

import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from rtlola_dp import Dialect, Options, SpecError, TraceError, UsageError, evaluate
from running.reading import Pipe, as_file, sums, timed

#: On the hour, within it, on the next hour, and two hours later.
MOMENTS = [datetime(2023, 11, 27, 9, tzinfo=UTC) + timedelta(minutes=minutes) for minutes in (0, 59, 60, 185)]
HOURS = [3, 4, 0]


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%d %H:%M:%S", "%Y.%m.%d %H:%M", "%Y-%m-%dT%H:%M:%S.%f+0000", "%Y-%m-%d %H:%M:%S +0000 UTC"),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d-%m-%Y %H:%M:%S", "%m/%d/%y %H:%M", "%d.%m.%Y, %H.%M.%S"),
        *("%d/%b/%Y:%H:%M:%S -0700", "[%d/%b/%Y:%H:%M:%S +0530]", "%d-%b-%y %H:%M", "%d%b%Y:%H:%M:%S"),
        *("%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S UTC %Y", "%a %b %d %H:%M:%S +0100 %Y"),
        *("%a, %d %b %Y %H:%M:%S GMT", "%A, %B %d, %Y at %I:%M %p", "%a %b %d %Y %H:%M:%S GMT+0100 (CET)"),
        *("%Y%m%d%H%M%S", "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y%m%d %H%M", "%H:%M:%S", "%H:%M", "%I:%M:%S %p"),
    ],
)
def test_a_spelling_needs_no_option(pattern):
    assert sums(timed(*(moment.strftime(pattern) for moment in MOMENTS))) == HOURS


@pytest.mark.parametrize(("factor", "unit"), [(1, ""), (10**3, "-millis"), (10**6, "-micros"), (10**9, "-nanos")])
def test_unix_times_show_their_unit(factor, unit, caplog):
    trace = timed(*(int(moment.timestamp()) * factor for moment in MOMENTS))
    assert sums(trace, time_format=f"absolute{unit}") == HOURS
    assert "Unix" not in caplog.text
    if unit:
        with pytest.raises(TraceError, match="check the unit"):
            sums(trace, time_format="absolute")
    assert sums(trace) == HOURS
    assert "read as Unix times" in caplog.text


@pytest.mark.parametrize(
    ("header", "pattern", "dialect"),
    [
        ("Date,Time", "%Y-%m-%d,%H:%M", {}),
        ("TIME,DATE", "%H:%M:%S,%d/%m/%Y", {}),
        ("Date,Time", "%Y-%m-%d,%H:%M", {"time_column": "Date"}),
        ("date,Time (UTC)", "%Y%m%d,%H%M", {}),
        ("date,time", "%y%m%d,%H%M%S", {"date_order": "ymd"}),
        ("date,time", "%y%m%d,%H%M%S", {"time_pattern": "%y%m%d %H%M%S"}),
        ("date,time", "%Y-%m-%d,%Y-%m-%d %H:%M", {}),
        ("DateTime", "%Y-%m-%d %H:%M", {}),
        ("y,m,d,h", "%Y,%m,%d,%H", {"time_column": "y,m,d,h", "time_pattern": "%Y %m %d %H"}),
        ("time", "%H%M%S", {"time_pattern": "%H%M%S"}),
        ("time", "day %j of %Y %Hh%M", {"time_pattern": "day %j of %Y %Hh%M"}),
        ("time", "%b %d %H:%M:%S", {"start_time": "2023-11-27 09:00"}),
        ("time", "%H:%M", {"start_time": "09:00"}),
    ],
)
def test_columns_and_options_that_make_a_date(header, pattern, dialect):
    rows = "".join(f"{moment.strftime(pattern)},{2**index}\n" for index, moment in enumerate(MOMENTS))
    assert sums(f"{header},x\n{rows}", **dialect) == HOURS


@pytest.mark.parametrize(("name", "minute"), [("Time (ms)", 60_000), ("time_s", 60), ("time [min]", 1)])
def test_the_header_gives_a_unit(name, minute):
    assert sums(timed(*(minutes * minute for minutes in (1, 60, 61, 185))).replace("time", name)) == HOURS


def test_a_spreadsheets_day_numbers(caplog):
    trace = timed("45257.375", "45257.41597222", "45257.41666666", "45257.5034722")
    assert sums(trace, time_format="spreadsheet") == sums(trace.replace("time", "Date")) == HOURS
    assert "day numbers" not in caplog.text
    sums(trace)
    assert "--time-format spreadsheet" in caplog.text


def test_a_fraction_in_a_pattern_is_pythons():
    assert sums(timed("00:00:00,5", "00:00:01,0"), "0.25s", time_pattern="%H:%M:%S,%f") == [1, 0]


@pytest.mark.parametrize(
    ("period", "times", "dialect", "expected"),
    [
        ("1d", ["2024-05-06", "2024-05-06", "2024-05-07", "2024-05-08"], {}, [3, 4]),
        ("1d", ["20240506", "20240507", "20240508"], {}, [1, 2]),
        ("1d", ["1950-05-06", "1950-05-07"], {}, [1]),
        ("1d", ["2024-05-06", "2024-05-07"], {"start_time": "2024-05-05"}, [0, 1]),
        ("1d", ["2024-05-06T23:00-05:00", "2024-05-07T00:30-05:00"], {}, [1]),
        ("1d", ["2024-05-06T21:00Z", "2024-05-06T22:30Z"], {"time_zone": "Europe/Berlin"}, [1]),
        ("1d", ["2024-05-06 23:00", "2024-05-06 24:00"], {}, [1]),
        ("1w", ["2024-05-08", "2024-05-12", "2024-05-13"], {}, [3]),
        ("15min", ["10:20", "10:29", "10:30", "10:45"], {}, [3, 4]),
        ("1h", ["23:10", "00:10", "01:10"], {}, [1, 2]),
        ("1d", ["01/02/2024", "02/02/2024", "13/02/2024"], {}, [1, 2, *[0] * 10]),
        ("1d", ["01/11/2024", "01/12/2024", "01/13/2024"], {}, [1, 2]),
        ("1d", ["01/02/2024", "01/03/2024"], {"date_order": "mdy"}, [1]),
    ],
)
def test_periods_line_up_with_the_calendar(period, times, dialect, expected):
    assert sums(timed(*times), period, **dialect) == expected


def test_a_time_zone_settles_the_repeated_hour():
    times = [f"2023-11-05 {time}" for time in ("00:20", "01:10", "01:50", "01:10", "01:50", "02:20")]
    header, *rows = timed(*times).splitlines(keepends=True)
    for trace in (header + "".join(rows), header + "".join(reversed(rows))):
        with pytest.raises(TraceError, match="--time-zone"):
            sums(trace)
        assert sums(trace, time_zone="America/New_York") == [1, 6, 24]
    named = timed("2023-11-05 01:10 EST", "2023-11-05 01:10 EDT", "2023-11-05 02:00 EST")
    assert sums(named, time_zone="America/New_York") == [2, 1]


def test_an_hourly_series_has_the_repeated_hour_twice():
    times = [f"2023-10-29 0{hour}:00" for hour in (0, 1, 2, 2, 3, 4)]
    assert sums(timed(*times), time_zone="Europe/Paris") == [1, 2, 4, 8, 16]


@pytest.mark.parametrize(
    ("trace", "option"),
    [
        (timed("01/02/2024", "02/02/2024"), "--date-order"),
        (Pipe(timed("01/02/2024", "13/02/2024")), "--date-order"),
        (timed("13/02/2024", "02/14/2024"), "--date-order"),
        (timed("25/03/24"), "--date-order"),
        (timed("091500"), "--time-pattern"),
        (timed("2024013009"), "--time-pattern"),
        (timed("Mar  1 06:58:55"), "--start-time"),
        (timed("2024-03-01 10:00 CST"), "--time-zone"),
        (timed("10:00", "12:00", "11:00"), "column `date`"),
        (Pipe(timed(2, 1)), "a pipe cannot be sorted"),
        (Pipe(timed("2024-01-02", "2024-01-01")), "a pipe cannot be sorted"),
        ("7,1\n", "--header time,x"),
    ],
)
def test_what_stays_ambiguous_names_its_option(trace, option):
    with pytest.raises(TraceError, match=option):
        sums(trace)


@pytest.mark.parametrize(
    "dialect",
    [
        *({"time_zone": "Mars/Olympus"}, {"time_pattern": "%Q"}, {"time_pattern": "yyyy"}, {"date_order": "dym"}),
        *({"until": "soon"}, {"until": "-1"}, {"until": "2024-01-01"}, {"columns": {"y": "x"}}, {"header": "a,b"}),
        {"start_time": "2024-01-02", "until": "2024-01-01"},
    ],
)
def test_bad_options(dialect):
    with pytest.raises(UsageError, match="--" + list(dialect)[-1].replace("_", "-").rstrip("s")):
        sums(timed(1), **dialect)


def test_an_unsorted_file_gives_the_sums_of_the_sorted_one(caplog):
    rows = [f"{time},{time % 7}\n" for time in range(1, 20_000)]
    expected = sums("time,x\n" + "".join(rows))
    assert "sorted" not in caplog.text
    assert sums("time,x\n" + "".join(reversed(rows))) == expected
    random.Random(1).shuffle(rows)
    assert sums("time,x\n" + "".join(rows)) == expected
    assert "are sorted" in caplog.text
    with pytest.raises(TraceError) as caught:
        sums("time,x\n9,1\n3,oops\n5,1\n")
    assert caught.value.place.line == 3


@pytest.mark.parametrize(
    ("times", "dialect", "expected", "note"),
    [
        ([0, 3600], {}, [2], "at time 0"),
        ([1, 3601], {}, [1], "has not ended"),
        ([], {}, [], "has no rows"),
        ([101500, 101501], {}, [0] * 28, "read as seconds"),
        (["2024-05-06 09:00", "2024-05-06 10:00"], {"start_time": "2024-05-06 10:00", "until": "1h"}, [2], "before"),
        ([1, 3600, 3601], {"until": "3600"}, [3], "after --until"),
    ],
)
def test_a_row_that_counts_nowhere_gets_a_note(times, dialect, expected, note, caplog):
    assert sums(timed(*times), **dialect) == expected
    assert note in caplog.text


@pytest.mark.parametrize("until", ["18000", "5h", "300 min", "2023-11-27 14:00", "27/11/2023 14:00", "1701093600000"])
def test_until_runs_on_to_its_time(until):
    assert sums(timed(*(moment.strftime("%d/%m/%Y %H:%M") for moment in MOMENTS)), until=until) == [*HOURS, 8, 0]


def test_evaluate_has_the_periods_of_run():
    spec = (
        '#[range_from="0", range_to="9"] input x: Float64\n#[public] output s @1h := x.aggregate(over: 1h, using: sum)'
    )
    trace = as_file(timed(*(moment.isoformat() for moment in MOMENTS)))
    found = evaluate(spec, trace, Options(), runs=2, dialect=Dialect(until="6h"), seed=1)
    error = found.trials[0].outputs["s"]
    assert (found.events, error.values, error.missing, error.extra) == (4, 6, 0, 0)


@pytest.mark.parametrize("command", ["run {} --allow-non-private", "key --spec {}", "evaluate {} - --runs 2 --json"])
def test_notes_go_to_standard_error_once(command, tmp_path):
    (tmp_path / "in.lola").write_text('#[range_from="0", range_to="9"] input x: Int64\n#[public] output y := x')
    arguments = [word.format(tmp_path / "in.lola") for word in command.split()]
    trace = "time,x\n1,NA\n2,31337\n3,null\n"
    done = subprocess.run([sys.executable, "-m", "rtlola_dp", *arguments], input=trace, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("read as no value")) == (0, 1)
    assert "note:" not in done.stdout and "31337" not in done.stderr
    assert ("never takes noise away" in done.stderr) == command.startswith("run")


def test_a_column_of_dates_is_not_dropped_in_silence(caplog):
    trace = "Start day,time,x\n2024-03-01,10:10,1\n2024-03-02,11:10,2\n"
    assert sums(trace, "1d", time_column="Start day,time") == [1]
    assert "is not read" not in caplog.text
    sums(trace, "1d")
    assert '--time-column "Start day,time"' in caplog.text


def test_evaluate_tells_swapped_arguments():
    with pytest.raises(SpecError, match="looks like a trace"):
        evaluate(timed(1), as_file("input x: Float64"))
