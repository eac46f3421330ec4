"""Reads that find no value, and code that is moved under a private condition or out of a guard."""

import pytest

from monitors import Monitor, assert_same, compiled, ranged, silent
from rtlola_dp import Options, SpecError, _shim, explain, transform

X = "import math\nimport regex\n" + ranged("x", 0, 1)
SIDES = X + '#[public, range_from="0", range_to="1"] input a: Float64, b: Float64\n'
SOMETIMES = SIDES + "output some eval @a when a > 0.5 with a eval @b with b\n"
FAMILY = X + "#[public] input k: Int64, n: Int64\noutput member(q) spawn with k eval @k with 1\n"


def crashes(monitor, rows):
    """Whether it panics if `x` is 0 in the last row, and whether it does if `x` is 1."""
    found = []
    for x in (0.0, 1.0):
        try:
            monitor.run([*enumerate(rows[:-1]), (len(rows), rows[-1] | {"x": x})])
            found.append(False)
        except _shim.Panicked:
            found.append(True)
    return found


def assert_no_barrier(text, reason):
    with pytest.raises(SpecError, match=f"`y` cannot be a barrier.*{reason}"):
        explain(text, Options(barriers=["y"]))
    assert transform(text, emit="laplace")


@pytest.mark.parametrize(
    ("streams", "read"),
    [
        ("output copy @a := some", "copy"),
        ("output copy @a := some\noutput again @a := copy", "again"),
        ("output both @a := (some, 1)", "both.hold(or: (0.0, 0)).0"),
        ("output loop @a := if a > 2.0 then loop.last(or: 0.0) else some", "loop"),
    ],
)
def test_a_public_stream_can_lack_its_value(streams, read):
    text = SOMETIMES + f"{streams}\n#[public] output y @(x && a) := x > 0.5 && {read} > 0.0"
    assert crashes(Monitor.exact(text), [{"a": 0.0}]) == [False, True]
    assert_no_barrier(text, "`some` may have no value")


def test_a_count_of_a_stream_that_skips_ticks_bounds_no_other_window():
    text = SOMETIMES + "output copy @a := some\noutput term @(a && x) := x\n#[public] output y @1s := "
    text += "if {}.aggregate(over: 1s, using: count) < 3 then term.aggregate(over: 1s, using: sum) else 0.0"
    ranges = [compiled(text.format(counted)).ideal.scope for counted in ("a", "copy")]
    streams = [Monitor.exact(text.format(counted)).spec["y"] for counted in ("a", "copy")]
    tops = [scope(y, y.pacing).bound(y.formula).range.hi for scope, y in zip(ranges, streams, strict=True)]
    assert tops == [2, float("inf")]


@pytest.mark.parametrize(
    ("choice", "path"),
    [
        (":= if x > 0.5 then (a.get(), 1) else (b.get(), 1)", "0"),
        (":= if x > 0.5 then (1, (a.get(), 1)) else (1, (b.get(), 1))", "1).0"),
    ],
)
def test_a_private_choice_between_tuples_can_take_a_member_away(choice, path):
    text = SIDES + f"#[public] input u: Bool\noutput t @x {choice}\n"
    read = "(" * path.count(")") + f"t.{path}"
    text += f"#[public] output y @(x && u) := (if u then {read} else a.get()).defaults(to: 9.0)"
    assert_no_barrier(text, "no default")


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (
            "input gate: UInt64\n#[public] input n: Int64\noutput share(p) spawn with gate eval @n with 6 % n\n"
            "#[public] output y @(x && n) := if x > 0.5 then clamp(share(2).hold(or: 0), 0, 1) else 0",
            {"n": 0},
        ),
        (
            "#[public] input s: String\n#[public] output y := if x > 0.5 then "
            'max(0.0, clamp(if s.matches(regex: "[") then x else 0.0, 0.0, 1.0)) else 0.0',
            {"s": "a"},
        ),
    ],
)
def test_fusing_puts_no_crash_under_a_private_condition(text, row):
    assert crashes(Monitor.private(X + text), [row]) == [True, True]


