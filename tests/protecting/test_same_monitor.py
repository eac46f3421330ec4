"""At a huge ε the private monitor prints what the original prints, and what gets no noise is named."""

import pytest

from monitors import Monitor, assert_same, compiled, ranged, silent
from rtlola_dp import Options, SpecError, audit, explain, transform

X = "import math\n" + ranged("x", 0, 1)
START = X + "#[public] input start: Bool\n"
LATE_START = [(0.5, {"x": 1.0}), (0.7, {"x": 1.0}), (1.2, {"start": True}), *((t + 0.5, {"x": 0.5}) for t in (1, 2, 3))]


def same(text, trace, **options):
    assert_same(Monitor.exact(text).run(trace), silent(compiled(text, epsilon=1e6, **options).spec).run(trace), 1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "#[public] output y spawn when start eval @x with y.last(or: 0.0) + x",
        "output t spawn when start eval @x with x + t.last(or: 2.0)\n#[public] output y @1s := t.hold(or: 0.0)",
        "output t spawn when start eval @x with x.aggregate(over_discrete: all, using: sum)\n"
        "#[public] output y @1s := t.hold(or: 0.0)",
        "#[public] output y spawn when start eval @Global(1s)\n"
        "with 1.0 + clamp(x.hold(for_discrete: 1, or: 0.0), 0.0, 1.0)",
    ],
)
def test_a_spawned_stream_starts_at_its_spawn(text):
    same(START + text, LATE_START)


@pytest.mark.parametrize(
    ("ty", "formula", "large"),
    [
        ("Float64", "t + max(x, x * x)", 1.7e15),
        ("Float64", "max(t, x) * 2.0 + x", 1.7e15),
        ("Int64", "t + cast<Float64,Int64>(3.0 * x)", 17 * 10**17),
    ],
)
@pytest.mark.parametrize("strategy", ["auto", "deep"])
def test_a_large_public_operand_is_not_cut(ty, formula, large, strategy):
    text = X + f"#[public] input t: {ty}\n#[public] output y := {formula}"
    trace = [(1, {"x": 0.5, "t": large})]
    (value,) = silent(compiled(text, epsilon=1e6, strategy=strategy).spec).values(trace, "y")
    assert value == Monitor.exact(text).values(trace, "y")[0]


@pytest.mark.parametrize("formula", ["x + 1.0", "x * 3.0", "x * x", "x / (x - 1.0)", "-x", "x % 9000000000000.0"])
@pytest.mark.parametrize("strategy", ["inputs", "deep"])
def test_a_large_fixed_point_number_is_not_cut(formula, strategy):
    same(
        ranged("x", 0, 2 * 10**12, "Fixed64_32") + f"#[public] output y := {formula}",
        [(1, {"x": 1.5e12})],
        strategy=strategy,
    )


@pytest.mark.parametrize("test", ["x == 1.0", "x != 0.5", "x >= 1.0", "0.0 < x", "x * 2.0 == 1.0"])
def test_a_test_for_one_exact_float_comes_before_the_noise(test):
    text = X + f"#[public] output y := x\n#[public] output hit := {test}\ntrigger {test}"
    trace = [(time, {"x": x}) for time, x in enumerate([1.0, 0.5, 0.0] * 4)]
    assert_same(Monitor.exact(text).run(trace), Monitor.private(text, epsilon=1e6).run(trace))
    assert any("`hit` tests a noisy float" in note for note in explain(text, Options(strategy="inputs")).notes)
    assert not any("noisy float" in note for note in explain(text).notes)


@pytest.mark.parametrize("ty", ["Int64", "UInt64"])
def test_noise_reaches_no_cast_that_the_interpreter_lacks(ty):
    text = (
        ranged("x", 0, 100, ty) + f"#[public] output y: Fixed64_32 := if x > 50 then cast<{ty},Fixed64_32>(x) else 0.0"
    )
    assert max(Monitor.private(text, strategy="inputs").values([(t, {"x": 10}) for t in range(40)], "y")) > 50


def test_an_operator_that_the_interpreter_lacks_is_refused_at_its_place():
    text = ranged("x", 0, 1, "Float32") + "#[public]\noutput y := cast<Float32,Float64>(x)"
    with pytest.raises(SpecError, match="same float type") as refusal:
        transform(text)
    assert (refusal.value.place.line, refusal.value.place.column) == (4, 13)


@pytest.mark.parametrize(
    "stream",
    [
        "@3Hz := x.aggregate(over: 1s, using: sum)",
        "@7Hz := x.aggregate(over: 2s, using: sum)",
        "spawn @3Hz when x.aggregate(over: 1s, using: count) > 1 eval @x with x",
    ],
)
def test_a_period_that_is_no_whole_number_of_nanoseconds_is_refused_with_a_window(stream):
    with pytest.raises(SpecError, match="period [37]Hz"):
        explain(X + f"#[public] output y {stream}")


@pytest.mark.parametrize(("using", "value"), [("sum)", 0.75), ("max).defaults(to: 0.0)", 0.5)])
def test_unlisted_keys_are_left_out_of_every_aggregate(using, value):
    text = X + '#[keys="1,2"] input k: UInt64\noutput v(p) spawn with k eval when k == p with x\n'
    text += "output s(p) spawn with k eval @Global(1s) with v(p).aggregate(over: 1s, using: sum)\n"
    text += f"#[public] output y @1s := s.aggregate(over_instances: all, using: {using}"
    trace = [(0.1, {"k": 1, "x": 0.25}), (0.2, {"k": 2, "x": 0.5}), (0.3, {"k": 9, "x": 1.0}), (1, {})]
    assert silent(compiled(text).spec).values(trace, "y") == [value]


