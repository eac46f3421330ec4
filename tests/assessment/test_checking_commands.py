import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rtlola_dp import Error, UsageError
from rtlola_dp.cli.app import app

SPEC = """\
#[range_from="0", range_to="5"]
input x: Float64
#[public]
output total @1s := x.aggregate(over: 1s, using: sum)
trigger total > 2.0 "[bold]high[/bold]"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.lola").write_text(SPEC)
    Path("trace.csv").write_text("time,x\n1,1\n2,4\n")


def call(line, **more):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False, **more)


def test_evaluate_prints_tables():
    out = call("evaluate in.lola trace.csv --runs 5 --epsilon 1000 --seed 1").stdout
    rows = {line.split()[0]: line.split() for line in out.splitlines() if line.strip()}
    assert rows["total"][1:3] == ["auto", "1000"]
    assert float(rows["total"][6]) == pytest.approx(0.00707, rel=0.01)
    assert rows["trigger"] == ["trigger", "#0", "auto", "1000", "1", "0", "0", "[bold]high[/bold]"]
    assert "not private" in out


def test_evaluate_reads_standard_input_and_prints_json_beside_a_plot():
    line = "evaluate in.lola - --runs 3 --strategy all --epsilon 2 --json --plot p.PNG"
    found = json.loads(call(line, input="time;x\n1;0,5\n").stdout)
    assert [(t["strategy"], t["epsilon"]) for t in found["trials"]][:2] == [("auto", 2), ("inputs", 2)]
    assert len(found["trials"]) == 5
    assert found["trials"][0]["outputs"]["total"]["values"] == 1
    assert Path("p.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_leak_is_exit_1_and_its_traces_replace_no_file():
    Path("leak-1-b.csv").write_text("mine")
    result = call("audit in.lola --private in.lola --runs 400 --seed 1 --json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["leak"], found["saved"]) == (1, True, ["leak-2-a.csv", "leak-2-b.csv"])
    assert [Path(name).read_text() for name in found["saved"]] == found["witness"]["traces"]
    assert Path("leak-1-b.csv").read_text() == "mine"


def test_a_pass_is_exit_0_and_saves_nothing():
    result = call("audit in.lola --runs 400 --seed 1")
    assert (result.exit_code, result.stdout[:13]) == (0, "no leak found")
    assert sorted(os.listdir()) == ["in.lola", "trace.csv"]


@pytest.mark.parametrize(
    ("line", "kind", "words"),
    [
        ("evaluate in.lola trace.csv --plot p.gif", UsageError, r"\.svg or \.png"),
        ("evaluate in.lola trace.csv --plot no/p.png", Error, "cannot write"),
        ("evaluate in.lola trace.csv --target-rmse total", UsageError, "OUTPUT=ERROR"),
        ("evaluate in.lola none.csv", Error, "cannot read none.csv"),
        ("explain in.lola --graph g.txt", UsageError, r"\.dot, \.svg or \.png"),
        ("explain in.lola --graph in.lola", UsageError, "overwritten"),
        ("audit in.lola --runs 10", UsageError, "--runs"),
        ("audit in.lola --save none", Error, "--save"),
        ("audit in.lola --private none.lola", Error, "cannot read none.lola"),
    ],
)
def test_bad_usage_is_refused_and_writes_nothing(line, kind, words):
    with pytest.raises(kind, match=words):
        call(line)
    assert sorted(os.listdir()) == ["in.lola", "trace.csv"]


@pytest.mark.parametrize(
    ("line", "wanted"),
    [("explain in.lola --graph g.dot", set()), ("evaluate in.lola trace.csv --runs 2", {"numpy"})],
)
def test_heavy_libraries_are_imported_only_where_needed(line, wanted):
    command = [sys.executable, "-X", "importtime", "-m", "rtlola_dp", *line.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert {row.split("|")[-1].strip() for row in log.splitlines()} & {"numpy", "scipy", "matplotlib"} == wanted
