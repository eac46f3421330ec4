"""What `explain` forecasts, against the interpreter, and what `transform` warns of."""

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


def test_a_divisor_near_zero_cannot_be_predicted():
    text = X + SUM + "#[public] output y := 1.0 / s"
    found = [explain(text, Options(rates={"x": rate})).outputs["y"].unpredictable for rate in (4, 1000)]
    assert found == ["it divides by `s`, which noise can bring near zero", None]


def test_following_the_advice_ends_the_warning():
    (warning,) = warnings(MEAN, rates={"x": 2})
    assert "make its period and window 10s: 7.1%" in warning and "--epsilon 7.1" in warning
    assert not warnings(MEAN.replace("1s", "10s"), rates={"x": 2}) + warnings(MEAN, rates={"x": 2}, epsilon=7.1)


def test_an_assumed_rate_gives_a_note_and_no_warning():
    notes = explain(MEAN, Options(epsilon=0.2)).notes
    assert any(note.startswith("note: `y` needs") for note in notes) and not warnings(MEAN, epsilon=0.2)


def test_an_output_that_costs_the_others_dearly_is_named():
    text = X + "#[public] output y @1d := x.aggregate(over: 1d, using: sum)\n"
    text += "trigger @1h x.aggregate(over: 1d, using: sum) > 40.0"
    (costly,) = (line for line in warnings(text, rates={"x": 1 / 1000}) if "dearly" in line)
    assert "`trigger #0` costs" in costly and "4.9 times" in costly


def test_a_family_has_one_row_in_the_users_names():
    text = '#[keys="1,2,3"]\ninput k: UInt64\noutput hit(p) spawn with k eval when k == p with 1\n'
    text += "#[public] output y(p) spawn with k eval @Global(1h) with hit(p).aggregate(over: 1h, using: count)"
    ((name, barrier),) = families(explain(text).barriers)
    assert name == "y (x3)" and barrier.epsilon == pytest.approx(1)
    assert barrier.sensitivity / barrier.calibrated_epsilon == pytest.approx(barrier.scale)