COUNTS = """input who: UInt64
#[public] input site: UInt64
#[public] output n @1h := who.aggregate(over: 1h, using: count)
#[public] output seen @who := seen.last(or: 0) + 1
#[public] output sites @1h := site.aggregate(over: 1h, using: count)
trigger n > 8
"""


def test_each_exact_output_and_raw_input_is_named():
    warnings = [note for note in transform(COUNTS).report.notes if note.startswith("warning")]
    assert [note.split("`")[1] for note in warnings] == ["n", "seen", "trigger #0", "site"]
    assert not any("no noise" in note for note in explain(X + "#[public] output y := x").notes)


def test_the_audit_names_them_too():
    found = audit(COUNTS, runs=400, seed=1)
    assert found.exact == ("n", "seen", "trigger #0") and "`n` gets no noise" in found.notes[0]


@pytest.mark.parametrize("condition", ["x.hold(for_discrete: 1, or: 0.0) > 0.7", "x != 0.5"])
@pytest.mark.parametrize("strategy", ["auto", "inputs"])
def test_a_closing_reader_keeps_the_filter_of_its_target(condition, strategy):
    text = START + f"output a eval @x when {condition} with x\n"
    text += f"output b eval @x when {condition} with a close when start\n"
    text += "#[public] output y @1s := b.aggregate(over: 1s, using: sum)"
    assert transform(text, Options(strategy=strategy), emit="laplace")
    same(text, LATE_START, strategy=strategy)


def test_an_optional_member_of_a_tuple_gets_no_stream_of_its_own():
    text = X + "#[public] output y @x := (if x > 0.7 then (x.get(), x.offset(by: -1)).1 else x.get()).defaults(to: 0.0)"
    same(text, LATE_START, strategy="deep")


@pytest.mark.parametrize("strategy", ["inputs", "deep"])
def test_a_negative_base_keeps_its_sign_under_a_whole_exponent(strategy):
    text = "import math\n" + ranged("x", -4, 4) + "#[public] input e: Float64\n"
    text += "#[public] output y := clamp(x ** e, -99.0, 99.0)"
    powers = [(-2.0, 2.0), (-2.0, 3.0), (-2.0, -1.0), (-2.0, 0.0), (4.0, 0.5), (2.0, 3.0), (-0.5, float("inf"))]
    same(text, [(time, {"x": x, "e": e}) for time, (x, e) in enumerate(powers)], strategy=strategy)
    monitor = Monitor.private(text, epsilon=1e6, strategy=strategy)
    assert monitor.values([(0, {"x": -2.0, "e": 0.5})], "y") == [pytest.approx(0, abs=0.01)]


@pytest.mark.parametrize(
    "stream",
    [
        "y @1s := x.hold(or: 0.5) == 0.5",
        "y @1s := if x.hold(for_discrete: 1, or: 0.0) * 2.0 != 1.0 then 3 else 4",
        "y spawn when x == 0.5 eval @x with x",
        "y spawn when x >= 1.0 eval @1s with 1",
        "y eval @x with x close when x == 0.5",
        "y eval when x > 0.2 with v == 0.5\noutput v eval when x > 0.2 with x",
        "y eval when x > 0.2 && v != 0.5 with v\noutput v eval when x > 0.2 with x",
        "y spawn when x == 0.5 eval @x with v close when x == 1.0\n"
        "output v spawn when x == 0.5 eval @x with x close when x == 1.0",
    ],
)
def test_so_does_one_in_a_spawn_a_close_a_hold_or_behind_a_filter(stream):
    text = X + f"#[public] output {stream}"
    trace = [(time + 1.5, {"x": x}) for time, x in enumerate([0.0, 0.75, 0.5, 0.75, 1.0, 0.5, 0.0, 0.5, 1.0])]
    assert_same(Monitor.exact(text).run(trace), Monitor.private(text, epsilon=1e6).run(trace))
    assert not any("noisy float" in note for note in explain(text).notes)


@pytest.mark.parametrize("stream", ["y := if x != 0.0 then 2.0 / x else 0.0", "y(p) spawn with x eval @x with 1"])
def test_a_float_equality_or_key_after_the_noise_is_named(stream):
    assert any("`y` tests a noisy float" in note for note in explain(X + f"#[public] output {stream}").notes)


def test_tuples_with_floats_are_compared_before_the_noise():
    text = X + "#[public] output y := (x, 2) == (0.5, 2)"
    assert Monitor.private(text, epsilon=1e6).values([(0, {"x": 0.5}), (1, {"x": 1.0})], "y") == [True, False]


def test_a_choice_between_optional_unsigned_values_keeps_its_default():
    text = ranged("n", 2, 5, "UInt64") + "#[public] output y := (if n > 3 then n.offset(by: -2) else n.offset(by: -1))"
    text += ".defaults(to: 0)\n#[public] output z @1s := n.aggregate(over: 1s, using: sum)"
    same(text, [(time / 2, {"n": n}) for time, n in enumerate([2, 5, 4, 3, 5], 1)], strategy="inputs")
