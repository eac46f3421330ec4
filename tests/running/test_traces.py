import gzip
import io

import pytest

from rtlola_dp import run
from rtlola_dp.errors import TraceError, UsageError
from rtlola_dp.language.spec import Input
from rtlola_dp.language.types import BOOL, FLOAT, INT, STRING, UINT, Type
from rtlola_dp.running.decoding import decoded
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.header import find_header
from rtlola_dp.running.traces import read_events
from running.reading import Pipe

INPUTS = [Input("speed", FLOAT), Input("count", INT), Input("ok", BOOL), Input("city", STRING)]
CLEAN = "time,speed,count,ok,city\n0.5,12.25,-3,true,Zürich\n2,#,1500,false,#\n"
EVENTS = [(500_000_000, [12.25, -3, True, "Zürich"]), (2_000_000_000, [None, 1500, False, None])]


def read(data, inputs=INPUTS[:1], **dialect):
    return read_events(io.BytesIO(data.encode() if isinstance(data, str) else data), inputs, dialect=Dialect(**dialect))


def seconds(*cells, **dialect):
    return [time / 1e9 for time, _ in read("time\n" + "".join(f'"{cell}"\n' for cell in cells), [], **dialect)]


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("12.25", '"12,25"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty cells": CLEAN.replace("#", ""),
    "spaces": CLEAN.replace(",", " , ").replace("12.25", "12.25\xa0"),
    "letter case": CLEAN.replace("time,speed", "Timestamp,SPEED").replace("true", "TRUE"),
    "title": "Speeds, by city\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "data frame": ",time,speed,count,ok,city\n0,5e-01,12.25,-3.0,True,Zürich\n1,2.0,,1500.0,False,\n",
    "typographic minus": CLEAN.replace("-3", "\u22123"),
    "yes and 0": CLEAN.replace("true", "Yes").replace("false", "0"),
    "units": CLEAN.replace("speed,count,ok", 'Speed (km/h),count [n],"ok\n(yes/no)"'),
    "units of R": CLEAN.replace("speed", "Speed..km.h."),
    "row names": '"time","speed","count","ok","city"\n"1",0.5,12.25,-3,TRUE,"Zürich"\n"2",2,NA,1500,FALSE,"#"\n',
    "spaces of R": '"time" "speed" "count" "ok" "city"\n"1" 0.5 12.25 -3 T "Zürich"\n"2" 2 NA 1500 F "#"\n',
    "quotes after spaces": 'time, "a, b", speed,count,ok,city\n0.5, "c, d", 12.25,-3,true, "Zürich"\n2,,,1500,no,\n',
    "a date in a title": "Date,2024-03-01\n" + CLEAN,
    **{f"missing {word}": CLEAN.replace("2,#", f"2,{word}") for word in ("NA", "n/a", "NULL", "?", "-", "NaN", "\\N")},
    **{f"groups {text}": CLEAN.replace("1500", f'"{text}"') for text in ("1,500", "1 500", "1'500", "1.500,00")},
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "gzip in two members": gzip.compress(CLEAN[:30].encode()) + gzip.compress(CLEAN[30:].encode()),
    "json lines": '{"time": 0.5, "Speed": 12.25, "count": -3, "ok": true, "city": "Z\\u00fcrich", "tags": [1]}\n\n'
    '{"ok": false, "count": 1500, "city": null, "time": "2", "more": {"a": 1}}',
    "legacy text in an unused column": CLEAN.encode().replace(b"\n", b",caf\xe9\n"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_trace_reads_the_same_however_it_was_saved(name):
    assert read(SAVED[name], INPUTS) == read_events(Pipe(SAVED[name], 1), INPUTS) == EVENTS


def test_columns_can_be_chosen_and_a_header_given():
    expected = [(10**9, [2.5])]
    assert read("time,v (mph),speed\n1,2.5,9\n", columns={"speed": "v (mph)"}) == expected
    assert read("date,a,b\n1970-01-01 00:00:01,9,2.5\n", columns={"speed": "3"}, start_time="0") == expected
    assert read("9;1;2,5\n", header="id;time;speed") == expected
    assert read('{"ts": 1, "car": {"v": 2.5}}', columns={"speed": "car.v"}) == expected


def test_a_key_that_the_first_object_lacks_is_read_from_later_ones(caplog):
    assert read('{"time": 1}\n{"time": 2, "speed": 3, "Speed": 4}') == [(10**9, [None]), (2 * 10**9, [3.0])]
    assert "no key `speed`" in caplog.text


def test_a_large_gzip_file_is_read_whole():
    assert len(read(gzip.compress(b"time,speed\n" + b"1,2\n" * 100_000))) == 100_000


def test_text_that_looks_missing_is_text():
    assert read("time,city\n0,NA\n", INPUTS[3:]) == [(0, ["NA"])]


def test_rows_of_one_time_keep_their_order_unless_the_file_is_newest_first():
    assert [row[0] for _, row in read("time,speed\n2,3\n1,1\n1,2\n3,4\n")] == [1, 2, 3, 4]
    assert [row[0] for _, row in read("time,speed\n2,3\n1,2\n1,1\n")] == [1, 2, 3]


@pytest.mark.parametrize(
    ("delimiter", "cell", "mark", "value", "warned"),
    [
        (",", "1.234", "auto", 1.234, False),
        (";", "1,234", "auto", 1.234, False),
        (",", "1,234,567", "auto", 1234567, False),
        (",", "-1,23,456.5", "auto", -123456.5, False),
        (";", "1.234,5", "auto", 1234.5, False),
        (";", "1\u202f234,5", "auto", 1234.5, False),
        (",", "0,234", "auto", 0.234, False),
        (",", "1,234", "auto", 1234, True),
        (";", "1.234", "auto", 1.234, True),
        ("\t", "1,234", "auto", 1.234, True),
        (";", "1.234", "comma", 1234, False),
        (",", "1,234", "comma", 1.234, False),
        ("\t", "1,234", "point", 1234, False),
    ],
)
def test_marks_and_separators(delimiter, cell, mark, value, warned, caplog):
    assert read(f'time{delimiter}speed\n1{delimiter}"{cell}"\n', decimal_mark=mark)[0][1] == [value]
    assert ("--decimal-mark" in caplog.text) == warned


def test_a_number_that_contradicts_the_named_mark_is_refused():
    with pytest.raises(TraceError, match="another decimal mark"):
        read("time;speed\n1;0.5\n", decimal_mark="comma")


def test_a_path_is_read_and_key_inputs_have_no_value(tmp_path):
    (tmp_path / "t.csv").write_text("time,speed\n5,1\n5,2\n")
    inputs = [INPUTS[0], Input("dp_key_0", UINT)]
    assert read_events(tmp_path / "t.csv", inputs, "offset-nanos") == [(5, [1.0, None]), (10, [2.0, None])]


def test_an_input_may_be_the_time_column():
    assert read("time\n1.5\n", [Input("time", FLOAT)]) == [(1_500_000_000, [1.5])]


def test_names_that_differ_only_in_case_keep_their_columns():
    assert read("time,A,a\n0,1,2\n", [Input("a", INT), Input("A", INT)]) == [(0, [2, 1])]


def test_the_time_column_can_be_named():
    assert read("Seen at,speed\n3,1\n", time_column="seen_at") == [(3_000_000_000, [1.0])]


@pytest.mark.parametrize(
    ("time_format", "cells", "expected"),
    [
        ("relative", ["1.5", "2"], [1.5, 2]),
        ("relative-uint-nanos", ["1500000000", "2000000000"], [1.5, 2]),
        ("offset", ["1.5", "0.5"], [1.5, 2]),
        ("offset-nanos", ["1500000000", "500000000"], [1.5, 2]),
        ("absolute", ["1700000000.25", "1700000002"], [0, 1.75]),
        ("absolute-rfc3339", ["2024-01-31T23:59:59Z", "2024-02-01T00:00:00.5Z"], [0, 1.5]),
    ],
)
def test_time_formats(time_format, cells, expected):
    assert seconds(*cells, time_format=time_format) == expected


@pytest.mark.parametrize(
    "cell",
    [
        "2024-02-01T14:30:00Z",
        "2024-02-01T15:30:00+01:00",
        "2024-02-01 15:30:00 +0100",
        "2024-02-01 15:30:00+01",
        "2024-02-01 14:30",
        "2024-02-01 14:30:00,000 UTC",
        "2024/2/1 2:30 PM",
        "01.02.2024 14:30:00",
        "1 Feb 2024 14:30",
        "February 1, 2024, 2:30:00 pm",
    ],
)
def test_date_spellings(cell):
    assert seconds(cell, start_time="2024-02-01") == [14.5 * 3600]


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        ("time,speed\n1,2\n\n2,31337x\n", 4, 2, "not of type Float64"),
        ('time,note,speed\n1,"a\nb",2\n2,c,31337x\n', 4, 3, "not of type Float64"),
        ("title\ntime,speed\n1,31337 km\n", 3, 2, "not of type Float64"),
        ("time,speed\n700031337,1\n", 2, 1, "may be a Unix time"),
        ("time;speed\n1;3.1.337,5\n", 2, 2, "do not group thousands"),
        ("time,speed\n-0.5,1\n", 2, 1, "not a time"),
        ("time,speed\n,31337\n", 2, 1, "no time"),
        ("time,speed\n1,1\n1e18,1\n", 3, 1, "out of range"),
        ("time,speed\n01/02/2024,1\n", 2, 1, "which part is the day"),
        ("time,speed\n01.02.24,1\n", 2, 1, "which part is the day"),
        ("time,speed\n31337\n", 2, 2, "fewer cells"),
        ("time,speed\n1,31337,5\n", 2, 3, "more cells"),
        ("time,speed,note\n1,2,\n2,31337,5,\n", 3, 4, "more cells"),
        ('time,speed,note\n1,2,"31337\n2,3,x\n', 2, 3, "never closed"),
        pytest.param('time,speed\n1,"' + "31337" * 300_000, 2, 2, "over the limit", id="long"),
        pytest.param('{"time": 1}\n{"time": 2, "a": "' + "x" * 2**20 + '"}\n', 2, 1, "over the limit", id="long json"),
        (b"time,speed\n1,31337\xe9\n", 2, 2, "not UTF-8"),
        ("time,sped\n1,31337\n", 1, 1, "rename the column `sped`"),
        ("time,speed,speed\n", 1, 3, "two columns"),
        ("time,speed,dp_key_0\n1,2,31337\n", 1, 3, "already has keys"),
        ('{"time": 1, "speed": 2}\n{"time": 2, "speed": 31337\n', 2, 1, "not a JSON object"),
        ('\n{"time": 1, "speed": "31337x"}\n', 2, 2, "not of type Float64"),
        ("1,31337\n", 1, 1, "no header"),
    ],
)
def test_a_bad_row_is_reported_by_its_place_and_without_its_value(text, line, column, cause):
    with pytest.raises(TraceError) as caught:
        read(text)
    assert (caught.value.place.line, caught.value.place.column) == (line, column)
    assert cause in str(caught.value)
    assert "337" not in str(caught.value)


