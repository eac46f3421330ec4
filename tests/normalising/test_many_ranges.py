"""Counts of ranges that exclude each other: the same counts, under one budget."""

import pytest

from monitors import Monitor, parse
from rtlola_dp import Options, ProofError, transform, verify

#: Open and closed ends, a single point, and gaps.
RANGES = [
    "x < -1.0",
    "x >= -1.0 && x <= 0.0",
    "x > 0.0 && x < 1.0",
    "x >= 1.0 && x <= 1.0",
    "x > 2.0 && x <= 3.0",
    "x > 3.0",
]
TEXT = "input x: Float64\n" + "".join(
    f"output b{n} eval when {test} with 1\n#[public] output c{n} @1s := b{n}.aggregate(over: 1s, using: count)\n"
    for n, test in enumerate(RANGES)
)


def test_values_on_the_ends_and_in_the_gaps_count_as_in_the_original():
    values = [-7.0, -1.0, -0.0, 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5]
    trace = [(0, {}), *((0.5, {"x": value}) for value in values), (1.5, {})]
    monitor = Monitor(parse(transform(TEXT, Options(epsilon=1e6)).text))
    assert [monitor.values(trace, f"c{n}") for n in range(6)] == [[1], [3], [1], [1], [2], [1]]


def test_a_count_that_ignores_the_number_of_its_range_pays_by_itself():
    text = transform(TEXT, emit="laplace").text
    assert 0.99 < verify(text).epsilon <= 1
    with pytest.raises(ProofError, match="is 1.49"):
        verify(text.replace("dp_x_range == 2", "true"))
