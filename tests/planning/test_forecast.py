"""What `explain` forecasts, against the interpreter, and which outputs it marks."""

import math
import statistics

import pytest

from monitors import Monitor, ranged
from rtlola_dp import Options, explain
from rtlola_dp.cli.wording import families

X = ranged("x", 0, 1)
SUM = "output s @1s := x.aggregate(over: 1s, using: sum)\n"
MEAN = X + "#[public] output y @1s := x.aggregate(over: 1s, using: avg).defaults(to: 0.0)\n"


def warnings(text, **options):
    return [note for note in explain(text, Options(**options)).notes if note.startswith("warning")]


def test_the_interval_of_an_integer_covers_95_percent():
    text = ranged("x", 0, 1, "Int64") + "#[public] " + SUM
    assert explain(text).outputs["s"].interval95 == 3  # 2 would cover 92.7%.


@pytest.mark.parametrize("unit", [{}, {"hide_events": True}])
def test_a_trigger_is_right_95_times_in_100_at_its_margin(unit):
    text = X + SUM + "trigger s > 4.0"
    (margin,) = explain(text, Options(**unit)).outputs["trigger #0"].margins.values()
    trace = [(0, {})] + [(step / 2, {"x": (4 - margin) / 2}) for step in range(1, 6001)]
    assert len(Monitor.private(text, **unit).values(trace, "trigger #0")) / 3000 == pytest.approx(0.05, abs=0.012)


def test_a_flipped_trigger_has_no_margin():
    output = explain("input on: Bool\ntrigger on").outputs["trigger #0"]
    assert output.flip == pytest.approx(1 / (1 + math.e), rel=1e-3) and not output.margins


def test_a_cut_mean_is_predicted_to_level_off():
    values = Monitor.private(MEAN, epsilon=0.2, rates={"x": 2}).values(
        [(t / 2, {"x": 0.5}) for t in range(1, 999)], "y"
    )
    predicted = explain(MEAN, Options(epsilon=0.2, rates={"x": 2})).outputs["y"].std
    assert predicted == pytest.approx(statistics.pstdev(values, 0.5), rel=0.1)


def test_a_divisor_that_the_data_decides_cannot_be_predicted():
    text = X + SUM + "#[public] output y := 1.0 / s"
    near, far = (explain(text, Options(rates={"x": rate})).outputs["y"].unpredictable for rate in (4, 1000))
    assert near == "it divides by `s`, which noise can bring near zero" and "depends on the data" in far
    assert not explain(MEAN, Options(hide_events=True, rates={"x": 1000})).outputs["y"].unpredictable


@pytest.mark.parametrize(
    "output",
    [
        "output total := total.last(or: 0.0) + x\n#[public] output y @1s := total.hold(or: 0.0)",
        "#[public] output y @1s := x.aggregate(over: 200s, using: avg).defaults(to: 0.0)",
        "output a := a.last(or: 0.0) + x\noutput n @x := n.last(or: 0.0) + 1.0\n"
        "#[public] output y @1s := a.hold(or: 0.0) / n.hold(or: 1.0)",
    ],
    ids=["total", "filling window", "running mean"],
)
def test_an_error_that_changes_in_a_run_is_predicted_only_with_its_length(output):
    assert "--horizon" in explain(X + output, Options(rates={"x": 20})).outputs["y"].unpredictable
    trace, options = (
        [(0, {})] + [(step / 20, {"x": 0.5}) for step in range(1, 202)],
        {"rates": {"x": 20}, "horizon": 10},
    )
    exact, private = Monitor.exact(X + output).run(trace)["y"], Monitor.private(X + output, **options)
    errors = [value - exact[at] for seed in range(20) for at, value in private.run(trace, seed)["y"].items()]
    forecast = explain(X + output, Options(**options)).outputs["y"]
    assert not forecast.unpredictable and forecast.std == pytest.approx(statistics.pstdev(errors, 0), rel=0.35)


def test_a_running_extreme_is_no_better_than_what_it_keeps():
    text = X + SUM + "#[public] output y := if s > y.last(or: 0.0) then s else y.last(or: 0.0)"
    output = explain(text, Options(rates={"x": 100})).outputs["y"]
    assert output.std > math.sqrt(2) and "extreme" in output.unpredictable


def test_an_alarm_on_a_quantile_has_its_margin_in_values():
    text = X + "trigger @1s x.aggregate(over: 1s, using: pctl99).defaults(to: 0.0) > 0.5"
    margins = explain(text, Options(rates={"x": 1000})).outputs["trigger #0"].margins
    assert margins == {"how many values of x are > 0.5": pytest.approx(1.645 * math.sqrt(2), rel=0.01)}
    assert not warnings(text, rates={"x": 1000}) and warnings(text, rates={"x": 100})  # 1% of 100 is below the margin.


def test_bins_that_only_a_later_barrier_reads_need_no_noise():
    text = X + "output top @1s := x.aggregate(over: 1s, using: max).defaults(to: 0.0)\n"
    text += "output seen @x := top.hold(or: 0.0)\n#[public] output y @1s := seen.aggregate(over: 1s, using: count)"
    assert explain(text, Options(hide_events=True)).outputs["y"].std < 3


def test_a_family_has_one_row_in_the_users_names():
    text = '#[keys="1,2,3"]\ninput k: UInt64\noutput hit(p) spawn with k eval when k == p with 1\n'
    text += "#[public] output y(p) spawn with k eval @Global(1h) with hit(p).aggregate(over: 1h, using: count)"
    ((name, barrier),) = families(explain(text).barriers)
    assert name == "y (x3)" and barrier.epsilon == pytest.approx(1)
    assert barrier.sensitivity / barrier.calibrated_epsilon == pytest.approx(barrier.scale)
