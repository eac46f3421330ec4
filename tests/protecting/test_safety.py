"""No private value and no noise crashes the monitor, and the faults of other privacy libraries are not ours."""

import math
import multiprocessing
import statistics
from fractions import Fraction

import pytest

import rtlola_dp
from monitors import Monitor, assert_same, compiled, ranged, silent, wild
from rtlola_dp import Options, SpecError, _shim, explain, transform

MATH = "import math\n"


def events(*values):
    return [(time + 1, {"x": value}) for time, value in enumerate(values)]


@pytest.mark.parametrize(
    ("ty", "formula"),
    [
        ("Float64", "sqrt(x)"),
        ("Float64", "arcsin(x / 4.0) + arccos(x / 4.0)"),
        ("Float64", "(x - 2.0) / (x - 2.0 + 0.0 * x) + x % x"),
        ("Float64", "x ** 0.5"),
        ("Float64", "y.last(or: 1.0) * (x - 1.0) * x * x * x * x * x * x - y.last(or: 1.0) * x * x * x * x"),
        ("Int64", "12 / x + 12 % x"),
        ("UInt64", "12 / x"),
        ("Fixed64_32", "1.0 / x"),
    ],
)
def test_noise_crashes_no_monitor_that_ran_before(ty, formula):
    text = MATH + ranged("x", 1, 4, ty) + f"#[public] output y := {formula}"
    one = 1 if "Int" in ty else 1.0
    Monitor.exact(text).run(events(*[one] * 400))
    assert len(wild(compiled(text, strategy="inputs").spec).values(events(*[one] * 400), "y")) == 400


def test_without_its_guard_the_same_noise_does_crash(monkeypatch):
    monkeypatch.setattr("rtlola_dp.steps.guard_noise", lambda placed, raw: placed)
    with pytest.raises(_shim.Panicked):
        wild(compiled(MATH + ranged("x", 1, 4) + "#[public] output y := sqrt(x)", strategy="inputs").spec).run(
            events(*[1.0] * 50)
        )


def test_a_noisy_unsigned_difference_stops_at_zero_but_only_at_its_end():
    text = ranged("x", 0, 4, "UInt64") + "#[public] output y := 4 - x\n#[public] output z := x - 5 + 10"
    run = wild(compiled(text, strategy="inputs").spec).run(events(*[4] * 100))
    assert (min(run["y"].values()), max(run["y"].values())) == (0, 4)
    assert silent(compiled(text, strategy="deep").spec).values(events(1), "z") == [6]


@pytest.mark.parametrize("formula", ["x / (x - 3.0) > 1.0", "sqrt(x) > 1.0", "sin(x) * x - x > 0.0", "x * 0.0 > 1.0"])
def test_no_private_value_crashes_the_raw_side(formula):
    text = MATH + f"input x: Float64\n#[public] output y := {formula}"
    trace = events(3.0, 0.0, -1.0, math.inf, -math.inf, 1e308)
    assert len(Monitor.private(text).values(trace, "y")) == len(trace)


def test_a_private_stream_that_nothing_reads_cannot_crash_the_monitor():
    text = ranged("x", 0, 4, "Int64") + "output unused := 1 / x\n#[public] output y := x"
    assert len(Monitor.private(text).values(events(0, 1), "y")) == 2


@pytest.mark.parametrize(
    "formula", ["@2s := twice.aggregate(over: 2s, using: sum)", ":= 1 + y.last(or: 0) / 100000 + 2 * x"]
)
def test_stopping_an_unsigned_value_at_zero_biases_no_later_sum(formula):
    text = ranged("x", 0, 4, "UInt64") + f"output twice := 2 * x\noutput y {formula}\n"
    text += "#[public] output z @1000s := y.aggregate(over: 1000s, using: sum)"
    (total,) = Monitor.private(text, strategy="inputs").values(events(*[1] * 1000), "z")
    (truth,) = Monitor.exact(text).values(events(*[1] * 1000), "z")
    assert abs(total - truth) < 1200  # The noise is 360. Stopping each value at zero would add 3,000.


