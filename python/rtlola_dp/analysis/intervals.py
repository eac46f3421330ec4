"""Closed intervals with exact rational ends."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

#: A float here is always an infinity.
Number: TypeAlias = Fraction | int | float

INF = math.inf
_MAX_FLOAT = 2**1024 - 2**970
_MAX_BITS = 1200


def finite(value: Number) -> bool:
    return not isinstance(value, float)


def times(left: Number, right: Number) -> Number:
    """The product, where zero times infinity is zero."""
    if not left or not right:
        return 0
    return left * right if finite(left) and finite(right) else INF if (left > 0) == (right > 0) else -INF


def plus(left: Number, right: Number) -> Number:
    return left if not finite(left) else right if not finite(right) else left + right


def inverse(value: Number) -> Number:
    return INF if not value else Fraction(1) / value if finite(value) else 0


def nearest_float(value: Number) -> Number:
    if not -_MAX_FLOAT < value < _MAX_FLOAT:
        return INF if value > 0 else -INF
    return exactly(float(value))


def exactly(value: float | Fraction | Decimal) -> Fraction | int:
    """A whole number comes back as an `int`, which is many times as quick to compute with."""
    numerator, denominator = value.as_integer_ratio()
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def round_up(value: Number) -> Number:
    """An upper bound of `value` that is cheap to compute with."""
    if not isinstance(value, Fraction | int) or max(abs(value.numerator), value.denominator).bit_length() < _MAX_BITS:
        return value
    if not -_MAX_FLOAT < value < _MAX_FLOAT:
        return INF if value > 0 else -_MAX_FLOAT
    above = math.nextafter(float(value), INF)
    return Fraction(above) if math.isfinite(above) else INF


@dataclass(frozen=True, slots=True)
class Interval:
    """`nonzero` cuts the single point 0 out of it."""

    lo: Number
    hi: Number
    nonzero: bool = False

    @staticmethod
    def around(*values: Number) -> Interval:
        return Interval(min(values), max(values))

    @property
    def width(self) -> Number:
        return self.hi - self.lo if self.finite else INF

    @property
    def finite(self) -> bool:
        return finite(self.lo) and finite(self.hi)

    @property
    def magnitude(self) -> Number:
        return max(-self.lo, self.hi)

    @property
    def has_zero(self) -> bool:
        return self.lo <= 0 <= self.hi and not self.nonzero

    @property
    def clearance(self) -> Number:
        """How close to zero it comes."""
        return max(self.lo, -self.hi, 0)

    def within(self, other: Interval) -> bool:
        return other.lo <= self.lo and self.hi <= other.hi

    def hull(self, other: Interval) -> Interval:
        return Interval(min(self.lo, other.lo), max(self.hi, other.hi), not (self.has_zero or other.has_zero))

    def meet(self, other: Interval) -> Interval:
        """The intersection. If that is empty, the code is unreachable, and any interval is right."""
        lo, hi = max(self.lo, other.lo), min(self.hi, other.hi)
        return Interval(lo, hi, self.nonzero or other.nonzero) if lo <= hi else self

    def clip(self, value: Number) -> Number:
        return min(max(value, self.lo), self.hi)

    def clipped(self, limits: Interval) -> Interval:
        return Interval(limits.clip(self.lo), limits.clip(self.hi))

    def __neg__(self) -> Interval:
        return Interval(-self.hi, -self.lo, self.nonzero)

    def __add__(self, other: Interval) -> Interval:
        lo = -INF if -INF in (self.lo, other.lo) else plus(self.lo, other.lo)
        return Interval(lo, INF if INF in (self.hi, other.hi) else plus(self.hi, other.hi))

    def __mul__(self, other: Interval) -> Interval:
        return Interval.around(*(times(a, b) for a in (self.lo, self.hi) for b in (other.lo, other.hi)))


ZERO = Interval(0, 0)
TRUTH = Interval(0, 1)
UNIT = Interval(-1, 1)
ANY = Interval(-INF, INF)
NON_NEGATIVE = Interval(0, INF)
