import csv
import io
import json
import shutil
import subprocess
from itertools import islice
from pathlib import Path

import pytest

from rtlola_dp import compiling
from rtlola_dp.errors import SpecError, TraceError, UsageError
from rtlola_dp.language.source import Source
from rtlola_dp.options import Options
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.keys import add_keys
from rtlola_dp.running.monitors import Monitor
from rtlola_dp.running.verdicts import Verdict, printed, run

SPECS = Path(__file__).parents[2] / "specs"
needs_cli = pytest.mark.skipif(not shutil.which("rtlola-cli"), reason="rtlola-cli is not installed")

TAGGED = """
#[range_from="0", range_to="5"]
input score: Float64
output doubled := score * 2.0
#[public]
output total @1s := doubled.aggregate(over: 2s, using: sum)
trigger total > 5.0 "high"
"""
SCORES = "time,score\n0.5,1\n1,2\n2.5,4\n4,3\n"
ECHO = "#[public]\ninput word: String\n#[public]\ninput x: Float64"


def file(text):
    return io.BytesIO(text.encode())


def exact(spec, trace, form="text", times="relative", first=None, **dialect):
    main, first = Monitor.of(Source(spec)), first and Monitor.of(Source(first))
    return b"".join(printed(main, first, file(trace), Dialect(**dialect), (1, 2), form, times)).decode()


def official(spec, trace, folder):
    (folder / "spec.lola").write_text(spec)
    command = ["rtlola-cli", "monitor", folder / "spec.lola", "--stdin", "--offline", "relative"]
    return subprocess.run(command, input=trace, capture_output=True, text=True, check=True).stdout


@needs_cli
def test_it_prints_the_streams_that_rtlola_cli_prints(tmp_path):
    spec = """
        input a: Int64
        #[public] input b: Int64
        output hidden := a + 1
        #[verbosity="outputs"] output quiet := a + 2
        #[verbosity="public"] output loud := (a, a > 1)
        #[debug] output debugged := a + 3
        #[warning] output each(k: Int64) spawn with b eval when b == k with a
        #[violation] output tick @2Hz := a.hold(or: 0)
        trigger eval when a > 1 with "big {}".format(a)
        #[verbosity="outputs"] trigger a > 0 "unseen"
    """
    trace = "time,a,b\n0,1,7\n0.5,2,#\n0.5,3,8\n100,4,7\n"
    lines = exact(spec, trace)
    assert lines == official(spec, trace, tmp_path)
    assert lines.count("[tick]") == 200
    assert not any(name in lines for name in ("[a]", "hidden", "quiet", "unseen"))


@needs_cli
@pytest.mark.parametrize("emit", ["plain", "laplace"])
def test_the_same_key_gives_the_values_of_rtlola_cli(tmp_path, emit):
    keyed = b"".join(add_keys(file(SCORES), key=(1, 2))).decode()
    expected = official(compiling.transform(TAGGED).text, keyed, tmp_path)
    assert expected.count("[total]") == 4
    assert exact(compiling.transform(TAGGED, emit=emit).text, SCORES) == expected


def test_a_tagged_source_is_transformed_and_each_run_has_its_own_noise():
    def totals(options=None, **more):
        return [v.value for v in run(TAGGED, file(SCORES), options, **more) if v.stream == "total"]

    assert totals(Options(epsilon=1e6)) == pytest.approx([6, 6, 8, 14], abs=0.01)
    assert totals(Options(epsilon=50)) != totals(Options(epsilon=50))
    assert totals(key=(1, 2)) == totals(key=(1, 2)) != totals(key=(1, 3))
    assert totals(key=(1, 2), allow_non_private=True) == totals(key=(1, 2))


def test_a_specification_that_is_not_private_is_refused():
    spec = 'input a: Int64\ntrigger a > 1 "big"'
    with pytest.raises(SpecError, match="not private"):
        run(spec, file("time,a\n1.5,2\n"))
    assert list(run(spec, file("time,a\n1.5,2\n"), allow_non_private=True)) == [Verdict(1.5, "trigger #0", (), "big")]