def test_integer_division_does_not_round_a_sensitivity_down():
    text = ranged("x", 0, 1, "Int64") + "output s @1s := x.aggregate(over: 1s, using: sum)\n#[public] output y := s / 2"
    assert explain(text, Options(barriers=["y"])).barriers[0].scale >= 1
    assert (
        explain(ranged("x", 0, 1, "Int64") + "#[public] output y := x", Options(epsilon=3)).barriers[0].scale >= 1 / 3
    )


def test_a_bound_does_not_overflow():
    text = ranged("x", -(2**62), 2**62, "Int64") + "#[public] output y := x * 8"
    report = explain(text, Options(strategy="deep"))
    assert report.streams["y"].sensitivity == 2.0**66
    # On the machine `y` wraps, so it moves by less than that: by up to all that an `Int64` holds.
    assert [(b.stream, b.scale >= 2.0**64) for b in report.barriers] == [("y", True)]
    text = ranged("x", 0, 2**62, "Int64") + "#[public] output y := x + 1"
    (top,) = silent(compiled(text, strategy="deep").spec).values(events(2**62), "y")
    assert top == pytest.approx(2**62 + 1, abs=2**42)  # One step of its grid.


def test_a_bound_is_computed_in_the_width_that_the_interpreter_uses():
    text = ranged("x", 0, 16777217, "Float32") + "#[public] output y := x"
    assert explain(text).barriers[0].sensitivity == 16777217
    assert silent(compiled(text, epsilon=1e6).spec).values(events(1e30), "y") == [16777217]


def test_nan_does_not_pass_a_clamp():
    text = "input x: Float64\n#[public] output y := clamp(x - x + x / x, 0.0, 1.0)"
    assert all(0 <= v <= 1 for v in silent(compiled(text).spec).values(events(0.0, math.inf, -math.inf), "y"))
    with pytest.raises(ValueError, match="not a value"):
        Monitor.private(text).run(events(math.nan))


@pytest.mark.parametrize("tags", ["", '#[sensitivity="unbounded"]'])
def test_a_missing_bound_never_means_no_noise(tags):
    with pytest.raises(SpecError, match="`x` has no range") as refusal:
        transform(
            f"{tags} input x: Float64\noutput z := 2.0 * x\n#[public] output y @1s := z.aggregate(over: 1s, using: sum)"
        )
    assert refusal.value.notes[0] == "path: x -> z -> y" and "`*`" in refusal.value.notes[1]
    assert refusal.value.place.line == 1 and "--range x=LOW:HIGH" in refusal.value.fix


@pytest.mark.parametrize(("low", "high", "sensitivity"), [(1, 10, 10), (-10, -1, 10), (-10, 1, 11)])
def test_both_ends_of_a_range_count(low, high, sensitivity):
    text = ranged("x", low, high) + "input on: Bool\n#[public] output y := if on then x else 0.0"
    assert explain(text).streams["y"].sensitivity == sensitivity
    clamped = silent(compiled(ranged("x", low, high) + "#[public] output y := x").spec)
    assert clamped.values(events(-99.0, 99.0), "y") == [low, high]


@pytest.mark.parametrize("strategy", ["auto", "deep"])
def test_no_two_releases_spend_the_same_share(strategy):
    text = "".join(ranged(f"x{i}", 0, i + 1) + f"#[public] output y{i} := x{i}\n" for i in range(7))
    compilation = compiled(text, epsilon=0.3, strategy=strategy)
    assert len(compilation.plan.shares) == 7
    assert sum(share.epsilon for share in compilation.plan.shares) <= Fraction(3, 10)
    assert 0.299 < sum(b.sensitivity / b.scale for b in compilation.report.barriers) <= 0.3


def test_a_mean_does_not_divide_by_a_private_count():
    text = ranged("x", 0, 9) + "output high eval when x > 5.0 with x\n"
    text += "#[public] output y @9s := high.aggregate(over: 9s, using: avg).defaults(to: 0.0)"
    barriers = explain(text, Options(strategy="deep")).barriers
    assert sorted(barrier.sensitivity for barrier in barriers) == [1, 4]  # The count, and the sum around 7.