@pytest.mark.parametrize(("ty", "cell"), [(INT, "1.5"), (INT, "9223372036854775808"), (UINT, "-1"), (BOOL, "2")])
def test_a_value_is_never_rounded_into_its_type(ty, cell):
    with pytest.raises(TraceError, match=f"not of type {ty}"):
        read(f"time,x\n0,{cell}\n", [Input("x", ty)])


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "is empty"), (b"PK\x03\x04", "workbook"), (b"\x1f\x8b\x08\x00", "compressed"), (b"\xff\xfet", "Unicode")],
)
def test_files_that_are_no_traces(data, cause):
    with pytest.raises(TraceError, match=cause):
        read(data)


def test_other_refusals(tmp_path):
    with pytest.raises(TraceError, match="cannot read"):
        read_events(tmp_path / "missing.csv", INPUTS)
    with pytest.raises(TraceError, match="tuple"):
        read("time,p\n", [Input("p", Type("Tuple", (INT, INT)))])
    with pytest.raises(UsageError, match="--start-time"):
        read(CLEAN, start_time="soon")
    with pytest.raises(UsageError, match="no time format"):
        Dialect(time_format="lunar")


def test_a_private_input_is_not_taken_for_the_clock(caplog):
    lap = '#[range_from="0", range_to="99"] input time: Float64\n#[public] output y := time'
    laps = b"date,time\n2024-05-01,61.5\n"
    with pytest.raises(TraceError, match="the clock would both read"):
        list(run(lap, io.BytesIO(laps)))
    assert [verdict.time for verdict in run(lap, io.BytesIO(laps), dialect=Dialect(time_column="date"))] == [0]
    assert [verdict.time for verdict in run(lap, io.BytesIO(b"time\n61.5\n"))] == [61.5]
    assert "its values are not hidden" in caplog.text


