"""Past a limit comes a refusal. `python -m benchmarks.limits` measures how soon."""

import signal
import subprocess
import sys
import time
from contextvars import copy_context
from functools import partial

import pytest

from benchmarks.monitors.oversized import OVERSIZED
from monitors import compiled, parse, ranged
from rtlola_dp import SpecError, _shim, explain, transform
from rtlola_dp.cli import waiting
from rtlola_dp.language import source
from rtlola_dp.language.limits import check_limits
from rtlola_dp.language.watching import WATCHER
from rtlola_dp.planning import sites


@pytest.mark.parametrize("name", OVERSIZED)
def test_a_refusal_names_the_limit_and_the_fix(name):
    make, words = OVERSIZED[name]
    with pytest.raises(SpecError, match=words) as refusal:
        transform(make())
    assert refusal.value.fix


@pytest.mark.parametrize(
    "formula",
    ["(" * 100 + "x" + ")" * 100, " + ".join(["x"] * 60), "(((((x, x), x), x), x), x).1"],
    ids=lambda f: f[:9],
)
def test_what_is_within_the_limits_transforms(formula):
    assert transform(f"{ranged('x', 0, 1)}#[public] output y := {formula}", emit="laplace").report.barriers


@pytest.mark.parametrize(
    "text", ["output y := x.offset(by: 1).defaults(to: 0)", "output y := x=>(1)", 'include "other.lola"']
)
def test_a_panic_of_the_frontend_is_an_error_with_a_place(text):
    with pytest.raises(SpecError) as refusal:
        parse(f"input x: Int64\n{text}")
    assert refusal.value.place.line == 2


def test_ctrl_c_stops_a_call_inside_the_frontend():
    """The frontend needs hours for this chain, so the call ends only if the signal ends it."""
    script = (
        "from rtlola_dp import _shim\n"
        "text = 'input s0: Int64\\n' + ''.join(f'output s{i + 1} := s{i} + 1\\n' for i in range(5000))\n"
        "try:\n print(flush=True)\n _shim.Checked(text)\nexcept KeyboardInterrupt:\n print('stopped')"
    )
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, preexec_fn=heed) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == b"stopped\n"
        finally:
            process.kill()


def test_the_limit_on_sites_is_on_the_planned_number(monkeypatch):
    keys = ",".join(map(str, range(16)))
    text = f'#[keys="{keys}"] input k: UInt64\n{ranged("x", 1, 5)}output v(p) spawn with k eval when k == p with x\n'
    text += "#[public] output y(p) spawn with k eval @Global(1s)"
    text += " with v(p).aggregate(over: 1s, using: avg).defaults(to: 0.0)"
    monkeypatch.setattr(sites, "MAX_SITES", 32)
    assert sites.sites_of(compiled(text).plan) == 32
    monkeypatch.setattr(sites, "MAX_SITES", 31)
    with pytest.raises(SpecError, match="limit of 31 noise sites"):
        compiled(text)


def test_copies_that_share_a_stream_may_share_its_noise(monkeypatch):
    monkeypatch.setattr(sites, "MAX_SITES", 2)
    text = ranged("x", 0, 1) + "".join(f"#[public] output y{i} := x\n" for i in range(64))
    assert len(explain(text).barriers) == 1


def test_a_private_monitor_that_is_too_long_is_no_fault_of_ours(monkeypatch):
    monkeypatch.setattr(source, "MAX_TOKENS", 1000)
    with pytest.raises(SpecError, match="private monitor would be over the limit of 1,000 tokens") as refusal:
        transform(f"{ranged('x', 0, 1)}#[public] output y := x")
    assert "fewer" in refusal.value.fix


def chain(length, read):
    links = (f"output s{i + 1} @s0 := {read(i)} + 1\n" for i in range(length))
    return source.Source("input s0: Int64\n" + "".join(links))


def test_only_a_chain_that_would_take_minutes_is_refused():
    check_limits(chain(330, lambda i: f"s{i}"))
    check_limits(chain(1000, lambda i: "s0"))
    check_limits(chain(1000, lambda i: f"s{i}" if i % 30 else f"s{i}.hold(or: 0)"))
    for read in (lambda i: f"s{i}", lambda i: f"s{(i + 2) % 351}", lambda i: f"s{i or 350}.last(or: 0)"):
        with pytest.raises(SpecError, match="chain of streams"):
            check_limits(chain(350, read))


def test_a_slow_load_counts_its_seconds_and_then_clears_its_line(monkeypatch, capsys):
    shown, frontend = [], _shim.Checked

    def slow(text):
        for _ in range(6000):
            shown.extend(capsys.readouterr().err)
            if shown:
                break
            time.sleep(0.01)
        return frontend(text)

    monkeypatch.setattr(waiting, "_PATIENCE", 0.01)
    monkeypatch.setattr(_shim, "Checked", slow)
    watched = copy_context()
    watched.run(WATCHER.set, waiting.counting_seconds)
    watched.run(parse, "input x: Int64")
    text = "".join(shown) + capsys.readouterr().err
    assert text.startswith("\rthe RTLola frontend is checking types") and text.endswith("   \r")
