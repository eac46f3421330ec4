"""One test for each kind of leak that reading the interpreter's source has shown. All run on the interpreter."""

import math
from decimal import Decimal
from fractions import Fraction

import pytest

from monitors import SHARED, Monitor, bounds, compiled, needs_shared, ranged, silent
from rtlola_dp import Options, SpecError, _shim, explain, run, transform
from rtlola_dp.analysis import arithmetic, crashes, operators
from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.language import expressions as ir

X = "import math\nimport regex\n" + ranged("x", 0, 1)
KEYED = X + "#[public] input k: UInt64\n"


def moved(text, first, second):
    """How far `y` moves without noise, and the sensitivity that its noise is set for."""
    compilation = compiled(text, barriers=["y"], aggregation="plain")
    a, b = (silent(compilation.spec).values(trace, "y") for trace in (first, second))
    return sum(abs(u - v) for u, v in zip(a, b, strict=True)), compilation.report.barriers[0].sensitivity


def pair(rows, index=0, low=0.0, high=1.0):
    return [[(t, row | {"x": x} if at == index else row) for at, (t, row) in enumerate(rows)] for x in (low, high)]


def has_bound(text):
    return bounds(text)[1].bound("y").contained


def test_a_window_and_an_offset_of_one_length_change_different_ticks():
    text = X + "output s @1s := x.aggregate(over: 1s, using: sum)\n"
    text += "#[public] output y @1s := s.aggregate(over: 4s, using: sum) - s.offset(by: -4, or: 0.0) > 0.5"
    text += " || s.offset(by: -4, or: 0.0) > 0.5"
    assert moved(text, *pair([(0.5, {}), (9, {})])) == (5, 5)


@pytest.mark.parametrize(
    "read", ["g(p).last(or: 0.0)", "g(p).aggregate(over_discrete: 2, using: max).defaults(to: 0.0)"]
)
def test_each_instance_changes_at_ticks_of_its_own(read):
    each = "(p) spawn with k eval @(x && k) when k == p || k == 0 with"
    text = KEYED + f"output g{each} x\noutput h{each} {read}\n#[public] output y @k := "
    text += " || ".join(f"h({key}).get().defaults(to: 0.0) > 0.5" for key in (1, 2, 3))
    seen, stated = moved(text, *pair([(t, {"k": k, "x": 0.0}) for t, k in enumerate((1, 2, 3, 0, 1, 2, 3))], 3))
    assert 3 <= seen <= stated


@pytest.mark.parametrize(
    ("formula", "jump"),
    [
        ("(if x > 0.5 then a.get() else b.get()).defaults(to: 50.0)", 49),
        ("(if x > 0.5 then t.get() else t.hold()).0.defaults(to: 50.0)", 49),
        ("(if x > 0.5 then (if x > 0.7 then a.get() else b.get()) else b.get()).defaults(to: 50.0)", 49),
        ("if a.get() == far.get() then x else 0.0", 1),
    ],
)
def test_an_optional_value_counts_wherever_it_stands(formula, jump):
    public = '#[public, range_from="{}", range_to="{}"] input {}\n'.format
    text = X + public(0, 1, "a: Float64, b: Float64, t: (Float64, Float64)") + public(7, 8, "far: Float64")
    rows = [(0, {"t": (1.0, 1.0)}), (1, {"b": 1.0})]
    seen, stated = moved(text + f"#[public] output y @x := {formula}", *pair(rows, 1))
    assert jump == seen <= stated


@pytest.mark.parametrize("power", ["x ** -1.0", "(x - 0.0) ** -3.0", "(x * 1.0) ** (x - 1.0)", "(-x) ** -1.0"])
def test_minus_zero_is_zero(power):
    text = X + f"#[public] output y := clamp({power}, -10.0, 10.0)"
    assert moved(text, *pair([(1, {})], low=0.0, high=-0.0))[0] == 0


def test_the_sign_of_the_first_zero_key_does_not_stay_with_its_instance():
    text = X + "output v(p) spawn with x eval @x with if x == p then clamp(p ** -1.0, -1.0, 1.0) else 0.0\n"
    text += "#[public] output y @x := v.aggregate(over_instances: fresh, using: sum)"
    assert moved(text, *pair([(t, {"x": 0.0}) for t in range(9)], low=0.0, high=-0.0))[0] == 0


