import io
import math
import os
import threading
from pathlib import Path

import pytest

from rtlola_dp import Error, Options, SpecError, TraceError, UsageError, _shim
from rtlola_dp.assessment.evaluating import evaluate

X = '#[range_from="0", range_to="5"]\ninput x: Float64\n'
SUM = X + "#[public]\noutput total @1s := x.aggregate(over: 1s, using: sum)\n"


def trace(*values):
    """One value in each second."""
    return io.BytesIO(("time,x\n" + "".join(f"{i + 1},{value}\n" for i, value in enumerate(values))).encode())


def test_the_error_is_that_of_laplace_noise():
    found = evaluate(SUM, trace(*[2] * 40), Options(unbiased=True), runs=100, epsilons=[1, 4], seed=1)
    assert (found.runs, found.events) == (100, 40)
    assert "not private" in found.notes[0]
    for trial, epsilon in zip(found.trials, (1, 4), strict=True):
        error, std = trial.outputs["total"], math.sqrt(2) * 5 / epsilon
        assert (trial.epsilon, error.values, error.missing, error.extra) == (epsilon, 40, 0, 0)
        assert error.predicted_std == pytest.approx(std, rel=0.001)
        assert (error.std, error.rmse) == pytest.approx((std, std), rel=0.06)
        assert abs(error.bias) < 0.06 * std
        (band,) = trial.bands
        assert (band.times, band.exact) == (tuple(range(1, 41)), (2,) * 40)
        assert sum(band.high) / 40 - 2 == pytest.approx(math.log(20) * 5 / epsilon, rel=0.15)


def test_clamping_shows_as_bias():
    error = evaluate(SUM, trace(8, 6), Options(epsilon=1e6), runs=3, seed=1).trials[0].outputs["total"]
    assert (error.bias, error.std, error.rmse) == pytest.approx((-2, 1, math.sqrt(5)), abs=1e-3)


def test_alarms_filters_and_flags_have_the_chances_that_the_noise_gives():
    spec = SUM + 'trigger total > 2.5 "high"\n#[public]\noutput both := (total, total > 2.5)\n'
    spec += "#[public]\noutput large eval when total > 2.5 with total\n"
    options = Options(barriers=["total"])
    (trial,) = evaluate(spec, trace(*[0] * 30, *[5] * 10), options, runs=150, seed=1).trials
    flipped, alarm = math.exp(-0.5) / 2, trial.triggers["trigger #0"]
    assert (alarm.message, alarm.alarms) == ("high", 10)
    assert (alarm.false_alarms, alarm.misses) == pytest.approx((30 * flipped, 10 * flipped), rel=0.12)
    assert (trial.outputs["large"].extra, trial.outputs["large"].missing) == (alarm.false_alarms, alarm.misses)
    assert trial.outputs["both.0"].rmse == trial.outputs["total"].rmse
    assert trial.outputs["both.1"].rmse is None
    assert trial.outputs["both.1"].wrong == pytest.approx((alarm.false_alarms + alarm.misses) / 40)


def test_instances_are_compared_with_their_own_exact_values():
    spec = X + "#[public]\ninput k: UInt64\n#[public]\noutput by(p) spawn with k eval when k == p with x\n"
    events = io.BytesIO(b"time,k,x\n1,7,1\n1,7,2\n2,9,4\n")
    (trial,) = evaluate(spec, events, Options(epsilon=1e6), runs=2, seed=1).trials
    assert trial.outputs["by"].values == 3
    assert trial.outputs["by"].rmse < 1e-3
    assert {band.name: band.exact for band in trial.bands} == {"by(7)": (1, 2), "by(9)": (4,)}


def test_strategies_are_compared_and_a_refusal_of_all_is_an_error():
    events = b"time,x\n" + b"".join(b"%g,1\n" % (i / 4) for i in range(1, 41))
    found = evaluate(SUM, io.BytesIO(events), runs=100, strategies=["inputs", "deep"], seed=1)
    inputs, deep = (trial.outputs["total"].rmse for trial in found.trials)
    assert inputs / deep == pytest.approx(2, rel=0.15)
    unbounded = "input x: Float64\n#[public]\noutput y := x\n"
    with pytest.raises(SpecError, match="`x`"):
        evaluate(unbounded, trace(1), strategies=["inputs", "deep"])