@pytest.mark.parametrize(("condition", "default"), [("6 % n > i", "k"), ("i > 5", "6 / n")])
def test_a_filter_over_instances_is_safe_without_the_conditions_around_it(condition, default):
    text = FAMILY + "output hit(p) spawn with k eval @(k && x) when k == p && x > 0.5 with 1\n"
    text += "#[public] output z @(k && x) := hit(1).get().defaults(to: 0) + hit(2).hold(or: 0)\n"
    text += "#[public] output y @(k && x && n) := n > 0 && "
    text += f"hit.aggregate(over_instances: fresh(where: i => {condition}), using: max).defaults(to: {default}) > 0"
    assert crashes(Monitor.private(text, barriers=["x", "y"]), [{"k": 1, "n": 0}]) == [False, False]


def test_a_reader_that_is_spawned_again_outlives_a_target_that_closed_for_good():
    text = X + "#[public] input off: Bool\noutput once eval @x with 1.0 close when off\n"
    text += "#[public] output y spawn @off when !off eval @x with x > 0.5 && once > 0.0 close when off"
    assert crashes(Monitor.exact(text), [{"off": True}, {"off": False}]) == [False, True]
    assert_no_barrier(text, "`once` may have no value")


def test_a_close_that_reads_one_of_two_streams_may_close_only_the_other():
    text = X + "output tick @1s := 1.0\n"
    text += "output v eval @1s with 1.0 {0}\noutput w eval @1s with x.aggregate(over: 1s, using: sum) * v {0}\n"
    text += "#[public] output y @1s := w.hold(or: 0.0)"
    closes = ("close @1s when tick > 2.0", "close @1s when v.hold(or: 0.0) > 2.0")
    assert [compiled(text.format(close)).raw.bound("w").contained for close in closes] == [True, False]


def test_the_parameter_of_a_filter_inherits_nothing_from_the_one_that_it_shadows():
    text = FAMILY + "output g(p) spawn with k eval @(k && x) when k == p && p > 0 with x > 0.5 && "
    text += "member.aggregate(over_instances: all(where: p => 6 % p > 1), using: count) > 0\n"
    text += "#[public] output y @(k && x) := g(1).get().defaults(to: false)"
    assert crashes(silent(compiled(text, barriers=["y"]).spec), [{"k": 0}, {"k": 1}]) == [False, False]


def test_unrolling_a_key_leaves_the_parameter_of_a_filter_alone():
    text = FAMILY + "input gate: Int64\noutput g(p) spawn with gate eval @k with "
    text += "member.aggregate(over_instances: all(where: p => p > 1), using: count)\n"
    text += "#[public] output y @(k && x) := cast<UInt64,Float64>(g(0).hold(or: 0)) + x"
    trace = [(1, {"x": 1.0, "k": 4, "gate": 0}), (2, {"x": 0.5, "k": 3, "gate": 0})]
    assert_same(Monitor.exact(text).run(trace), silent(compiled(text).spec).run(trace))


RECENT = "when e && c.hold(for_discrete: 1, or: false)"
FLAGS = X + "#[public] input c: Bool, e: Bool, b: Bool, z: Bool\n"


def test_a_bounded_hold_in_a_filter_differs_between_clocks():
    text = FLAGS + f"output v eval @(x && e) {RECENT} with x eval @z with 0.0\n"
    assert_no_barrier(text + f"#[public] output y eval @(x && e && b) {RECENT} with v", "`v` may have no value")
    assert explain(text + f"#[public] output y eval @(x && e) {RECENT} with v", Options(barriers=["y"]))


@pytest.mark.parametrize("clock", ["eval @(x && e && b)", "spawn when b eval @(x && e)"])
def test_a_filter_that_cannot_stay_equal_is_refused_with_its_rewrite(clock):
    text = FLAGS + f"output v eval @(x && e) {RECENT} with x\n#[public] output y {clock} {RECENT} with v"
    with pytest.raises(SpecError, match="a stream of its own"):
        transform(text)


@pytest.mark.parametrize(
    "streams",
    [
        "@200000s := x.aggregate(over: 50021s, using: sum)",
        "spawn @200000s when x.aggregate(over: 50021s, using: count) > 0 eval @x with x",
        "@997d := x.hold(or: 0.0)\noutput other @991d := 1",
    ],
)
def test_durations_whose_common_multiple_overflows_are_refused(streams):
    with pytest.raises(SpecError, match="292 years"):
        explain(X + f"#[public] output y {streams}")
