"""Generated specifications and adjacent traces, on the official interpreter.

RTLOLA_DP_EXAMPLES sets the number of examples, and RTLOLA_DP_SEED the seed of the first.
"""

import json
import os
import random
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import laws
from generator import Case, Generator, Stream
from monitors import Monitor, parse
from rtlola_dp.analysis import arithmetic, operators, windows
from rtlola_dp.analysis.scope import STRUCTURAL
from rtlola_dp.analysis.timing import Schedule
from rtlola_dp.language import expressions as ir


def examples(count):
    """Hypothesis goes through a range of seeds. Left to itself, it would pick others whenever the source changes."""
    first, count = int(os.environ.get("RTLOLA_DP_SEED", 0)), int(os.environ.get("RTLOLA_DP_EXAMPLES", count))
    limits = settings(max_examples=count, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
    return lambda test: limits(given(st.integers(first, first + count - 1).map(random.Random))(test))


@examples(120)
def test_every_stream_keeps_its_range_and_its_bound(random):
    laws.bounds_hold(random, laws.drawn(random))


@examples(150)
def test_the_private_monitor_keeps_its_budget_its_values_and_its_feet(random):
    laws.private_monitor_holds(random, laws.drawn(random))


@examples(12)
def test_with_the_real_cipher_a_huge_epsilon_gives_the_original(random):
    case = laws.drawn(random)
    case.options |= {"group": 1, "aggregation": "auto"}
    if laws.compile_case(case):
        laws.same_monitor(random, case, Monitor.private(case.text, epsilon=1e6, **case.options), 2e-2)


@examples(100)
def test_the_passes_for_speed_keep_every_value(random):
    case = laws.drawn(random)
    if compilation := laws.compile_case(case):
        laws.tuning_is_exact(random, case, compilation)


FOUND = [json.loads(line) for line in Path(__file__).with_name("found.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("found", FOUND, ids=lambda found: found["seed"])
def test_what_a_long_search_found(found):
    inputs = [Stream(**stream) for stream in found["inputs"]]
    case = Case("\n".join(found["lines"]), inputs, found["options"], found["reshaped"], found["jumps"])
    generator = random.Random(found["seed"])
    laws.bounds_hold(generator, case)
    assert laws.private_monitor_holds(generator, case, epsilon=1.0)
    assert laws.private_monitor_holds(generator, case, epsilon=1e6)


def test_every_operator_has_a_rule():
    assert set(operators.RULES) | STRUCTURAL == ir.OPERATORS
    assert windows.AGGREGATES_WITH_RULES == ir.AGGREGATES


def test_the_generator_reaches_every_construct():
    seen = set()
    for number in range(500):
        text = Generator(random.Random(number)).case().text
        seen |= {word for word in ("mirrors", "over_exactly", "for_discrete", "Local", "keys=") if word in text}
        for stream in parse(text).outputs:
            seen |= {"clauses" * (len(stream.clauses) > 1), "close" * bool(stream.close), stream.ty.kind}
            for node in (node for expr in stream.expressions() for node in ir.walk(expr)):
                how = getattr(node, "how", None)
                seen |= {getattr(node, "op", ""), type(how), getattr(how, "using", "")}
    wanted = ir.OPERATORS - {"laplace"} | ir.AGGREGATES | set(ir.How.__args__)
    wanted |= {
        "mirrors",
        "over_exactly",
        "for_discrete",
        "Local",
        "keys=",
        "clauses",
        "close",
        "Fixed",
        "String",
        "Tuple",
    }
    assert wanted - seen == set()


@pytest.mark.parametrize(
    ("target", "name", "broken"),
    [
        (Schedule, "ticks_within", lambda self, length, period: 1),
        (Schedule, "hold_reach", lambda self, target, reader: 1),
        (arithmetic, "rounded", lambda diff, bound, step, integer: diff.scaled(arithmetic.Fraction(1, 2))),
    ],
)
def test_the_property_fails_for_a_broken_rule(monkeypatch, target, name, broken):
    monkeypatch.setattr(target, name, broken)
    with pytest.raises(AssertionError, match="changed|moved"):
        for number in range(300):
            generator = random.Random(number)
            laws.bounds_hold(generator, laws.drawn(generator))
