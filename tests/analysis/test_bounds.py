"""The figures of each rule, and pairs of traces that attain them on the official interpreter."""

import itertools

import pytest

from monitors import SPECS, Monitor, bounds, ranged
from rtlola_dp import Options, SpecError, explain

INPUTS = "import math\n" + ranged("x", 1, 6) + ranged("n", -1, 3, "Int64") + "input flag: Bool\n"
FEEDBACK = SPECS / "feedback.lola"


def figures(text, **options):
    report = explain(INPUTS + text + "\n#[public] output shown := x", Options(**options)).streams["y"]
    return report.range, report.sensitivity


def test_the_feedback_monitor_has_the_sensitivities_of_the_papers_example():
    streams = explain(FEEDBACK).streams
    assert [streams[name].sensitivity for name in ("score", "conf", "adj", "davg")] == [5, 2, 17, 51]
    assert streams["adj"].range == (0, 17)
    assert [name for name, s in streams.items() if s.segment == "post-processed"] == ["low", "high", "range"]


def test_the_feedback_monitor_has_exactly_three_barrier_sets():
    names, valid = list(explain(FEEDBACK).streams), []
    for chosen in (c for size in range(1, len(names) + 1) for c in itertools.combinations(names, size)):
        try:
            explain(FEEDBACK, Options(barriers=chosen))
            valid.append(chosen)
        except SpecError:
            pass
    assert valid == [("adj",), ("davg",), ("score", "conf")]


@pytest.mark.parametrize(
    ("text", "sensitivity"),
    [
        ("output y := x", 5),
        ("output y := 7.0 - 3.0 * x", 15),
        ("output y := x / 4.0", 1.25),
        ("output y := x + cast<Int64,Float64>(n)", 9),
        ("output y := x + x.offset(by: -2).defaults(to: 0.0)", 10),
        ("output y := x.offset(by: -1).defaults(to: x)", 10),
        ("output y @1s := x.aggregate(over: 3s, using: sum)", 15),
        ("output y @2s := x.aggregate(over: 3s, using: sum)", 10),
        ("output y @2s := x.aggregate(over: 1s, using: sum)", 5),
        ("output y @1s := x.aggregate(over: 3s, using: avg).defaults(to: 0.0)", 15),
        ("output y @1s := x.aggregate(over: 2s, using: last).defaults(to: 0.0)", 10),
        ("output y @1s := x.aggregate(over: 2s, using: max).defaults(to: 0.0)", 10),
        ("output y @1s := x.aggregate(over: 3s, using: count)", 0),
        ("output y := x.aggregate(over_discrete: 3, using: sum)", 15),
        ("output y @1s := x.hold(for_discrete: 4, or: 0.0)", 20),
        ("output s @3s := x.aggregate(over: 3s, using: sum)\noutput y @1s := s.hold(or: 0.0)", 15),
        ("output s @1s := x.aggregate(over: 2s, using: sum)\noutput y @1s := s.aggregate(over: 3s, using: sum)", 30),
        ("output s eval when x > 3.0 with x\noutput y @1s := s.aggregate(over: 1s, using: count)", 1),
        ("output s eval when x > 3.0 with x\noutput y @1s := s.aggregate(over: 2s, using: sum)", 12),
    ],
)
def test_a_pair_of_traces_attains_the_linear_bound(text, sensitivity):
    assert figures(text)[1] == sensitivity
    monitor = Monitor.exact(INPUTS + text)
    later = [(time, {"x": 1.0, "n": 0}) for time in (20, 21, 22)]
    runs = [monitor.values([(1.5, row), *later], "y") for row in ({"x": 1.0, "n": -1}, {"x": 6.0, "n": 3})]
    assert sum(abs(a - b) for a, b in zip(*runs, strict=True)) == sensitivity


@pytest.mark.parametrize(
    ("text", "span", "sensitivity"),
    [
        ("output y := n * n", (0, 9), 9),
        ("output y := n * (n - 4)", (-15, 5), 20),
        ("output y := n / 2", (0, 1), 1),
        ("output y := abs(n)", (0, 3), 3),
        ("output y := clamp(x, 2.0, 3.0)", (2, 3), 1),
        ("output y := if x > 4.0 then x else 5.0", (4, 6), 2),
        ("output high := x > 4.0\noutput y := if high then x else 5.0", (4, 6), 2),
        ("output y := flag && x > 2.0", (0, 1), 1),
        ("output y := (x, n).1", (-1, 3), 4),
        ("output s @1s := x.aggregate(over: 1s, using: sum)\noutput y := max(s, 2.0 * s)", (0, None), 10),
        ("output s @1s := x.aggregate(over: 1s, using: sum)\noutput y := sin(s / 10.0)", (-1, 1), 0.5),
        ("output s @1s := x.aggregate(over: 1s, using: sum)\noutput y := s * s", (0, None), None),
        ("output y @1s := flag.aggregate(over: 3s, using: exists)", (0, 1), 3),
        ("output y @1s := x.hold(or: 1.0)", (1, 6), None),
        ("output y := y.last(or: 0.0) / 2.0 + x", (1, None), None),
        ("output y @n := y.last(or: 0) + 1", (1, None), 0),
        ("output z @3Hz := 1\noutput y @1s := x.aggregate(over: 3s, using: sum)", (0, None), 20),
    ],
)
def test_ranges_and_sensitivities(text, span, sensitivity):
    assert figures(text) == (span, sensitivity)


def test_a_group_multiplies_every_bound():
    assert figures("output y @1s := x.aggregate(over: 2s, using: max).defaults(to: 0.0)", group=3) == ((0, 6), 30)


def test_a_declared_sensitivity_needs_no_range():
    report = explain('#[sensitivity="2"] input t: Float64\n#[public] output y := 3.0 * t + 1.0')
    assert (report.streams["y"].range, report.streams["y"].sensitivity) == ((None, None), 6)
    assert report.outputs["y"].std == pytest.approx(6 * 2**0.5, rel=0.01)
    assert any("up to 2" in note for note in report.notes)


def test_a_filtered_stream_read_before_its_condition_has_no_raw_version():
    text = INPUTS + "output s eval when flag with x\noutput y eval when s > 2.0 && flag with 1"
    assert not bounds(text)[1].bound("y").contained
    assert bounds(text.replace("s > 2.0 && flag", "flag && s > 2.0"))[1].bound("y").contained