def test_planning_options_are_never_ignored():
    with pytest.raises(UsageError, match="private already"):
        run(compiling.transform(TAGGED).text, file(SCORES), Options(epsilon=0.1))


def test_text_stays_text_in_every_format():
    trace = 'time,word,x\n1,"=SUM(1,2)",-1.5\n2,"a\n\x1b[2J",inf\n'
    assert list(csv.reader(io.StringIO(exact(ECHO, trace, "csv")))) == [
        ["time", "stream", "parameters", "value"],
        ["1.000000000", "word", "", "'=SUM(1,2)"],
        ["1.000000000", "x", "", "-1.5"],
        ["2.000000000", "word", "", r"a\n\u{1b}[2J"],
        ["2.000000000", "x", "", "inf"],
    ]
    lines = [json.loads(line) for line in exact(ECHO, trace, "jsonl").splitlines()]
    assert lines[1] == {"time": 1, "stream": "x", "parameters": [], "value": -1.5}
    assert [line["value"] for line in lines] == ["=SUM(1,2)", -1.5, "a\n\x1b[2J", "inf"]
    assert exact(ECHO, trace).splitlines()[2] == r'[2.000000000][Input][word][Value] = "a\n\u{1b}[2J"'


def test_instances_are_sorted_and_their_parameters_are_no_formulas():
    spec = "input w: String\n#[public] output n(k: String) spawn with w eval @Global(1s) with 1"
    lines = exact(spec, "time,w\n0,z\n0,@a\n1,m\n", "csv").splitlines()[1:]
    assert lines == ["1.000000000,n,'@a,1", "1.000000000,n,m,1", "1.000000000,n,z,1"]


@pytest.mark.parametrize(
    ("times", "expected"),
    [("relative", 60), ("relative-nanos", 60e9), ("absolute", 86460), ("absolute-rfc3339", "1970-01-02T00:01:00Z")],
)
def test_output_times(times, expected):
    line = exact(ECHO, "time,word,x\n1970-01-02 00:01,#,1\n", "jsonl", times, start_time="1970-01-02")
    assert json.loads(line)["time"] == expected


def test_absolute_output_times_need_a_start():
    with pytest.raises(UsageError, match="--start-time"):
        exact(ECHO, "time,word,x\n1,#,1\n", times="absolute")


def test_a_long_gap_is_crossed_without_collecting_its_verdicts():
    spec = Monitor.of(Source("input a: Int64\n#[public] output tick @1000Hz := a.hold(or: 0)"))
    batches = printed(spec, None, file("time,a\n0,1\n1000000000,2\n"), Dialect(), None, "text", "relative")
    assert all(0 < batch.count(b"\n") < 2000 for batch in islice(batches, 5))


@pytest.mark.parametrize(("cell", "cause"), [("0", "crashed"), ("x", "not of type")])
def test_a_stop_keeps_earlier_verdicts_and_shows_no_value(cell, cause, capfd):
    spec = 'input a: Int64\ninput b: Int64\ntrigger a / b > 0 "up"'
    seen = []
    with pytest.raises(TraceError, match=cause) as caught:
        seen.extend(run(spec, file(f"time,a,b\n1,1,1\n2,31337,{cell}\n"), allow_non_private=True))
    assert [verdict.time for verdict in seen] == [1]
    assert caught.value.place.line == 3
    assert "31337" not in str(caught.value)
    assert "zero" not in str(caught.value)
    assert capfd.readouterr().err == ""


