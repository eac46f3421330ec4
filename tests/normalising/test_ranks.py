"""Quantiles from bins, and alarms from counts, on the official interpreter."""

import random

import pytest

from monitors import Monitor, assert_same, compiled, ranged, silent, wild
from rtlola_dp import Options, explain, transform

PERSON = '#[privacy_unit, max_events="2"]\ninput who: UInt64\n'
UNITS = {"values": ("", {}), "events": ("", {"hide_events": True}), "people": (PERSON, {})}


def published(*usings, default="0.0", stream="x"):
    line = "#[public] output y_{0} @1s := {1}.aggregate(over: 1s, using: {0}).defaults(to: {2})\n"
    return "".join(line.format(using, stream, default) for using in usings)


def trace_of(*windows):
    """The first event only carries the key."""
    rows = [(at + (i + 1) / (len(w) + 1), x) for at, w in enumerate(windows) for i, x in enumerate(w)]
    return [(0, {}), *((time, {"x": x, "who": i}) for i, (time, x) in enumerate(rows)), (len(windows) + 0.5, {})]


def test_real_noise_leaves_quantiles_and_extremes_near_narrow_data():
    draw = random.Random(1)
    windows = [[draw.uniform(40, 44) for _ in range(600)] for _ in range(5)]
    text = ranged("x", 0, 100) + published("min", "median", "pctl95", "max", default="-1.0")
    found = Monitor.private(text).run(trace_of(*windows, []), seed=1)
    for using, truth, within in (("min", 40, 2), ("median", 42, 0.3), ("pctl95", 43.8, 0.5), ("max", 44, 2)):
        *values, empty = found[f"y_{using}"].values()
        assert values == pytest.approx([truth] * 5, abs=within) and empty == -1


@pytest.mark.parametrize("unit", UNITS)
def test_few_integers_get_a_bin_each_and_are_exact_without_noise(unit):
    head, options = UNITS[unit]
    text = head + ranged("x", 1, 5, "UInt64") + published("min", "pctl25", "median", "max", default="9")
    trace = trace_of([2] * 30 + [3] * 41 + [4] * 30, [], [1] * 60 + [5] * 41)
    job = compiled(text, **options)
    assert len(job.plan.shares) == 5
    assert_same(Monitor.exact(text).run(trace), silent(job.spec).run(trace))
    assert transform(text, Options(**options), emit="laplace")


@pytest.mark.parametrize(("ty", "low", "high"), [("Int64", -50, 49), ("Fixed64_32", -1, 1), ("Float32", 5, 6)])
def test_any_noise_leaves_them_in_order_and_in_range(ty, low, high):
    usings, number = (("min", "pctl40", "median", "max"), int) if ty == "Int64" else (("min", "max"), float)
    text = ranged("x", low, high, ty) + published(*usings, default=number(low))
    found = wild(compiled(text, epsilon=20).spec).run(trace_of(*([number(high)] * size for size in range(1, 30))))
    rows = list(zip(*(found[f"y_{using}"].values() for using in usings), strict=True))
    assert len(set(rows)) > 5 and all([low, *row, high] == sorted([low, *row, high]) for row in rows)


def test_listed_keys_share_the_budget_of_their_bins():
    text = '#[keys="1,2,3"] input k: UInt64\n' + ranged("x", 1, 5, "Int64")
    text += "output v(p) spawn with k eval when k == p with x\n#[public] output y(p) spawn with k\n"
    text += "eval @Global(1s) with v(p).aggregate(over: 1s, using: median).defaults(to: 0)"
    scales = [barrier.scale for barrier in transform(text, emit="laplace").report.barriers]
    assert scales == pytest.approx([2] * len(scales), rel=0.01)


@pytest.mark.parametrize("options", [{"epsilon": 1e6}, {"strategy": "deep"}, {"barriers": ["x"]}])
def test_a_huge_epsilon_and_a_fixed_plan_keep_the_exact_values(options):
    text = ranged("x", 0, 100) + published("median") + "trigger y_median > 12.34"
    trace = trace_of([12.341, 3.0, 77.0], [12.339])
    assert_same(Monitor.exact(text).run(trace), silent(compiled(text, **options).spec).run(trace), 1e-4)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(("using", "default"), [("pctl90", 0), ("median", 9), ("max", 0), ("min", 9), ("min", 0)])
def test_an_alarm_is_one_count_with_the_same_answer(using, default, unit):
    head, options = UNITS[unit]
    text = head + ranged("x", 0, 9, "Int64") + f"output q @1s := x.aggregate(over: 1s, using: {using})"
    text += f".defaults(to: {default})\ntrigger q > 5\ntrigger q <= 5\ntrigger 5 > q\n"
    draw = random.Random(2)
    trace = trace_of([], *([draw.randint(low, low + 2) for _ in range(7)] for low in (*range(8), 3, 4, 3, 4)))
    job = compiled(text, epsilon=100, **options)
    assert_same(Monitor.exact(text).run(trace), silent(job.spec).run(trace))
    assert len(job.plan.shares) == (10 if (using, default) == ("min", 0) and unit != "values" else 2)


@pytest.mark.parametrize("using", ["pctl99", "max"])
def test_an_alarm_is_rarely_false_and_misses_no_incident(using):
    text = ranged("x", 0, 2000) + f"trigger @1s x.aggregate(over: 1s, using: {using}).defaults(to: 0.0) > 500.0"
    assert len(explain(text).barriers) == 1
    calm, incident = [80.0] * 500, [80.0] * 470 + [700.0] * 30
    fired = {time for time, _ in Monitor.private(text).run(trace_of(*[calm] * 20, *[incident] * 4))["trigger #0"]}
    assert {21, 22, 23, 24} <= fired and len(fired) <= 6


@pytest.mark.parametrize(
    ("key", "clock", "unit"),
    [("#[public]", "@1s", "values"), *(("", "@Global(1s)", unit) for unit in UNITS)],
)
def test_public_and_unlisted_keys_get_bins_and_alarms_of_their_own(key, clock, unit):
    head, options = UNITS[unit]
    text = head + f"{key} input k: UInt64\n" + ranged("x", 1, 3, "Int64")
    text += "output v(p) spawn with k eval when k == p with x\n"
    for name, rest in (("y", ""), ("high", " > 2")):
        text += f"#[public] output {name}(p) spawn with k eval {clock} "
        text += f"with v(p).aggregate(over: 1s, using: median).defaults(to: 0){rest}\n"
    rows = trace_of([1, 3, 2, 3, 2, 1] * 101)
    trace = [(time, row and row | {"k": row["who"] % 2}) for time, row in rows]
    job = compiled(text, epsilon=10, **options)
    assert sum("bins" in (job.planner.ideal.streams[name].stands_for) for name in job.plan.barriers) == 3
    assert_same(Monitor.exact(text).run(trace), silent(job.spec).run(trace))
    assert transform(text, Options(epsilon=10, **options), emit="laplace")