@pytest.mark.parametrize("using", ["median", "pctl25", "sum"])
def test_never_zero_does_not_survive_an_aggregate(using):
    default = "" if using == "sum" else ".defaults(to: 1)"
    text = ranged("x", -9, 9, "Int64") + "output g := if x == 0 then 1 else x\n"
    text += f"#[public] output y @1s := 100 % g.aggregate(over: 1s, using: {using}){default}"
    values = [3] * (3 if using == "pctl25" else 1)
    rows = [(0.1, {}), *((0.2 + i / 10, {"x": x}) for i, x in enumerate(values)), (1, {})]
    seen, stated = moved(text, *pair(rows, low=-3, high=7))
    assert seen <= stated


def test_a_public_mean_that_rounds_past_its_range_crashes_no_private_branch():
    text = X + '#[public, range_from="0", range_to="0.1"] input a: Float64\n'
    text += "output m @1s := a.aggregate(over: 1s, using: avg).defaults(to: 0.0)\n"
    text += "#[public] output y @x := if x > 0.5 then sqrt(0.1 - m.hold(or: 0.0)) else 0.0"
    traces = pair([(0.1, {"a": 0.1}), (0.2, {"a": 0.1}), (0.3, {"a": 0.1}), (1.5, {})], 3)
    with pytest.raises(_shim.Panicked):
        Monitor.exact(text).run(traces[1])
    assert moved(text, *traces)[0] == 0


LAZY = "#[public] input n: Float32, u: UInt64, c: Bool, s: String, f: Fixed64_32, a: Float64\n"


@pytest.mark.parametrize(
    "test",
    [
        "max(0.0, cast<Float32,Float64>(n)) > 0.0",
        "-u > 0",
        "c < c",
        "(u, u) < (u, u)",
        "a.get() < a.hold()",
        "abs(f) > 0.0",
        "round(a, 64) > 0.0",
        "max(0, if cast<Fixed64_32,UFixed64_32>(f) > 0.0 then 1 else 0) > 0",
        'max(0, if s.matches(regex: "(") then 1 else 0) > 0',
    ],
)
def test_what_panics_only_when_it_is_reached_gets_no_private_condition(test):
    text = X + LAZY + f"#[public] output y @(x && n && u && c && s && f && a) := x > 0.5 && {test}"
    row = {"n": 1.0, "u": 1, "c": True, "s": "s", "f": 1.0, "a": 1.0}
    harmless, fatal = pair([(1, row)])
    Monitor.exact(text).run(harmless)
    if "get" not in test:  # That one panics once a value is absent.
        with pytest.raises(_shim.Panicked):
            Monitor.exact(text).run(fatal)
    assert not has_bound(text) or "cast<Fixed" in test
    if "cast<Fixed" in test:
        assert moved(text, harmless, fatal) == (1, 1)


def test_an_operator_that_is_not_on_the_list_has_no_bound(monkeypatch):
    text = X + "#[public] output y := arctan(x)"
    assert has_bound(text)
    monkeypatch.delitem(crashes._SAFE, "arctan")
    assert not has_bound(text)
    assert set(operators.RULES) - set(crashes._SAFE) == {"arctan", "format", "laplace"} < ir.OPERATORS


def test_a_public_value_of_the_wrong_kind_is_refused_before_private_data_can_reach_it():
    text = X + "#[public] input u: UInt64\noutput two: UInt64 @u := max(1, 2)\n"
    text += "#[public] output y := x > 0.5 && two + u > 0"
    with pytest.raises(_shim.Panicked):
        Monitor(text.replace('#[range_from="0", range_to="1"]', "")).run([(1, {"x": 1.0, "u": 1})])
    with pytest.raises(SpecError, match="max<UInt64>"):
        transform(text)


STOP = X + "#[public] input stop: Bool\n"
FAMILY = "output v(p) spawn with k eval @(k && x) when k == p && x > 0.5 with x"


@pytest.mark.parametrize(
    "text",
    [
        STOP + "output v eval when x > 0.5 with x\n"
        "output y eval when x > 0.5 with v.aggregate(over_discrete: 2, using: max).defaults(to: 0.0) close when stop",
        KEYED + f"{FAMILY} close @k when k == 0\noutput y @1s := v(1).aggregate(over: 1s, using: count)",
        KEYED + f"{FAMILY}\noutput y spawn @k eval @1s with v(7).aggregate(over: 1s, using: median).defaults(to: 0.0)",
    ],
    ids=["closed reader", "instance spawned again", "missing instance"],
)
def test_a_window_whose_storage_can_panic_has_no_bound(text):
    assert not has_bound(text)


