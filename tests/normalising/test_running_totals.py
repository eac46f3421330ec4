"""Cycles that become aggregations, and the language additions, against the original on the official interpreter."""

import pytest

from monitors import Monitor, assert_same, compiled, ranged, silent

INPUTS = "import math\n" + ranged("x", 0, 8)
TRACE = [(0.7 * step, {"x": float(step * 5 % 9)}) for step in range(30)]
COUNT = "output n @x := n.last(or: 0.0) + 1.0\n"


def mechanisms(text, **options):
    compilation = compiled(INPUTS + text, epsilon=1e6, strategy="deep", **options)
    assert_same(Monitor.exact(INPUTS + text).run(TRACE), silent(compilation.spec).run(TRACE), 1e-6)
    return [share.group for share in compilation.plan.shares]


@pytest.mark.parametrize(
    "text",
    [
        "#[public] output y := y.offset(by: -1).defaults(to: 0.0) + x",
        "#[public] output y := x + y.last(or: 0.0)",
        "#[public] output y := y[-1].defaults(to: 0.0) + x",
        "#[public] output y := y.last(or: 100.0) - 2.0 * x + 1.0",
        "#[public] output y := if x > 3.0 then y.last(or: 0) + 1 else y.last(or: 0)",
        "#[public] output y: UInt64 := y.last(or: 0) + (if x > 3.0 then 1 else 0)",
        "output before := y.last(or: 0.0)\n#[public] output y := before + x",
        "output after := y.last(or: 0.0) + x\n#[public] output y := after",
        COUNT + "output s := s.last(or: 0.0) + x\n#[public] output y := s / n",
        COUNT + "#[public] output y := y.last(or: 0.0) + (x - y.last(or: 0.0)) / n",
        COUNT + "#[public] output y := (y.last(or: 3.0) * (n - 1.0) + x) / n",
        "#[public] output y := x.aggregate(over_discrete: all, using: sum)",
        "#[public] output y := x.aggregate(over_discrete: all, using: avg).defaults(to: 0.0)",
    ],
)
def test_running_totals_get_a_tree(text):
    assert [group.mechanism.name for group in mechanisms(text)] == ["growing-tree"]


@pytest.mark.parametrize(
    "text",
    [
        "#[public] output y := 0.5 * y.last(or: 0.0) + x",
        "#[public] output y := if x > 7.0 then 0.0 else y.last(or: 0.0) + x",
        "#[public] output y := y.last(or: 0.0) + y.last(or: 0.0) + x",
        "#[public] output y := y.offset(by: -2).defaults(to: 0.0) + x",
        "#[public] output y := if y.last(or: 0.0) < 20.0 then y.last(or: 0.0) + x else y.last(or: 0.0)",
        COUNT + "#[public] output y := y.last(or: 0.0) + (x - y.last(or: 0.0)) / (n + 1.0)",
        "#[public] output y := x.aggregate(over_discrete: all, using: max).defaults(to: 0.0)",
        "#[public] output y := x.aggregate(over_discrete: all, using: min).defaults(to: 0.0)",
    ],
)
def test_other_cycles_are_post_processing(text):
    assert [[member.name for member in group.members] for group in mechanisms(text)] == [["x"]]


@pytest.mark.parametrize(
    "text",
    [
        "output s := s.last(or: 0.0) + x\n#[public] output y @2s := s.hold(or: 0.0)",
        "output s := s.last(or: 5.0) + x\n#[public] output y @500ms := s.hold(or: -1.0)",
        "output s eval when x > 3.0 with s.last(or: 0) + 1\n#[public] output y @2s := s.hold(or: 0)",
        COUNT + "output s := s.last(or: 0.0) + x\noutput m := s / n\n#[public] output y @2s := m.hold(or: 0.0)",
        "#[public] output y @2s := x.aggregate(over_discrete: all, using: sum)",
        "output s eval when x > 3.0 with x\n#[public] output y @2s := s.aggregate(over_discrete: all, using: count)",
    ],
)
def test_a_total_that_is_released_periodically_has_its_tree_over_periods(text):
    (group,) = mechanisms(text)
    assert group.mechanism.name == "growing-tree" and hasattr(group.clock.pacing, "period")


def test_plain_aggregation_has_no_tree():
    (group,) = mechanisms("#[public] output y := y.last(or: 0.0) + x", aggregation="plain")
    assert group.mechanism.name == "laplace"


@pytest.mark.parametrize(
    ("using", "expected"), [("sum", [5, 6, 9]), ("avg", [5, 3, 3]), ("min", [5, 1, 1]), ("max", [5, 5, 5])]
)
def test_aggregations_over_all_values(using, expected):
    default = "" if using == "sum" else ".defaults(to: 0)"
    monitor = Monitor.exact(f"input x: Int64\noutput y := x.aggregate(over_discrete: all, using: {using}){default}")
    assert monitor.values(list(enumerate({"x": x} for x in (5, 1, 3))), "y") == expected


@pytest.mark.parametrize(
    ("source", "reader", "expected"),
    [
        ("output s := x", "@tick", [0, 7, 7, 0, 0, 8, 8, 0]),
        ("output s := x", "@1s", [0, 7, 7, 0, 0, 8, 8, 0]),
        ("output s eval when x > 7 with x", "@1s", [0, 0, 0, 0, 0, 8, 8, 0]),
        ("output s @4s := x.hold(or: 0)", "@1s", [0, 0, 0, 7, 7, 0, 0, 8]),
        ("output s @4s := x.hold(or: 0)", "@tick", [0, 0, 0, 0, 7, 7, 0, 0]),
    ],
)
def test_a_bounded_hold_lasts_for_that_many_ticks_of_its_reader(source, reader, expected):
    text = ranged("x", 0, 9, "Int64") + f"#[public] input tick: Bool\n{source}\n"
    text += f"#[public] output y {reader} := s.hold(for_discrete: 2).defaults(to: 0)"
    trace = sorted([(1.5, {"x": 7}), (5.5, {"x": 8}), *((time, {"tick": True}) for time in range(1, 9))])
    assert Monitor.exact(text).values(trace, "y") == expected
    assert silent(compiled(text, strategy="deep").spec).values(trace, "y") == expected
