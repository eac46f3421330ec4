"""The form for `rtlola2rust`. `python -m benchmarks.compiled` runs the compiler itself."""

import math

import pytest

from monitors import SPECS, Monitor, example_trace, parse, ranged
from rtlola_dp import SpecError, transform
from rtlola_dp.lowering.portable import portable


@pytest.mark.parametrize("operand", ["x", "round(x, 0)"])
def test_an_integer_is_read_off_exactly(operand):
    spec = parse(f"import math\ninput x: Float64\n#[public] output y := cast<Float64,Int64>({operand})")
    sizes = [0.0, math.nextafter(0.5, 0), 0.5, 1.5, 2.5, 12345.678, 2.0**52 + 1, 2.0**52 - 0.5, 2.0**62 + 2**10]
    trace = [(time, {"x": value}) for time, value in enumerate([*sizes, *(-size for size in sizes)])]
    assert Monitor(portable(spec)).run(trace) == Monitor(spec).run(trace)


@pytest.mark.parametrize("name", ["feedback", "heart"])
def test_it_is_the_same_monitor(name):
    path = SPECS / f"{name}.lola"
    text, trace = transform(path, emit="portable").text, example_trace(path, parse(path.read_text()))
    assert "round(" not in text and "cast<Float64," not in text
    assert "close" not in text and "spawn" not in text
    assert Monitor(text).run(trace) == Monitor(transform(path).text).run(trace)


@pytest.mark.parametrize(
    ("ty", "formula", "message"),
    [("Int32", "x", "fewer bits"), ("Float64", "round(x, 1)", "round"), ("Float64", "cast<Float64,Int64>(x)", "cast")],
)
def test_what_the_compiler_lacks_or_computes_otherwise_is_refused(ty, formula, message):
    with pytest.raises(SpecError, match=message) as refusal:
        transform(f"import math\n{ranged('x', 0, 1, ty)}#[public] output y := {formula}", emit="portable")
    assert refusal.value.place and "--emit portable" in refusal.value.fix