@pytest.mark.parametrize("cell", ["BZh91AY&SY", "a\0b"])
def test_the_first_cell_of_a_trace_without_a_header_does_not_pick_its_encoding(cell):
    events = read_events(io.BytesIO(f"{cell},1\n".encode()), [Input("s", STRING)], dialect=Dialect(header="s,time"))
    assert events == [(10**9, [cell])]


def test_json_is_known_from_its_first_line():
    pieces = iter(['{"s": "5\\" nails,"}\n', "the next piece"])
    find_header(pieces, "live", Dialect(), ["s"], print, timed=False, hide_events=False)
    assert next(pieces) == "the next piece"


def test_a_carriage_return_ends_its_row_without_waiting_for_the_next():
    assert list(decoded(Pipe("1,22\r\n2,3\r", 5), "live", print)) == ["1,22\n", "2,3\n", "\n"]
    assert next(decoded(Pipe("1\r2\r", 2), "live", print)) == "1\n"


def test_a_pipe_that_may_have_row_names_gets_a_warning(caplog):
    trace = '"time","speed"\n"1",5,\n'
    assert read_events(Pipe(trace), INPUTS[:1], dialect=Dialect(row_names=True)) == [(5 * 10**9, [None])]
    assert not caplog.text
    assert read_events(Pipe(trace), INPUTS[:1]) == [(10**9, [5.0])]
    assert "pass --row-names" in caplog.text


def test_a_byte_order_mark_in_a_cell_reads_the_same_in_every_row():
    assert read("\ufeffa,1\n\ufeffa,1\n", INPUTS[3:], header="city,time") == [(10**9, ["a"])] * 2
