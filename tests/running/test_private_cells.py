"""Ways in which a private cell, or a hidden row, could reach the output past the noise."""

import gzip
import time
from functools import cache

import pytest

from rtlola_dp import Dialect, Options, SpecError, TraceError, UsageError, add_keys, run, transform
from rtlola_dp.language.source import Source
from rtlola_dp.language.unit import stated_unit
from rtlola_dp.running.live import Arrivals
from running.reading import Pipe, as_file, sums

SUM = '#[range_from="0", range_to="1"] input x: Int64\n#[public] output s @1s := x.aggregate(over: 1s, using: sum)'
ECHO = "#[public] input x: Int64"


@cache
def hiding():
    return transform(SUM, Options(hide_events=True)).text


def keyed(trace, spec=None, **dialect):
    return b"".join(add_keys(as_file(trace), spec=spec, dialect=Dialect(**dialect), key=(1, 2))).decode()


@pytest.mark.parametrize("spec", [None, "input onset: String"])
@pytest.mark.parametrize("named", [None, "time"])
@pytest.mark.parametrize("column", ["2", "date"])
def test_the_column_of_an_input_does_not_join_the_clock(spec, named, column):
    options = {"columns": {"onset": column}, "time_column": named, "start_time": "2024-01-01"}
    assert "\n36000.00" in keyed("time,date\n10:00:00,2024-03-17\n", spec, **options)


def test_a_chosen_column_takes_the_place_of_its_namesake():
    lines = keyed("time,region,coarse\n1,Elm Street,north\n", columns={"region": "coarse"})
    assert lines == "time,region,dp_key_0,dp_key_1\n1,north,1,2\n"


def test_the_unit_is_found_among_other_comments_and_missed_if_it_is_gone():
    header, unit, rest = hiding().split("\n", 2)
    for lines in (["// Mine", header, unit, rest], [header, "// Read", unit, rest, "// unit: {kWh}"]):
        assert stated_unit(Source("\n".join(lines))).kind == "event"
    for lines in ([header, rest], [rest], [header, rest, unit]):
        with pytest.raises(SpecError, match="hides events"):
            stated_unit(Source("\n".join(lines)))
    assert stated_unit(Source(transform(f"// Meter\n// unit: {{kWh}}\n{SUM}").text)).kind == "values"


def test_key_does_not_take_a_source_for_its_private_monitor(caplog):
    for start in ("#![hide_events]", '#[privacy_unit, max_events="1"] input user: UInt64'):
        with pytest.raises(UsageError, match="transform"):
            keyed("time,user,x\n", f"{start}\n{SUM}")
    keyed("time,x\n", hiding())
    assert "no private monitor" not in caplog.text
    keyed("time,x\n", SUM)
    assert "no private monitor" in caplog.text


def test_no_preprocessed_row_settles_how_another_is_read():
    def times(rows, **dialect):
        options = {"preprocess": "input x: Int64", "dialect": Dialect(**dialect), "allow_non_private": True}
        return [verdict.time for verdict in run(ECHO, as_file(f"time,x\n{rows}"), **options)]

    assert times("5,1\n1707600009,1\n", start_time="1707600000") == [5, 9]
    assert times("1,1\n2,1\n", time_format="offset") == [1, 3]
    with pytest.raises(TraceError, match="--date-order"):
        times("13/02/2024,1\n12/02/2024,1\n")


@pytest.mark.parametrize(
    "damaged",
    [
        lambda text: f"{text}1,\ud800x\n".encode("utf-16", "surrogatepass"),
        lambda text: gzip.compress(text.encode())[:-8] + bytes(8),
    ],
)
def test_all_rows_before_damage_are_run(damaged):
    verdicts = []
    with pytest.raises(TraceError, match=r"Unicode|damaged"):
        verdicts.extend(run(ECHO, as_file(damaged("time,x\n" + "1,5\n" * 300)), allow_non_private=True))
    assert len(verdicts) == 300


def test_a_first_cell_does_not_choose_the_encoding():
    assert keyed("\0a,1\n".encode("utf-16"), header="x,time").endswith("\0a,1,1,2\n")


