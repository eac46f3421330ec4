"""Set FUZZ_EXAMPLES for a long run with fresh random choices."""

import contextlib
import math
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtlola_dp.cli.values import parse_key, parse_range, parse_rate, per_stream
from rtlola_dp.errors import UsageError
from rtlola_dp.options import Options, exact

LONG = int(os.environ.get("FUZZ_EXAMPLES", 0))
fuzz = settings(max_examples=LONG or 200, derandomize=not LONG, deadline=None, database=None)

PARTS = [*"019.eE-+:=/,h_٣²a \n\udcff", "Hz", "kHz", "min", "ms", "inf", "nan", "e999", "e-999", "9" * 39]
scraps = st.lists(st.sampled_from(PARTS), max_size=6).map("".join)
texts = st.text() | scraps | st.tuples(scraps, st.sampled_from(":/"), scraps).map(lambda parts: "a=" + "".join(parts))


@pytest.mark.parametrize(
    ("text", "hertz"),
    [("10Hz", 10), ("0.5", 0.5), ("2 kHz", 2000), ("100/h", 1 / 36), ("3/d", 3 / 86400), ("1/15min", 1 / 900)],
)
def test_rates(text, hertz):
    assert parse_rate(f"a={text}") == ("a", pytest.approx(hertz))


def test_ranges():
    assert parse_range("größe=-1.5:2e3") == ("größe", (-1.5, 2000))
    assert parse_range("a = 0 : 9007199254740993") == ("a", (0, 9007199254740993))


@pytest.mark.parametrize("text", ["", "a", "a=1", "=0:1", "a=0:", "a=0,5:1", "a=0:inf", "a=nan:1", "a=0:1:2", "a=0-5"])
def test_bad_ranges(text):
    with pytest.raises(UsageError, match="STREAM=LO:HI"):
        parse_range(text)


@pytest.mark.parametrize("text", ["10Hz", "a=", "a=-1", "a=1/0s", "a=1/m", "a=10s", "a=1/", "a=1e-3/1e-999s"])
def test_bad_rates(text):
    with pytest.raises(UsageError, match="INPUT=FREQUENCY"):
        parse_rate(text)


def test_a_stream_cannot_have_two_values():
    assert per_stream("--rate", [("a", 1), ("a", 1)]) == {"a": 1}
    with pytest.raises(UsageError, match="two different values"):
        per_stream("--rate", [("a", 1), ("a", 2)])


@fuzz
@given(texts)
def test_any_text_gives_a_usable_value_or_a_usage_error(text):
    with contextlib.suppress(UsageError):
        [(low, high)] = Options(ranges=dict([parse_range(text)])).ranges.values()
        assert exact(low) <= exact(high)
    with contextlib.suppress(UsageError):
        [rate] = Options(rates=dict([parse_rate(text)])).rates.values()
        assert 0 < rate < math.inf
    with contextlib.suppress(UsageError):
        assert all(0 <= word < 2**64 for word in parse_key(text))


finite = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**64), 2**64)


@fuzz
@given(finite, finite)
def test_a_written_range_is_read_back(low, high):
    assert parse_range(f"a={low!r}:{high!r}") == ("a", (low, high))
