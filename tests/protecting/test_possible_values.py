"""What is printed is a value that the original can have, in every unit."""

import random
import statistics

import pytest

from monitors import Monitor, assert_same, compiled, ranged
from rtlola_dp import Options, transform
from rtlola_dp.analysis.intervals import Interval

HEAD = "import math\ninput who: UInt64\ninput on: Bool\n" + ranged("x", 20, 30) + ranged("n", 3, 9, "UInt64")
SOME = "output some eval when on with x\n"
UNITS = [{}, {"hide_events": True}, {"unit": "who", "max_events": 50, "per": "1s"}]


def over(name, using, default=None):
    read = f"{name}.aggregate(over: 1s, using: {using})"
    return read if default is None else f"{read}.defaults(to: {default})"


def floated(text):
    return f"cast<UInt64,Float64>({text})"


def trace(seconds=60, each=4):
    draw = random.Random(1)
    return [(0, {})] + [
        (step / each, {"who": step % 7, "on": draw.random() < 0.6, "x": draw.uniform(20, 30), "n": draw.randint(3, 9)})
        for step in range(1, seconds * each + 1)
    ]


MEMBERS = {
    "mean": (over("x", "avg", 0.0), 20, 30, 0),
    "whole": (over("n", "avg", 0), 3, 9, 0),
    "part": (over("some", "avg", -1.0), 20, 30, -1),
    "spread": (over("x", "var", 0.0), 0, 25, 0),
    "total": (over("x", "sum"), 0, float("inf"), 0),
    "share": (f"100.0 * {floated(over('some', 'count'))} / max({floated(over('x', 'count'))}, 1.0)", 0, 100, 0),
    "weight": (f"if total > 0.0 then {over('some', 'sum')} / total else 0.0", 0, 1, 0),
}
ALL = HEAD + SOME + "".join(f"#[public] output {name} @1s := {row[0]}\n" for name, row in MEMBERS.items())


@pytest.mark.parametrize("options", [*UNITS, {"strategy": "inputs"}])
def test_every_value_is_possible(options):
    printed = Monitor.private(ALL, **options).run(trace())
    for name, (_, low, high, default) in MEMBERS.items():
        assert printed[name] and all(low <= value <= high or value == default for value in printed[name].values()), name
    if not options:  # No window is empty, and that is public.
        assert min(printed["mean"].values()) == 20 and min(printed["whole"].values()) == 3


def test_the_cut_keeps_every_true_value():
    events = [event for event in trace(12) if not 4 < event[0] <= 7]
    assert_same(Monitor.exact(ALL).run(events), Monitor.private(ALL, epsilon=1e9).run(events))


@pytest.mark.parametrize(("setting", "options"), [("", {"unbiased": True}), ("#![unbiased]\n", {})])
def test_unbiased_leaves_values_uncut(setting, options):
    text = setting + HEAD + f"#[public] output y @1s := {over('x', 'avg', 0.0)}"
    values = Monitor.private(text, epsilon=0.1, **options).values(trace(), "y")
    assert min(values) < 0 and max(values) > 50


def test_a_later_sum_reads_the_uncut_value():
    text = HEAD + f"#[public] output y @1s := {over('x', 'avg', 25.0)}\n"
    text += "#[public] output z @10s := y.aggregate(over: 10s, using: sum) - y.hold(or: 0.0)"
    cut, uncut = (Monitor.private(text, barriers=["y"], unbiased=flag).run(trace()) for flag in (False, True))
    assert (
        cut["z"] == uncut["z"] and cut["y"] == {at: min(max(y, 20), 30) for at, y in uncut["y"].items()} != uncut["y"]
    )


@pytest.mark.parametrize(("formula", "cut"), [("2.0 * x + 1.0", False), ("x.last(or: 20.0)", False), ("x * x", True)])
def test_what_is_linear_in_one_event_stays_uncut(formula, cut):
    text = HEAD + f"#[public] output y @x := {formula}"
    assert (transform(text).text != transform(text, Options(unbiased=True)).text) == cut


def test_a_running_rate_a_tuple_and_a_message_are_cut():
    text = HEAD + (
        "output seen := seen.last(or: 0.0) + (if n > 4 then 1.0 else 0.0)\n"
        "output good := good.last(or: 0.0) + (if n > 4 && on then 1.0 else 0.0)\n"
        "output rate := if seen > 0.0 then good / seen else 0.0\n"
        "#[public] output pair := (rate, 1.0 - rate)\n"
        'trigger eval when rate < 2.0 || true with "{{}}".format(rate)'
    )
    printed = Monitor.private(text).run(trace(20))
    assert all(0 <= member <= 1 for pair in printed["pair"].values() for member in pair)
    assert printed["trigger #0"] and all(0 <= float(text) <= 1 for text in printed["trigger #0"].values())


def test_a_quotient_that_is_no_share_keeps_its_values():
    text = HEAD + SOME + f"#[public] output y @1s := {over('x', 'sum')} / max({over('some', 'sum')}, 1.0)"
    exact = Monitor.exact(text).run(trace(10))
    assert max(exact["y"].values()) > 1
    assert_same(exact, Monitor.private(text, epsilon=1e9).run(trace(10)))


@pytest.mark.parametrize("keys", ['#[keys="0,1"]\n', ""])
def test_each_key_is_cut(keys):
    text = keys + "input k: UInt64\n" + ranged("x", 20, 30) + "output of(p) spawn with k eval when k == p with x\n"
    text += f"#[public] output y(p) spawn with k eval @Global(1s) with {over('of(p)', 'avg', 0.0)}"
    events = [(step / 400, {"k": step % 2, "x": 29.9}) for step in range(1, 4001)]
    values = Monitor.private(text).values(events, "y")
    assert max(values) == 30 and min(values) >= 20


def test_a_clamp_of_ones_own_costs_nothing():
    mean = over("x", "avg", 20.0)
    plain, clamped = (
        Monitor.private(HEAD + f"#[public] output y @1s := {formula}").values(trace(20, 100), "y")
        for formula in (mean, f"clamp({mean}, 20.0, 30.0)")
    )
    assert statistics.pstdev(clamped) <= 1.01 * statistics.pstdev(plain) < 0.6


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("who == 0", "0 != who"),
        ("who < 3", "who >= 3"),
        ("who > 2 && on", "who <= 2 || !on"),
        ("x == 20.0", "x != 20.0"),
    ],
)
def test_exactly_one_of_two_opposite_conditions_holds(first, second):
    printed = Monitor.private(HEAD + f'trigger {first} "yes"\n#[public] output no := {second}').run(trace())
    assert printed["trigger #0"].keys() == {at for at, value in printed["no"].items() if not value} != set()


def test_a_share_of_an_integral_is_cut():
    text = HEAD + f"output slow := if x < 25.0 then x else 0.0\noutput whole @1s := {over('x', 'integral')} / 60.0\n"
    text += f"#[public] output y @1s := if whole > 0.0 then {over('slow', 'integral')} / 60.0 / whole else 0.0"
    cut, uncut = (Monitor.private(text, epsilon=0.1, unbiased=flag).values(trace(), "y") for flag in (False, True))
    assert min(uncut) < 0 and cut == [min(max(value, 0), 1) for value in uncut]
    assert compiled(text).possible["y"].span == Interval(0, 1)
