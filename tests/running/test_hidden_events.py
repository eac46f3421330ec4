"""With `hide_events`, a row changes nothing but its own event."""

import random

import pytest

from rtlola_dp import Dialect, Options, TraceError, UsageError, transform
from rtlola_dp.language.source import Source
from rtlola_dp.running.keys import keyed
from rtlola_dp.running.monitors import Monitor
from rtlola_dp.running.traces import Purpose, read_run
from rtlola_dp.running.verdicts import printed
from running.reading import Pipe, as_file, summing, sums

SPANS = {
    "relative": (
        {"start_time": "2000-01-01", "until": "3h"},
        ["-5", "0", "1", "3600", "095800", "10800", "10801", "20240130", "1700000000", "9e15"],
    ),
    "dated": (
        {"start_time": "2023-10-29 01:00", "until": "3h", "time_zone": "Europe/Berlin"},
        ["1960-01-01", *(f"2023-10-29 {time}" for time in ("00:59", "01:00", "02:10", "02:50", "03:00")), "9999-01-01"],
    ),
}


@pytest.mark.parametrize("kind", SPANS)
def test_every_set_of_rows_gives_the_same_releases_and_each_row_adds_only_itself(kind):
    dialect, times = SPANS[kind]

    def released(chosen):
        return sums("time,x\n" + "".join(f"{time},1\n" for time in chosen), hide_events=True, **dialect)

    alone = {time: released([time]) for time in times}
    assert released([]) == [0, 0, 0]
    assert 2 < sum(map(sum, alone.values())) < len(times)
    generator = random.Random(1)
    for _ in range(30):
        chosen = generator.choices(times, k=5)
        assert released(chosen) == [sum(each) for each in zip(*map(alone.get, chosen), strict=True)]


def test_a_stray_row_in_a_pipe_neither_ends_nor_stops_the_run(caplog):
    trace = "time,x\n1,1\n99999,oops\n-4,2\n3700,4\n"
    assert sums(Pipe(trace), hide_events=True, until="2h") == [1, 4]
    assert not any(character.isdigit() for record in caplog.records for character in record.getMessage())
    assert sums(Pipe(trace), until="2h") == [1, 0]


def test_no_row_settles_the_order_of_day_and_month():
    trace = "time,x\n25/03/2024,1\n"
    with pytest.raises(TraceError, match="--date-order"):
        sums(trace, hide_events=True)
    assert sums(trace, hide_events=True, date_order="dmy", until="1h") == [1]


@pytest.mark.parametrize("trace", ["", "time,x\n", "time,x\n7,1\n"])
def test_the_key_has_a_row_of_its_own(trace):
    lines = keyed(as_file(trace), summing("1h", True), Dialect(until="1h"), (1, 2))
    rows = ["7.000000000,1,#,#"] if "7" in trace else []
    expected = ["time,x,dp_key_0,dp_key_1", "0.000000000,#,1,2", *rows, "3600.000000000,#,#,#"]
    assert b"".join(lines).decode().splitlines() == expected
    purpose = Purpose(summing("1h").spec.inputs, (), hide_events=True)
    events, end = read_run(as_file(trace), Dialect(until="1h"), purpose)
    assert (events[0], len(events), end) == ((0, [None]), 1 + len(rows), 3600 * 10**9)


@pytest.mark.parametrize("first", [None, "input x: Float64"])
def test_run_has_its_key_before_any_row(first):
    text = (
        '#[range_from="0", range_to="9"] input x: Float64\n#[public] output s @1h := x.aggregate(over: 1h, using: sum)'
    )
    main, first = (
        Monitor.of(Source(transform(text, Options(hide_events=True)).text)),
        first and Monitor.of(Source(first)),
    )

    def released(rows, key):
        trace = as_file(f"time,x\n{rows}")
        return b"".join(printed(main, first, trace, Dialect(until="2h"), key, "text", "relative"))

    assert released("", (1, 2)).count(b"\n") == 2
    assert released("", (1, 2)) == released("5000,0\n", (1, 2)) != released("", (3, 4))


@pytest.mark.parametrize("given", [(), ("start_time",), ("until",), ("start_time", "until")])
def test_a_start_or_an_end_from_the_trace_is_told(given, caplog):
    dialect = {name: {"start_time": "2024-03-01", "until": "1d"}[name] for name in given}
    sums("time,x\n2024-03-01 07:30,1\n", hide_events=True, **dialect)
    assert ("pass --start-time" in caplog.text) == ("start_time" not in given)
    assert ("pass --until" in caplog.text) == ("until" not in given)
    assert "2024" not in caplog.text


@pytest.mark.parametrize(
    ("trace", "row_names"),
    [('"time","x"\n"1",5,\n"2",6,2\n', True), ('"time","x"\n"5",,\n"6",2,\n', False)],
)
def test_an_option_says_what_a_cell_too_many_is(trace, row_names):
    with pytest.raises(TraceError, match=r"--row-names.*--no-row-names"):
        sums(trace, hide_events=True)
    assert sums(trace, hide_events=True, until="1h", row_names=row_names) == sums(trace, until="1h") == [2]


def test_a_relative_row_leaves_dated_ones_where_they_are():
    assert sums("time,x\n2024-03-01 08:10,1\n4000,2\n2024-03-01 07:30,4\n", hide_events=True, until="2h") == [4, 3]


def test_a_number_beside_a_date_is_never_a_clock_time_in_some_rows_only():
    trace = "date,time,x\n2024-03-01,1199,1\n2024-03-01,1200,2\n"
    with pytest.raises(TraceError, match="--time-format relative"):
        sums(trace, hide_events=True)
    assert sums(trace, hide_events=True, until="1h", time_format="relative") == [3]


def test_clock_times_alone_stay_in_one_day_with_a_warning(caplog):
    assert sums("time,x\n23:10,1\n00:10,2\n", "1d", hide_events=True, until="2d") == [3, 0]
    assert "all in one day" in caplog.text


def test_no_objects_end_where_one_does():
    options = {"hide_events": True, "time_column": "t_ms", "until": "7200000"}
    assert (sums("", **options), sums('{"t_ms": 5, "x": 1}', **options)) == ([0, 0], [1, 0])


@pytest.mark.parametrize(
    ("options", "live", "fix"), [({}, True, "--header x"), ({"time_format": "offset"}, False, "relative")]
)
def test_options_that_would_show_an_event_are_refused_before_any_text(options, live, fix):
    with pytest.raises(UsageError, match=fix):
        next(keyed(object(), summing("1h", True), Dialect(**options), None, live=live))
