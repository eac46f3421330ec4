"""Set FUZZ_EXAMPLES for a long run with fresh random choices."""

import csv
import gzip
import io
import json
import os

from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from rtlola_dp.errors import Error, TraceError
from rtlola_dp.language.spec import Input
from rtlola_dp.language.types import BOOL, FLOAT, INT, STRING
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.keys import add_keys
from rtlola_dp.running.traces import Purpose, read_events, read_run
from running.reading import Pipe, summing

LONG = int(os.environ.get("FUZZ_EXAMPLES", 0))
fuzz = settings(
    max_examples=LONG or 100,
    derandomize=not LONG,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)

INPUTS = [Input("x", FLOAT), Input("n", INT), Input("b", BOOL), Input("s", STRING)]
FORMATS = ["auto", "relative", "relative-nanos", "offset", "offset-nanos", "absolute", "absolute-rfc3339"]
PARTS = [
    *'017.,;|"#-+eE:/TZ',
    *("000", "59", "60", "inf", "NaN", "true", "1e400", "1e-30", "9" * 20, "time", "dp_key_0"),
    *("2024-01-31", "9999-12-31", "1969-12-31", "31.01.2024", "T23:59:60", " 1:05 PM", "+14:00", "Feb "),
    *("01/02/2024", "13/02/24", "20240131", "095800", "1700000000", "24:00", "Mon ", "Mar 1 ", " CET", "NA", "{", "["),
    *(" ", "\t", "\n", "\r", "\0", "\xa0", "\ufeff", "\u2212", "é"),
]
scraps = st.lists(st.sampled_from(PARTS), max_size=5).map("".join)
dialects = st.builds(Dialect, time_format=st.sampled_from(FORMATS), decimal_mark=st.sampled_from(["auto", "comma"]))


def outcome(file, dialect):
    try:
        return read_events(file, INPUTS, dialect=dialect)
    except TraceError as error:
        return str(error)


@st.composite
def damaged(draw):
    rows = [["time", "x", "n", "b", "s"]] + [[str(time), "1.5", "2", "true", "a"] for time in range(3)]
    for _ in range(draw(st.integers(1, 3))):
        draw(st.sampled_from(rows[1:] + rows))[draw(st.integers(0, 4))] = draw(scraps)
    delimiter = draw(st.sampled_from(",;\t"))
    return "".join(delimiter.join(row) + "\n" for row in rows[: draw(st.sampled_from([4, 2]))]).encode()


@fuzz
@example(b"time,x,n,b,s\n\xef\xbb\xbf,1.5,2,true,a\n", Dialect(), 1)
@given(damaged() | st.binary(max_size=40).map(lambda tail: b"time,x,n,b,s\n" + tail), dialects, st.integers(1, 7))
def test_any_bytes_give_events_or_a_trace_error_however_they_arrive(data, dialect, step):
    piped, whole = outcome(Pipe(data, step), dialect), outcome(io.BytesIO(data), dialect)
    assert outcome(Pipe(data, len(data)), dialect) == piped
    assert whole == piped or isinstance(piped, str)
    if isinstance(whole, list):
        assert [time for time, _ in whole] == sorted(time for time, _ in whole)


@fuzz
@given(damaged() | st.binary(max_size=40), dialects)
def test_key_keeps_the_meaning_of_a_trace(data, dialect):
    before = outcome(io.BytesIO(data), dialect)
    try:
        keyed = b"".join(add_keys(io.BytesIO(data), dialect=dialect, key=(1, 2)))
    except TraceError:
        return
    after = outcome(io.BytesIO(keyed.replace(b"dp_key_", b"was_key_")), Dialect(time_format=dialect.time_format))
    if isinstance(before, list):
        # Without types, `key` cannot know that a text such as `1,5` is no number.
        assert [(time, values[:3]) for time, values in after] == [(time, values[:3]) for time, values in before]


words = st.text(st.characters(codec="utf-8", exclude_characters="\r"), min_size=1, max_size=6)
values = st.tuples(
    st.none() | st.floats(allow_nan=False),
    st.none() | st.integers(-(2**63), 2**63 - 1),
    st.none() | st.booleans(),
    st.none() | words.filter(lambda word: word == word.strip() and word != "#"),
)


@fuzz
@given(
    st.lists(st.tuples(st.integers(0, 10**15), values), max_size=4),
    st.sampled_from([(",", "."), ("\t", "."), (";", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_written_events_are_read_back(events, marks, encoding, newline, quoting):
    events = [(time, list(row)) for time, row in sorted(events, key=lambda event: event[0])]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=marks[0], lineterminator=newline, quoting=quoting)
    writer.writerow(["time", "x", "n", "b", "s"])
    for time, (x, *rest) in events:
        numbers = f"{time // 10**9}.{time % 10**9:09}", "" if x is None else repr(x)
        writer.writerow([*(number.replace(".", marks[1]) for number in numbers), *rest])
    assert read_events(io.BytesIO(text.getvalue().encode(encoding)), INPUTS) == events


OPTIONS = {
    "time_format": st.sampled_from([*FORMATS, "absolute-millis", "spreadsheet"]),
    "time_pattern": st.sampled_from(["%s", "%H%M", "%d/%m/%y", "%Y", "%b %d", "%+", "%z", "%"]),
    "time_zone": st.sampled_from(["Europe/Berlin", "Pacific/Apia"]),
    "date_order": st.sampled_from(["dmy", "mdy", "ymd"]),
    "start_time": scraps,
    "until": scraps,
    "header": st.just("time,x"),
}


@fuzz
@given(st.lists(scraps, max_size=4), st.fixed_dictionaries({}, optional=OPTIONS), st.booleans(), st.integers(0, 3))
def test_any_times_and_options_give_ordered_events_or_a_message(times, options, hide_events, form):
    if form % 2:
        data = "".join(json.dumps({"time": time, "x": 1}) + "\n" for time in times).encode()
    else:
        data = ("time,x\n" + "".join(f'"{time}",1\n' for time in times)).encode()
    monitor = summing("1h")
    purpose = Purpose(monitor.spec.inputs, [monitor.checked], hide_events=hide_events)
    try:
        events, end = read_run(io.BytesIO(gzip.compress(data) if form > 1 else data), Dialect(**options), purpose)
    except Error as error:
        assert error.fix
    else:
        found = [time for time, _ in events] + ([] if end is None else [end])
        assert found == sorted(found)