def test_a_live_clock_runs_to_its_end_after_the_last_row():
    spec, dialect, began = hiding(), Dialect(header="x", until="0.45s"), time.monotonic()
    lines = b"".join(add_keys(Pipe("1\n"), spec=spec, dialect=dialect, live=True))
    assert b"0.400000001,#" in lines and time.monotonic() - began >= 0.45


def test_an_input_is_never_taken_for_the_clock():
    trace, source = "ts,timestamp\n7,1\n", SUM.replace("x", "ts")
    for spec in (source, transform(source, Options(hide_events=True)).text):
        with pytest.raises(TraceError, match="--time-column"):
            keyed(trace, spec)
    with pytest.raises(TraceError, match="--time-column"):
        list(run(hiding(), as_file(trace), preprocess="input ts: Int64\noutput x := ts"))


def test_hidden_rows_wait_for_the_next_tick():
    live, tick = Arrivals(iter(["1\n"]), endless=False), 10**8
    seen = [(piece, live.stamp, live._now()) for piece in live.at_ticks(lambda last: last + tick)]
    assert [piece for piece, _, _ in seen if piece] == ["1\n"]
    assert all(now > live.since + -((live.since - stamp) // tick) * tick for piece, stamp, now in seen if piece)
    assert (seen[-1][1] - live.since) % tick == 2


def test_a_preprocessed_live_run_neither_waits_for_a_row_nor_ends_with_one():
    options = {"preprocess": "input x: Int64", "allow_non_private": True, "live": True}
    with pytest.raises(UsageError, match="--header"):
        list(run(ECHO, Pipe("x\n1\n"), **options))
    began = time.monotonic()
    assert [v.value for v in run(ECHO, Pipe("1\n"), dialect=Dialect(header="x", until="0.3s"), **options)] == [1]
    assert time.monotonic() - began >= 0.3


def test_a_stray_preprocessed_row_does_not_end_the_run():
    options = {"preprocess": "input x: Int64", "allow_non_private": True, "dialect": Dialect(until="5s")}
    assert [v.value for v in run(ECHO, Pipe("time,x\n1,1\n9,2\n2,3\n"), **options)] == [1, 3]


@pytest.mark.parametrize("length", range(65535, 65540))
def test_a_wrong_checksum_loses_no_row_at_any_length(length):
    data, verdicts = gzip.compress(("time,x,n\n1,5,".ljust(length - 1, "a") + "\n").encode()), []
    with pytest.raises(TraceError, match="damaged"):
        verdicts.extend(run(ECHO, as_file(data[:-8] + bytes(4) + data[-4:]), allow_non_private=True))
    assert len(verdicts) == 1


@pytest.mark.parametrize("until", [None, "2s"])
@pytest.mark.parametrize(
    "trace", ["time,x\n3,3\n1,1\n2,2\n4", '{"time":3,"x":3}\n{"time":1,"x":1}\n{"time":2,"x":2}\n{']
)
def test_unsorted_rows_above_a_bad_one_are_run(trace, until):
    verdicts = []
    with pytest.raises(TraceError, match=r"fewer cells|not a JSON"):
        verdicts.extend(run(ECHO, as_file(trace), dialect=Dialect(until=until), allow_non_private=True))
    assert [v.value for v in verdicts] == ([1, 2] if until else [1, 2, 3])


@pytest.mark.parametrize("cell", [b"\xff\xfe", b"\xfe\xff", b"\x1f\x8b", b"\xef\xbb\xbf"])
def test_a_hidden_first_row_chooses_neither_encoding_nor_compression(cell, tmp_path):
    rows, options = cell + b",1,1\nn,2,2\n", {"hide_events": True, "header": "name,time,x", "until": "1h"}
    (tmp_path / "t.gz").write_bytes(gzip.compress(rows))
    assert sums(rows, **options) == sums(tmp_path / "t.gz", **options) == [3]


def test_half_a_surrogate_pair_in_a_name_is_passed_on():
    assert b"".join(add_keys(as_file('{"time":1,"\\ud800":2}'), key=(1, 2))).endswith(b"\n1,2,1,2\n")


@pytest.mark.parametrize("as_pipe", [False, True])
def test_a_hidden_row_above_many_empty_lines_decides_nothing(as_pipe):
    def rest(first):
        text = first + b"\n" * 60 + b'{"time":2,"x":1}\n'
        trace = Pipe(text, 55) if as_pipe else as_file(text)
        return b"".join(add_keys(trace, spec=hiding(), dialect=Dialect(until="4s"), key=(1, 2))).decode()

    assert "\n2.000000000,1," in rest(b"") and "\n2.000000000,1," in rest(b'{"time":1,"x":1}\n')


def test_a_tag_of_the_first_monitor_makes_no_input_a_clock():
    with pytest.raises(TraceError, match="--time-column"):
        list(run(hiding(), as_file("ts,timestamp\n7,1\n"), preprocess="#[public] input ts: Int64\noutput x := ts"))


@pytest.mark.parametrize("word", ["a", "time"])
def test_without_a_specification_no_cell_becomes_the_header(word):
    trace = f"date,word,\nr,2024-01-01,b,\ns,2024-01-02,{word},\nt,2024-01-03,b,\n"
    assert keyed(trace, row_names=True).count(",b,") == 2


def test_a_space_before_the_start_keeps_no_file_from_being_sorted():
    lines = keyed("time,x\nJan 1 00:00:02,0\nJan 1 00:00:01,1\n", hiding(), start_time=" 2024-01-01")
    assert lines.index("\n1.0") < lines.index("\n2.0")


@pytest.mark.parametrize("bad", ["oops,5\n7,5\n8,5\n", '4,"5\n'])
def test_no_row_below_a_bad_one_is_sorted_in(bad):
    times = []
    with pytest.raises(TraceError) as caught:
        for verdict in run(ECHO, as_file(f"time,x\n2,5\n3,5\n1,5\n{bad}"), allow_non_private=True):
            times.append(verdict.time)
    assert (times, caught.value.place.line) == ([1, 2, 3], 5)


@pytest.mark.parametrize(
    ("trace", "options"),
    [
        ("time,x\n1,5,\n2,6,\n", {"preprocess": "input x: Int64"}),
        ("ms,x\n1,5\n2,6\n", {"dialect": Dialect(time_column="ms", time_format="relative-secs")}),
        ("d,x\n1,5\n2,6\n", {"dialect": Dialect(time_column="d")}),
    ],
)
def test_these_are_seconds(trace, options):
    assert [verdict.time for verdict in run(ECHO, as_file(trace), allow_non_private=True, **options)] == [1, 2]


def test_json_nests_to_a_fixed_depth_that_no_text_counts_against():
    def row(depth):
        return '{"time":1,"x":1,"note":"' + '[{\\"' * 200 + '","more":' + "[" * (depth - 1) + "]" * (depth - 1) + "}\n"

    assert "\n1.0" in keyed(row(100), hiding())
    with pytest.raises(TraceError, match="nested"):
        keyed(row(101), hiding())


def test_a_long_first_line_is_not_taken_for_the_end_of_the_trace():
    with pytest.raises(TraceError, match="1 MiB"):
        keyed(" " * 1_300_000 + '{"time":1,"x":1}\n', hiding())


@pytest.mark.parametrize("name", ["08:00 shift", "10023456"])
def test_a_name_like_a_time_makes_no_title_of_a_header(name):
    assert ",word," in keyed(f"date,word,{name}\n2024-01-01,time,1\n")


@pytest.mark.parametrize("word", ["a", "time"])
def test_below_a_header_that_looks_like_a_title_no_row_takes_its_place(word):
    with pytest.raises(TraceError, match="a title or the header"):
        keyed(f"date,10023456,q1\n2024-01-01,{word},1\n2024-01-02,7,1\n")


@pytest.mark.parametrize("title", ["Date,2024-01-31,Monday", "Site,North,Date,2024-01-31"])
def test_a_title_with_a_date_is_skipped_once_the_time_column_is_named(title):
    assert keyed(f"{title}\ntime,x\n1,2\n", time_column="time") == "time,x,dp_key_0,dp_key_1\n1,2,1,2\n"