def test_a_public_group_with_no_data_is_still_released():
    text = '#[keys="1,2"] input k: UInt64\noutput hit(p) spawn with k eval when k == p with 1\n'
    text += "#[public] output y(p) spawn with k eval @Global(1s) "
    text += "with cast<UInt64,Int64>(hit(p).aggregate(over: 1s, using: count))"
    run = Monitor.private(text, unbiased=True).run([(0.5, {"k": 1}), (300, {})])["y"]
    assert 2 < statistics.pstdev(value for (_, key), value in run.items() if key == (2,)) < 4


def test_a_bound_is_not_kept_after_its_stream_is_redefined():
    template = ranged("x", 0, 1) + "output z := {} * x\n#[public] output y := z"
    assert [explain(template.format(factor)).streams["y"].sensitivity for factor in (1.0, 9.0, 2.0)] == [1, 9, 2]
    assert explain(template.format(1.0), Options(ranges={"x": (0, 4)})).barriers[0].scale >= 4


def draw_key(trace, queue):
    queue.put(b"".join(rtlola_dp.add_keys(trace)))


def test_forked_workers_do_not_share_randomness(tmp_path):
    trace = tmp_path / "trace.csv"
    trace.write_text("x,time\n1,0.0\n")
    own, context = b"".join(rtlola_dp.add_keys(trace)), multiprocessing.get_context("fork")
    queue = context.Queue()
    for _ in range(3):
        context.Process(target=draw_key, args=(trace, queue)).start()
    assert len({own, *(queue.get(timeout=60) for _ in range(3))}) == 4


def test_a_public_cycle_reads_the_clamped_input_that_its_range_comes_from():
    text = 'import math\n#[public, range_from="1", range_to="3"] input k: Int64\n' + ranged("x", 0, 1, "Int64")
    text += "output most := max(most.last(or: 0), k)\n#[public] output y := most * x"
    compilation = compiled(text, strategy="deep")
    assert [(b.stream, b.sensitivity) for b in compilation.report.barriers] == [("y", 3)]
    assert silent(compilation.spec).values([(0, {"k": 1000, "x": 1})], "y") == [3]


def test_a_small_change_of_an_unbounded_integer_gets_small_noise():
    text = "#[public] input total: UInt64\n" + ranged("x", 0, 5, "UInt64")
    compilation = compiled(text + "#[public] output y := if total > 9 then total else x", strategy="deep")
    assert compilation.report.barriers[0].scale == pytest.approx(5, rel=0.01)
    trace = [(time, {"total": total, "x": 3}) for time, total in enumerate((1, 2**62 + 1, 2**64 - 1))]
    assert silent(compilation.spec).values(trace, "y") == [3, 2**62 + 1, 0]


def test_a_public_unsigned_difference_wraps_as_it_is_written():
    text = '#[public, range_from="0", range_to="3"] input k: UInt64\n#[public] output y := k - 2'
    assert explain(text).streams["y"].range == (0, None)
    assert explain(f"{text}\noutput z := cast<UInt64,Int64>(y)").streams["z"].range == (None, None)


def test_counts_in_a_narrow_function_can_be_barriers():
    counts = (f"high.aggregate(over: {length}s, using: count)" for length in (1, 2))
    text = f"import math\n{ranged('x', 0, 1)}output high eval when x > 0.5 with x\n"
    text += f"#[public] output y: UInt32 @1s := min({', '.join(counts)})"
    assert Monitor.private(text, epsilon=1e6).values([(0.5, {"x": 1.0}), (1, {})], "y") == [1]


@pytest.mark.parametrize(
    "life",
    [
        "spawn @k when k.aggregate(over_discrete: 3, using: count) > 1",
        "spawn @k when each.aggregate(over_instances: all, using: count) > 1",
        "spawn @k close @k when each.aggregate(over_instances: all, using: count) > 2",
    ],
)
def test_a_stream_whose_life_depends_on_an_aggregate_keeps_its_values(life):
    text = "#[public] input k: UInt64\n" + ranged("x", 0, 5) + "output each(p) spawn with k eval @k with p\n"
    text += f"#[public] output y {life} eval @x with clamp(x * 2.0, 0.0, 3.0) + 1.0"
    trace = [(time, {"k": time // 2, "x": time / 5}) for time in range(1, 9)]
    private = silent(compiled(text, strategy="deep", epsilon=1e6).spec)
    assert_same(Monitor.exact(text).run(trace), private.run(trace))