@pytest.mark.parametrize("wanted", [2, 30])
def test_it_finds_the_epsilon_for_a_wanted_error(wanted):
    (trial,) = evaluate(
        SUM, trace(*[2] * 50), Options(unbiased=True), runs=30, target_rmse=("total", wanted), seed=1
    ).trials
    assert trial.epsilon == pytest.approx(math.sqrt(2) * 5 / wanted, rel=0.15)
    assert 0.85 * wanted < trial.outputs["total"].rmse <= wanted


def test_an_error_that_clamping_causes_is_out_of_reach():
    with pytest.raises(Error, match="no epsilon up to"):
        evaluate(SUM, trace(900), runs=2, target_rmse=("total", 1), seed=1)


def test_a_crash_of_the_exact_monitor_is_placed_and_shows_no_value():
    spec = SUM + "output ratio := (x - 4.321) / (x - 4.321)\n"
    with pytest.raises(TraceError, match="crashes at event 3") as caught:
        evaluate(spec, trace(1, 2, 4.321, 3))
    assert "4.321" not in str(caught.value)
    assert caught.value.__context__ is None


@pytest.mark.parametrize(
    ("values", "more", "kind", "words"),
    [
        ((), {}, TraceError, "no events"),
        ((1,), {"runs": 1}, UsageError, "--runs"),
        ((1,), {"epsilons": [1, -1]}, UsageError, "--epsilon"),
        ((1,), {"strategies": ["best"]}, UsageError, "--strategy"),
        ((1,), {"target_rmse": ("x", 1)}, UsageError, "name one of: total"),
        ((1,), {"target_rmse": ("total", math.nan)}, UsageError, "above 0"),
        ((1,), {"target_rmse": ("total", 1), "epsilons": [1]}, UsageError, "drop one"),
    ],
)
def test_bad_input_is_refused(values, more, kind, words):
    with pytest.raises(kind, match=words):
        evaluate(SUM, trace(*values), **more)


def test_every_run_has_its_own_key_from_the_system_and_workers_run_together(monkeypatch):
    keys, drawn, threads, simulate, urandom = [], [], set(), _shim.simulate, os.urandom
    both_busy = threading.Barrier(2, timeout=30)

    def recording(checked, events, *rest):
        if len(events[0][1]) == 3:
            keys.append(tuple(events[0][1][1:]))
            threads.add(threading.get_ident())
            both_busy.wait()
        return simulate(checked, events, *rest)

    monkeypatch.setattr(_shim, "simulate", recording)
    monkeypatch.setattr(os, "urandom", lambda size: drawn.append(urandom(size)) or drawn[-1])
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2, 3}, raising=False)
    for _ in range(2):
        evaluate(SUM, trace(1), runs=20, epsilons=[1, 2])
    words = {word for key in keys for word in key}
    assert (len(keys), len(words)) == (80, 160)
    assert words <= set(map(int.from_bytes, drawn))
    assert len(threads) > 1


def test_a_seed_repeats_the_result_and_progress_counts_every_run():
    steps = []
    first = evaluate(SUM, trace(1), runs=5, epsilons=[1, 2], seed=0, progress=lambda *step: steps.append(step))
    assert steps == [(done, 10) for done in range(1, 11)]
    assert first == evaluate(SUM, trace(1), runs=5, epsilons=[1, 2], seed=0)
    assert first != evaluate(SUM, trace(1), runs=5, epsilons=[1, 2], seed=1)


def test_the_transport_example_converges_on_a_day_of_reports():
    rows = "".join(f"{(i + 1) * 86.4:.1f},{i % 3 + 1},{i % 10 + 1}\n" for i in range(1000))
    spec, day = Path(__file__).parents[2] / "specs/transport.lola", io.BytesIO(f"time,route,load\n{rows}".encode())
    rough, fine = evaluate(spec, day, runs=10, epsilons=[1, 1e4], seed=1).trials
    assert fine.outputs["city"].values == 24
    assert fine.outputs["city"].rmse < 0.01 < 1 < rough.outputs["city"].rmse
