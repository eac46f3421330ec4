"""Constants and durations: read from tags, and spelt so that the frontend reads back exactly the same value."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from fractions import Fraction

from rtlola_dp.language.expressions import Scalar

_UNITS = (("d", Fraction(86400)), ("h", Fraction(3600)), ("min", Fraction(60)), ("s", Fraction(1)))
_SMALL_UNITS = (("ms", Fraction(1, 10**3)), ("us", Fraction(1, 10**6)), ("ns", Fraction(1, 10**9)))
_NUMBER = re.compile(r"[+-]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][+-]?[0-9]{1,2})?")


def parse_number(text: str) -> Fraction | None:
    return Fraction(text.strip()) if _NUMBER.fullmatch(text.strip()) else None


def parse_duration(text: str) -> Fraction | None:
    """Seconds, for a duration as RTLola spells it that is a whole number of nanoseconds, and under two centuries."""
    found = re.fullmatch(r"\s*([0-9.]+)\s*([a-z]+)\s*", text)
    units = {**dict(_UNITS + _SMALL_UNITS), "w": Fraction(7 * 86400), "a": Fraction(365 * 86400)}
    seconds = (parse_number(found[1]) or 0) * units.get(found[2], Fraction(0)) if found else Fraction(0)
    return seconds if 0 < seconds < 2**32 and (seconds * 10**9).denominator == 1 else None


def literal(value: Scalar) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, float):
        return _float(value)
    if isinstance(value, Decimal):
        return _decimal(value)
    if value >= 2**63:  # The frontend has no such literal, but reads a negative one as its two's complement.
        return f"~{2**64 - 1 - value}"
    return str(value)


def _string(text: str) -> str:
    if '"' not in text and "\\" not in text:
        return f'"{text}"'
    fence = "#"
    while f'"{fence}' in text:
        fence += "#"
    return f'r{fence}"{text}"{fence}'


def _decimal(value: Decimal) -> str:
    text = f"{value:f}"
    return text if "." in text else text + ".0"


def _float(value: float) -> str:
    """The frontend reads a decimal through a 28-digit type, and converts that exactly only in these cases."""
    if repr(value) == "-0.0":  # As a literal, it would be read as 0.0.
        return "(-1.0 * 0.0)"
    shortest = Decimal(repr(value))
    mantissa, exponent = math.frexp(value)
    if abs(mantissa) == 0.5 and 53 < exponent <= 65:
        return f"{value:.1f}"
    if (value.is_integer() and abs(value) < 2**53) or (
        len(shortest.as_tuple().digits) <= 14 and abs(value) < 1e14 and len(f"{shortest:f}") <= 20
    ):
        return _decimal(shortest)
    whole, exponent = int(mantissa * 2**53), exponent - 53
    while whole % 2 == 0:
        whole, exponent = whole // 2, exponent + 1
    return f"(2.0 ** {exponent}.0)" if whole == 1 else f"({whole}.0 * 2.0 ** {exponent}.0)"


def duration(seconds: Fraction) -> str:
    """A duration or a period. A period that is no whole number of nanoseconds is given as a frequency."""
    for unit, size in _UNITS + _SMALL_UNITS:
        if seconds % size == 0:
            return f"{seconds // size}{unit}"
    frequency = Decimal(seconds.denominator) / Decimal(seconds.numerator)
    if Fraction(frequency) == 1 / seconds:
        return f"{frequency:f}Hz"
    return f"{Decimal(seconds.numerator) / Decimal(seconds.denominator):f}s"
