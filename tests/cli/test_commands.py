import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rtlola_dp import compiling
from rtlola_dp.cli.app import app
from rtlola_dp.errors import Error, SpecError, UsageError
from rtlola_dp.options import Options

PROGRAM = [sys.executable, "-m", "rtlola_dp"]
SPEC = """\
#[range_from="0", range_to="5"]
input score: Float64
#[public]
output größe @1s := score.aggregate(over: 1s, using: sum)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.lola").write_text(SPEC, encoding="utf-8")
    Path("trace.csv").write_text("time,score\n0.5,1\n1.5,2\n2,2\n")


def call(line, **more):
    """In this process, where an error is raised."""
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False, **more)


def spawn(line, stdout=subprocess.PIPE, **env):
    pipes = {"stdin": subprocess.PIPE, "stdout": stdout, "stderr": subprocess.PIPE}
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A background job starts out ignoring it.
    return subprocess.Popen([*PROGRAM, *shlex.split(line)], env=os.environ | env, preexec_fn=heed_ctrl_c, **pipes)


def finish(line, **more):
    process = spawn(line, **more)
    out, err = process.communicate(timeout=60)
    return process.returncode, out, err


def test_transform_writes_to_standard_output_or_to_a_file():
    text = compiling.transform(Path("in.lola")).text
    result = call("transform in.lola")
    assert result.stdout == text
    assert "epsilon 1, delta" in result.stderr
    assert call("transform in.lola -o out.lola").stdout == ""
    assert Path("out.lola").read_text(encoding="utf-8") == text
    assert sorted(os.listdir()) == ["in.lola", "out.lola", "trace.csv"]


@pytest.mark.skipif(not shutil.which("rtlola-cli"), reason="rtlola-cli is not installed")
def test_the_commands_in_the_summary_run_the_result():
    commands = call("transform in.lola -o 'my [b]out.lola'").stderr.splitlines()[-2:]
    for command in commands:
        command = command.replace("rtlola-dp", shlex.join(PROGRAM))
        out = subprocess.run(command, shell=True, capture_output=True, check=True).stdout.decode()
        assert [line.split(" = ")[0] for line in out.splitlines()] == [
            f"[{time}.000000000][Output][größe][Value]" for time in (1, 2)
        ]


def test_every_planning_option_reaches_the_api(monkeypatch):
    def record(_, options):
        raise Error("stop", notes=[options])

    monkeypatch.setattr(compiling, "explain", record)
    with pytest.raises(Error) as caught:
        call(
            "explain in.lola --epsilon 0.5 --strategy deep --barrier a --barrier b --aggregation tree --group 2"
            " --horizon 9 --range a=-1:2.5 --public c --rate a=3600/h"
        )
    assert caught.value.notes[0] == Options(
        epsilon=0.5,
        strategy="deep",
        barriers=("a", "b"),
        aggregation="tree",
        group=2,
        horizon=9,
        ranges={"a": (-1, 2.5)},
        public=("c",),
        rates={"a": 1.0},
    )


def test_check_compares_and_writes_nothing():
    with pytest.raises(Error, match="does not exist"):
        call("transform in.lola -o out.lola --check")
    call("transform in.lola -o out.lola")
    saved = Path("out.lola").read_bytes().replace(b"\n", b"\r\n")
    Path("out.lola").write_bytes(saved)
    assert "up to date" in call("transform in.lola -o out.lola --check").stderr
    with pytest.raises(Error, match="stale"):
        call("transform in.lola -o out.lola --check --epsilon 2")
    assert Path("out.lola").read_bytes() == saved


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_the_input_is_never_overwritten(link):
    link("in.lola", "link.lola")
    for out in ("./in.lola", "link.lola"):
        with pytest.raises(UsageError, match="is the input"):
            call(f"transform in.lola -o {out}")
    assert Path("in.lola").read_text(encoding="utf-8") == SPEC


def test_out_is_untouched_on_error_and_keeps_its_link_and_mode(monkeypatch):
    real = Path("real.lola")
    real.write_text("old")
    real.chmod(0o640)
    os.symlink(real, "out.lola")
    Path("bad.lola").write_text("input")
    with pytest.raises(SpecError):
        call("transform bad.lola -o out.lola")
    with monkeypatch.context() as patch, pytest.raises(Error, match="cannot write"):
        patch.setattr(os, "fsync", lambda _: os.close(-1))
        call("transform in.lola -o out.lola")
    assert real.read_text() == "old"
    assert not list(Path().glob(".rtlola-dp-*"))
    call("transform in.lola -o out.lola")
    assert "dp_key_0" in real.read_text(encoding="utf-8")
    assert real.stat().st_mode & 0o777 == 0o640


def test_explain_as_json():
    report = json.loads(call("explain in.lola --json --epsilon 0.5").stdout)
    assert (report["epsilon"], report["streams"]["score"]["range"]) == (0.5, [0, 5])
    assert report["barriers"][0]["scale"] == pytest.approx(10, rel=0.01)


def test_run_reads_standard_input_and_warns_of_a_fixed_key():
    result = call("run in.lola --key 1,2 --format csv --epsilon 1e6", input=Path("trace.csv").read_bytes())
    assert [float(line.split(",")[3]) for line in result.stdout.splitlines()[1:]] == pytest.approx([1, 4], abs=0.01)
    assert "not private" in result.stderr


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("transform missing.lola", 1, b"cannot read missing.lola"),
        ("run in.lola in.lola", 1, b"no header"),
        ("transform in.lola --epsilon 0", 2, b"--epsilon"),
        ("transform in.lola --check", 2, b"-o OUT"),
        ("explain in.lola --strategy best", 2, b"--strategy"),
    ],
)
def test_exit_codes(line, code, words):
    actual, out, err = finish(line)
    assert (actual, out) == (code, b"")
    assert words in err
    assert b"Traceback" not in err


def test_a_fault_of_our_own_shows_neither_a_traceback_nor_its_message():
    script = "import rtlola_dp.cli as c, rtlola_dp.running.keys as k; k.chosen_key = lambda _: {}[31337]; c.main()"
    result = subprocess.run([sys.executable, "-c", script, "key", "trace.csv"], capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("error: rtlola-dp failed with KeyError")
    assert "31337" not in result.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_is_one_error():
    with open("/dev/full", "wb") as full:
        code, _, err = finish("key trace.csv", stdout=full)
    assert (code, len(err.splitlines())) == (1, 2)


@pytest.mark.parametrize(("command", "start"), [("key", b"time,score,dp_key_0"), ("run in.lola", b"[1.000000000]")])
def test_a_live_stream_is_answered_row_by_row_until_ctrl_c(command, start):
    with spawn(command) as process:
        process.stdin.write(b"time,score\n0.5,1\n1.5,2\n")
        process.stdin.flush()
        assert process.stdout.readline().startswith(start)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == -signal.SIGINT
        assert b"Traceback" not in process.stderr.read()


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    assert finish("key trace.csv", stdout=writer) == (-signal.SIGPIPE, None, b"")
    os.close(writer)


def test_an_ascii_terminal_gets_escapes():
    code, out, _ = finish("explain in.lola", PYTHONIOENCODING="ascii")
    assert code == 0
    assert rb"gr\xf6\xdfe" in out


def test_help_imports_nothing_heavy():
    code, out, err = finish("--help", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in err.decode().splitlines()}
    assert code == 0
    assert b"transform" in out
    assert "typer" in imported
    assert not imported & {"rich", "networkx", "numpy", "rtlola_dp._shim", "rtlola_dp.compiling"}


def test_version_and_completion():
    assert call("--version").stdout == f"rtlola-dp {version('rtlola-dp')}\n"
    words = {"_RTLOLA_DP_COMPLETE": "complete_bash", "COMP_WORDS": "rtlola-dp run --eps", "COMP_CWORD": "2"}
    assert finish("", **words)[1].split() == [b"--epsilon"]


def test_the_reference_names_every_command_and_option():
    from typer.main import get_command

    reference = (Path(__file__).parents[2] / "docs/reference/commands.md").read_text(encoding="utf-8")
    for name, command in get_command(app).commands.items():
        assert f"rtlola-dp {name}" in reference
        assert [flag for p in command.params for flag in p.opts if flag[0] == "-" and flag not in reference] == []
