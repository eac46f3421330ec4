"""Ways in which a private cell, or a hidden row, could reach the output past the noise."""

import gzip
import time
from functools import cache

import pytest

from rtlola_dp import Dialect, Options, SpecError, TraceError, UsageError, add_keys, run, transform
from rtlola_dp.language.source import Source
from rtlola_dp.language.unit import stated_unit
from running.reading import Pipe, as_file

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
