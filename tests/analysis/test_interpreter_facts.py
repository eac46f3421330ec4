"""What the product relies on in the released interpreter. A new release that changes one of these fails here."""

import math
from decimal import Decimal

import pytest

from monitors import Monitor
from rtlola_dp import _shim


def once(expression, **row):
    monitor = Monitor(f"import math\ninput f: Float64, i: Int64, u: UInt64\noutput y @true := {expression}")
    return monitor.values([(0, {"f": 0.0, "i": 0, "u": 0} | row)], "y")[0]


@pytest.mark.parametrize(("time", "releases"), [(0, [1, 2]), (0.5, [1, 2, 3]), (1, [1, 2, 3]), (1.001, [2, 3, 4])])
def test_a_window_is_open_at_its_start_and_closed_at_its_end(time, releases):
    monitor = Monitor("input x: Int64\noutput y @1s := x.aggregate(over: 3s, using: sum)")
    values = monitor.values([(time, {"x": 1}), (9, {})], "y")
    assert [second for second, value in enumerate(values, 1) if value] == releases


@pytest.mark.parametrize(
    ("expression", "row", "value"),
    [
        ("u.hold(or: 0) + 2", {"u": 2**64 - 1}, 1),
        ("u.hold(or: 0) - 1", {}, 2**64 - 1),
        ("i.hold(or: 0) / 2", {"i": -3}, -1),
        ("cast<Float64,Int64>(f.hold(or: 0.0))", {"f": math.inf}, 2**63 - 1),
        ("cast<Float64,UInt64>(f.hold(or: 0.0))", {"f": -1.5}, 0),
        ("round(f.hold(or: 0.0), 0)", {"f": -2.5}, -3),
        ("cast<Int64,Int8>(i.hold(or: 0))", {"i": 1000}, 1000),
        ("if i.hold(or: 0) == 0 then 0 else 1 / i.hold(or: 0)", {}, 0),
        ("i.hold(or: 0) != 0 && 1 / i.hold(or: 0) > 0", {}, False),
    ],
)
def test_arithmetic(expression, row, value):
    assert once(expression, **row) == value


@pytest.mark.parametrize(
    "expression", ["1 / i.hold(or: 0)", "0.0 / f.hold(or: 0.0)", "sqrt(f.hold(or: 0.0) - 1.0)", "i.hold(or: 0) << 1"]
)
def test_what_panics(expression):
    with pytest.raises(_shim.Panicked):
        once(expression)


def test_powers_are_right_to_two_units_in_the_last_place():
    monitor = Monitor("input u: Float64\noutput y := u ** 0.00390625")
    values = [2.0 ** -(index / 7.3) for index in range(900)]
    for value, power in zip(values, monitor.values(list(enumerate({"u": v} for v in values)), "y"), strict=True):
        root = Decimal(value)
        for _ in range(8):
            root = root.sqrt()
        assert abs(Decimal(power) - root) <= 2 * math.ulp(power)


def test_a_hold_reads_the_value_of_the_same_tick_whatever_the_order_of_declaration():
    monitor = Monitor("input x: Int64\noutput y @1s := z.hold(or: 0)\noutput z @1s := z.last(or: 0) + 1")
    assert monitor.values([(3, {"x": 0})], "y") == [1, 2, 3]


def test_an_integral_counts_a_fraction_of_a_second_ten_times():
    monitor = Monitor("input x: Float64\noutput y @1s := x.aggregate(over: 1s, using: integral)")
    assert monitor.values([(0.25, {"x": 1.0}), (0.75, {"x": 1.0}), (1, {})], "y") == [5]


def test_an_integral_takes_the_smallest_floats():
    monitor = Monitor("input x: Float64\noutput y @1s := x.aggregate(over: 1s, using: integral)")
    assert monitor.values([(0.25, {"x": 5e-324}), (0.75, {"x": 1e-40}), (1, {})], "y") == [0]


def test_a_period_that_is_no_whole_number_of_nanoseconds_makes_every_clock_run_fast():
    monitor = Monitor("input x: Int64\noutput fast @3Hz := 1\noutput y @1s := 1")
    assert list(monitor.run([(1.5, {"x": 0})], watch=["y"])["y"]) == [(0.999999999, ())]
