"""Printing and parsing again gives the same IR."""

import random

import pytest

from generator import Generator
from monitors import CORPUS, SPECS, Monitor, needs_shared, parse
from rtlola_dp.language.expressions import walk
from rtlola_dp.language.literals import literal
from rtlola_dp.language.printing import print_spec


def assert_round_trip(text):
    spec = parse(text)
    assert parse(print_spec(spec)) == spec


@needs_shared
@pytest.mark.parametrize("path", CORPUS, ids=lambda path: path.stem)
def test_the_corpus(path):
    assert_round_trip(path.read_text())


def test_the_examples_and_generated_specifications():
    for path in SPECS.rglob("*.lola"):
        assert_round_trip(path.read_text())
    for number in range(150):
        assert_round_trip(Generator(random.Random(number)).case().text)


@pytest.mark.parametrize(
    "formula",
    [
        "-x ** 2.0",
        "-(x ** 2.0)",
        "x - (x - x)",
        "x * 0.1e3",
        "(if x > 0.0 then x else 1.0) + x",
        "x[-2].defaults(to: 1.0)",
    ],
)
def test_precedence_and_sugar(formula):
    assert_round_trip(f"input x: Float64\noutput y := {formula}")


def test_another_specification_is_another_ir():
    assert parse("input x: Int64\noutput y := x - (x - x)") != parse("input x: Int64\noutput y := x - x - x")


@pytest.mark.parametrize(
    "formula", ["max<UInt64>({}, 0) + y.last(or: 0)", "if cast<UInt64,UInt64>({}) > 0 then 1 else 0"]
)
def test_literals_under_a_condition_stay_unsigned(formula):
    text = "import math\ninput x: Bool\noutput y: UInt64 := " + formula.format("if x then 1 else 0")
    assert Monitor(parse(text)).values([(0, {"x": True})], "y") == [1]


@pytest.mark.parametrize("formula", ["sqrt({})", "max(abs({} - 1.0), 0.5)", "sin(2.0 * {})"])
def test_an_integral_in_a_function_has_the_width_of_the_result(formula):
    window = "x.aggregate(over: 1s, using: integral)"
    text = f"import math\ninput x: Float32\noutput y: Float32 @1s := {formula.format(window)}"
    assert {str(node.ty) for node in walk(parse(text)["y"].formula)} == {"Float32"}
    assert_round_trip(text)


def test_every_large_power_of_two_reads_back_exactly():
    values = [sign * 2.0**exponent for exponent in range(50, 70) for sign in (1, -1)]
    lines = (f"output y{index}: Float64 @x := {literal(value)}" for index, value in enumerate(values))
    monitor = Monitor("\n".join(["input x: Bool", *lines]))
    assert [monitor.values([(0, {"x": True})], f"y{index}")[0] for index in range(len(values))] == values


def test_a_cast_that_changes_nothing_reads_back_as_widen():
    text = "input x: Int8\noutput y: Int8 := cast<Int8,Int8>(x) + cast<Int8,Int8>(x.last(or: 1))"
    assert print_spec(parse(text)).count("widen<Int8>") == 2
    assert_round_trip(text)
