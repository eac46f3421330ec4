"""Live runs, as real processes. The tests wait for output, and assert nothing about how long it takes."""

import io
import json
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from itertools import pairwise

import pytest

from rtlola_dp import Dialect, Options, UsageError, add_keys, run, transform
from rtlola_dp.running import live

PROGRAM = [sys.executable, "-m", "rtlola_dp"]
SUM = """
#[range_from="0", range_to="1"]
input x: Int64
#[public] output total @10Hz := x.aggregate(over: 0.1s, using: sum)
"""
COUNTER = "input x: Int64\n#[public] output n @true := n.offset(by: -1).defaults(to: 0) + 1"


class Slow(io.RawIOBase):
    def __init__(self, *pieces):
        self.pieces = iter(pieces)

    def read(self, size=-1):
        time.sleep(0.15)
        return next(self.pieces, b"")


@pytest.fixture(params=["run", "key"])
def monitor(request, tmp_path):
    """The process that stamps the rows, and the (time, value) of each release."""
    spec = tmp_path / "private.lola"
    spec.write_text(transform(SUM, Options(epsilon=1e6)).text)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    if request.param == "run":
        processes = [subprocess.Popen([*PROGRAM, "run", spec, "--live"], **pipes)]
    elif shutil.which("rtlola-cli"):
        processes = [subprocess.Popen([*PROGRAM, "key", "--spec", spec, "--live"], **pipes)]
        command = ["rtlola-cli", "monitor", spec, "--stdin", "--offline", "relative"]
        processes.append(subprocess.Popen(command, stdin=processes[0].stdout, stdout=subprocess.PIPE))
    else:
        pytest.skip("rtlola-cli is not installed")
    watchdog = threading.Timer(60, lambda: [process.kill() for process in processes])
    watchdog.start()
    send(processes[0], b"x\n")
    # A trigger's message, such as that of a missing key, is no number.
    yield (
        processes[0],
        ((float(line[1 : line.index(b"]")]), int(line.split(b" = ")[1])) for line in processes[-1].stdout),
    )
    watchdog.cancel()
    for process in processes:
        process.kill()
        process.wait()


def send(process, data):
    process.stdin.write(data)
    process.stdin.flush()


def assert_each_row_counts_once(process, releases, seen, rows):
    while sum(value for _, value in seen) < rows:
        seen.append(next(releases))
    seen += next(releases), next(releases)
    process.stdin.close()
    seen += releases
    assert sum(value for _, value in seen) == rows
    assert [round(10 * at) for at, _ in seen] == list(range(1, len(seen) + 1))
    assert process.wait() == 0


def test_a_burst_counts_once(monitor):
    process, releases = monitor
    seen = [next(releases)]  # The clock moves before any row has come.
    send(process, b"1\n" * 300_000)
    assert_each_row_counts_once(process, releases, seen, 300_000)


def test_a_stopped_process_repeats_no_window(monitor):
    process, releases = monitor
    seen = [next(releases)]
    send(process, b"1\n")
    process.send_signal(signal.SIGSTOP)
    send(process, b"1\n" * 6)
    time.sleep(0.6)
    process.send_signal(signal.SIGCONT)
    assert_each_row_counts_once(process, releases, seen, 7)


def test_fillers_keep_their_times_whatever_rows_come_and_however_the_wall_clock_jumps(monkeypatch):
    jumping = iter(range(2 * 10**18, 0, -(10**12)))
    monkeypatch.setattr(live.time, "time_ns", lambda: next(jumping))
    for rows in (b"", b"5,7\n" * 1000):
        trace = Slow(b"time,x\n", rows or b"\n", *[b"\n"] * 100)
        text = b"".join(add_keys(trace, live=True, key=(1, 2), dialect=Dialect(until="0.45s"))).decode()
        header, *lines = [line.split(",") for line in text.splitlines()]
        assert header == ["time", "x", "dp_key_0", "dp_key_1"]
        assert [line[0] for line in lines if line[1] == "#"] == [*(f"0.{n}00000001" for n in range(5)), "0.450000000"]
        assert all(float(a[0]) <= float(b[0]) for a, b in pairwise(lines))
        assert [line[2] for line in lines] == ["1"] + ["#"] * (len(lines) - 1)


def test_a_stream_on_every_event_sees_only_real_rows(caplog):
    pieces = b"x\n", b"1\n", b"2\n"
    assert [v.value for v in run(COUNTER, Slow(*pieces), live=True, allow_non_private=True)] == [1, 2]
    lines = b"".join(add_keys(Slow(*pieces), spec=COUNTER, live=True)).splitlines()
    assert [line.split(b",")[1] for line in lines] == [b"x", b"1", b"2"]
    assert "`n` is `@true`" in caplog.text


def test_generated_streams_on_every_event_do_not_stop_the_fillers(caplog):
    spec = transform('#[range_from="0", range_to="1"] input x: Int64\n#[public] output y := x').text
    assert "@true" in spec
    assert b",#," in b"".join(add_keys(Slow(b"x\n", b"1\n"), spec=spec, live=True))
    assert "@true" not in caplog.text


def test_until_ends_a_run_whose_source_stays_open(tmp_path):
    (tmp_path / "in.lola").write_text(SUM)
    command = [*PROGRAM, "run", tmp_path / "in.lola", *shlex.split("--live --header x --until 0.3s --format jsonl")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.wait(timeout=120) == 0
        assert [json.loads(line)["time"] for line in process.stdout] == [0.1, 0.2, 0.3]


def test_online_warns_and_goes_with_no_clock_of_ours(caplog):
    assert b"".join(add_keys(io.BytesIO(b"x\n1\n"), online=True, key=(1, 2))) == b"x,dp_key_0,dp_key_1\n1,1,2\n"
    assert "the guarantee does not cover" in caplog.text and "--live" in caplog.text
    with pytest.raises(UsageError, match="--live"):
        list(add_keys(io.BytesIO(b"x\n1\n"), online=True, live=True))