def test_the_first_monitor_feeds_the_second_and_is_never_printed():
    first = """
        input raw: Int64
        #[public] output x eval when raw > 0 with raw * 10
        output y @2s := raw.aggregate(over: 2s, using: sum)
        trigger raw > 0 "secret"
    """
    second = """
        input x: Int64
        input y: Int64
        #[public] output s @1s := x.aggregate(over: 1s, using: sum) + y.aggregate(over: 1s, using: sum)
    """
    lines = exact(second, "time,raw\n1,1\n1,2\n2.5,-4\n4,-1\n", "jsonl", first=first).splitlines()
    assert [(v["time"], v["stream"], v["value"]) for v in map(json.loads, lines)] == [
        (1, "s", 30),
        (2, "s", 3),
        (3, "s", 0),
        (4, "s", -5),
    ]


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ("input other: Float64", "no stream to feed the input `score`"),
        ("input a: Int64\noutput score := a", "same type"),
        ("input score: Float64\ninput dp_key_0: UInt64\ninput dp_key_1: UInt64", "takes a key"),
    ],
)
def test_monitors_that_do_not_fit_together(first, cause):
    with pytest.raises(SpecError, match=cause):
        list(run(TAGGED, file(SCORES), preprocess=first))


def test_the_example_bounds_what_one_customer_can_change():
    folder = SPECS / "preprocess"
    header, rows = (folder / "purchases.csv").read_text().split("\n", 1)

    def revenue(extra):
        first, trace = folder / "per_customer.lola", file(f"{header}\n{extra}{rows}")
        verdicts = run(folder / "spending.lola", trace, Options(epsilon=1e6), preprocess=first, key=(1, 2))
        [verdict] = verdicts
        assert (verdict.time, verdict.stream) == (7 * 86400, "revenue")
        return verdict.value

    assert revenue("1,999,50\n" * 100) - revenue("1,999,0\n") == pytest.approx(60, abs=0.01)


@pytest.mark.parametrize(
    ("ty", "value", "cells", "expected"),
    [
        ("Bool", "k", ["true", "false"], ["false", "true"]),
        ("Bytes", "k", ["FF", "0A0B", "0A"], ["0A", "0A0B", "FF"]),
        ("Float64", "k", ["10", "-0.0", "9", "0.0", "-1"], ["-1", "0", "9", "10"]),
        ("Float64", "((k > 0.0, k))", ["2", "-0.0", "1"], ["(false, 0)", "(true, 1)", "(true, 2)"]),
    ],
)
def test_instances_of_any_type_are_sorted_and_show_no_signed_zero(ty, value, cells, expected):
    trace = "time,k\n" + "".join(f"0.5,{cell}\n" for cell in cells) + "1,#\n"
    spawn = f"spawn with {value}" if value == "k" else "spawn with pair"
    family = f"input k: {ty}\noutput pair := {value}\n#[public] output f(p) {spawn} eval @Global(1s) with"
    rows = list(csv.reader(io.StringIO(exact(f"{family} 1", trace, "csv"))))
    assert [row[2].strip("()") for row in rows[1:]] == [text.strip("()") for text in expected]
    if value == "k":
        fed = exact(f"#[public] input f: {ty}", trace, "csv", first=f"{family} p")
        assert [row[3].replace("-0", "0") for row in list(csv.reader(io.StringIO(fed)))[1:]] == expected


@needs_cli
@pytest.mark.parametrize(
    ("trace", "dialect"),
    [
        ("time,score\n0.5,1\n1,2\n2.5,4\n", {"time_format": "offset"}),
        ("time,score\n0.5,1\n1,2\n2.5,4\n", {"until": "6"}),
        ("time,score\n2024-03-01 10:00:03,1\n2024-03-01 10:00:00,2\n2024-03-01 10:00:04,4\n", {}),
        ("time,score\n1709287200000,1\n1709287204500,2\n", {}),
    ],
)
def test_relative_times_give_rtlola_cli_the_releases_of_run(tmp_path, trace, dialect):
    private = compiling.transform(TAGGED).text
    keyed = b"".join(add_keys(file(trace), spec=private, dialect=Dialect(**dialect), key=(1, 2), relative=True))
    expected = exact(private, trace, **dialect)
    assert expected.count("[total]") == int(dialect.get("until", 4))
    assert official(private, keyed.decode(), tmp_path) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("// soon\n", "is empty"),
        (SCORES, "looks like a trace"),
        ('{"time": 1}', "looks like a trace"),
    ],
)
def test_a_file_that_is_no_specification_is_not_called_not_private(text, cause):
    with pytest.raises(SpecError, match=cause):
        run(text, file(SCORES))
