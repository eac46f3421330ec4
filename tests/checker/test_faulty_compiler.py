"""Takes one rule at a time out of the compiler. It then writes a leaking monitor, and only the checker is left."""

from dataclasses import replace

import pytest

from monitors import SHARED, needs_shared, ranged
from rtlola_dp import Options, ProofError, SpecError, compiling, steps, transform
from rtlola_dp.analysis import accesses, arithmetic, bounds, crashes
from rtlola_dp.protecting import guards, releases

X = "import math\n" + ranged("x", 0, 1)
AT_Y = Options(barriers=["y"], aggregation="plain")
_value = accesses._value

#: For each kind of leak: a monitor, what takes the place of the compiler's rule, and what the checker says.
FAULTS = {
    "window-and-offset": (
        X + "output s @1min := x.aggregate(over: 1min, using: max).defaults(to: 0.0)\n"
        "#[public] output y @1min := s.aggregate(over: 60min, using: sum) + s.offset(by: -3600, or: 0.0)",
        [(accesses, "Shift", lambda _, clock, length: bounds.Shift("window", clock, length))],
        "proved epsilon",
    ),
    "several-instances": (
        X + "#[public] input k: UInt64\n"
        "output g(p) spawn with k eval @(x && k) when k == p || k == 9 with x\n"
        "output h(p) spawn with k eval @(x && k) when k == p || k == 9 with g(p).last(or: 0.0)\n"
        "#[public] output y @k := if h(1).get().defaults(to: 0.0) < h(2).get().defaults(to: 0.5) then 1 else 0",
        [(accesses, "_apart", lambda bound: bound)],
        "proved epsilon",
    ),
    "if-of-optionals": (
        X + '#[public, range_from="2", range_to="3"] input a: Float64, b: Float64\n'
        "#[public] output y @x := (if x < 0.1 then a.get() else b.get()).defaults(to: -70.0)",
        [(arithmetic, "optional_choice", arithmetic.choice)],
        "proved epsilon",
    ),
    "hold-across-instances": (
        X + "#[public] input k: UInt64, q: UInt64\noutput v(p) spawn with k eval when k == p with x\n"
        "#[public] output y @q := v(q).hold(for_discrete: 2, or: 0.0)",
        [(accesses, "_value", lambda reader, read, *rest: _value(reader, replace(read, args=()), *rest))],
        "endlessly many ticks",
    ),
    "negative-zero": (
        X + "output w := min(x ** -3.0, 5.0)\n#[public] output y @1min := w.aggregate(over: 1min, using: sum)",
        [
            *((module, "shows_sign_of_zero", lambda *_: False) for module in (crashes, guards)),
            (releases._Leaves, "_enforced", lambda self, value: value),
        ],
        "endlessly many ticks",
    ),
    "zero-median": (
        ranged("x", -5, 5, "Int64") + "output g := if x != 0 then x else 2\n"
        "#[public] output y @1min := 60 / g.aggregate(over: 1min, using: median).defaults(to: 2)",
        [(bounds.Bound, "stored", lambda self: self)],
        "which can crash",
    ),
    "lazy-cast": (
        X + "#[public] input n: Float32\n"
        "#[public] output y := if x < 0.1 then clamp(cast<Float32,Float64>(n), 0.0, 1.0) else 0.0",
        [(crashes, "lacking", lambda node: "")],
        "which can crash",
    ),
    "closed-window": (
        X + "#[public] input done: Bool\noutput low eval when x < 0.1 with x\n"
        "output two eval when x < 0.1 with low.aggregate(over_discrete: 2, using: max).defaults(to: 0.0) "
        "close when done\n#[public] output y @1min := two.aggregate(over: 1min, using: sum)",
        [(crashes, "window_fault", lambda *_: "")],
        "a closed window",
    ),
}


def only_the_checker_stops(spec, name, monkeypatch):
    _, patches, message = FAULTS[name]
    try:
        transform(spec, AT_Y, emit="laplace")
    except SpecError as refusal:
        assert not isinstance(refusal, ProofError)
    for patch in patches:
        monkeypatch.setattr(*patch)
    job = compiling.compiled(spec, AT_Y, "laplace", until=steps.write)
    with pytest.raises(ProofError, match=message):
        steps.prove(job)


@pytest.mark.parametrize("name", FAULTS)
def test_the_checker_alone_stops(name, monkeypatch):
    only_the_checker_stops(FAULTS[name][0], name, monkeypatch)


@needs_shared
@pytest.mark.parametrize("name", FAULTS)
def test_it_stops_the_shared_case_too(name, monkeypatch):
    only_the_checker_stops(SHARED / "cases/leaks" / name / "spec.lola", name, monkeypatch)