def test_the_window_of_an_instance_that_is_spawned_again_does_panic_on_private_data():
    text = KEYED + f"{FAMILY} close @k when k == 0\n#[public] output y @1s := v(1).aggregate(over: 1s, using: sum)"
    harmless, fatal = pair([(0.1, {"k": 1}), (0.2, {"k": 0}), (0.3, {"k": 1}), (3, {"k": 1})], 3)
    Monitor.exact(text).run(harmless)
    with pytest.raises(_shim.Panicked):
        Monitor.exact(text).run(fatal)
    assert [barrier.stream for barrier in explain(text, Options(strategy="deep")).barriers] != ["y"]


def test_a_sum_is_no_barrier_where_its_window_is_not_sure_to_be_there():
    text = STOP + "#[public] output y eval @x with x.aggregate(over_discrete: 2, using: sum) close when stop"
    assert [barrier.stream for barrier in explain(text, Options(strategy="deep")).barriers] == ["x"]


def test_the_count_of_a_closed_stream_says_nothing_about_the_size_of_a_window():
    text = STOP + "output tick eval @x with 1 close when stop\noutput n @x := if x > 0.5 then 1 else 0\n"
    text += (
        "output y @1s := if tick.aggregate(over: 1s, using: count) < 3 then n.aggregate(over: 1s, using: sum) else 0"
    )
    rows = [(0.1, {"stop": True}), *((0.2 + i / 20, {"x": 1.0}) for i in range(9)), (1, {})]
    assert Monitor.exact(text).values(rows, "y") == [9]
    assert bounds(text)[0].bounds["y"].range.hi == math.inf


@pytest.mark.parametrize(
    ("life", "key"), [("", "q"), ("close @k when k == 0", "1")], ids=["the reader switches", "the instance closes"]
)
def test_a_bounded_hold_whose_count_can_start_again_has_no_bound(life, key):
    text = KEYED + f"#[public] input q: UInt64\n{FAMILY} {life}\noutput y @q := v({key}).hold(for_discrete: 1, or: 0.0)"
    assert not has_bound(text)
    assert has_bound(text.replace(life, "").replace(f"v({key})", "v(1)"))


@pytest.mark.parametrize("formula", [":= arctan(x)", "@1s := z.aggregate(over: 1s, using: sum)"])
def test_a_wrong_range_costs_accuracy_and_not_privacy(monkeypatch, formula):
    text = X + f"output z := arctan(x)\n#[public] output y {formula}"
    monkeypatch.setitem(arithmetic.RULES, "arctan", lambda node, a: operators.Rule(Interval(0, Fraction(1, 8))))
    seen, stated = moved(text, *pair([(0.5, {}), (1, {})]))
    assert seen == stated == 0.125


@needs_shared
@pytest.mark.parametrize("options", [{"barriers": ["y"], "aggregation": "plain"}, {}], ids=["at y", "auto"])
@pytest.mark.parametrize("folder", sorted((SHARED / "cases/leaks").glob("*")), ids=lambda path: path.name)
def test_the_shared_leaks_are_closed(folder, options):
    try:
        private = transform(folder / "spec.lola", Options(**options), emit="laplace")
    except SpecError as refusal:
        assert folder.name in ("closed-window", "hold-across-instances", "lazy-cast") and refusal.fix
        return
    a, b = ([v.value for v in run(private.text, folder / f"{n}.csv", key=(1, 2)) if v.stream == "y"] for n in "ab")
    moved = sum(abs(u - v) for u, v in zip(a, b, strict=True))
    assert all(moved <= barrier.sensitivity for barrier in private.report.barriers if barrier.stream == "y")


def test_a_negative_decimal_zero_reaches_no_cast_to_an_unsigned_number():
    text = X + "#[public] output y := cast<Fixed64_32,UInt64>(cast<Float64,Fixed64_32>(x))"
    traces = pair([(1, {})], low=0.0, high=-0.0)
    with pytest.raises(_shim.Panicked):
        Monitor.exact(text).run(traces[1])
    assert moved(text, *traces)[0] == 0


def test_the_digits_of_the_first_decimal_key_do_not_stay_with_its_instance():
    text = "input k: Fixed64_32\noutput v(p) spawn with k eval when k == p with cast<Fixed64_32,Float64>(p) > 0.3\n"
    text += "#[public] output y @k := v.aggregate(over_instances: fresh, using: exists)"
    short, long = ([(0, {"k": Decimal(first)}), (1, {"k": Decimal("0.3")})] for first in ("0.3", "0.3" + "0" * 22))
    assert Monitor.exact(text).values(short, "y")[1] != Monitor.exact(text).values(long, "y")[1]
    assert not has_bound(text)
