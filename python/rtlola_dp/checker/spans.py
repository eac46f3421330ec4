"""Ranges of values. Their ends are exact: a float range is computed with the floats that the interpreter has."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple, TypeAlias

Number: TypeAlias = int | float | Fraction

INF = math.inf
#: Larger bounds count as none, so that no arithmetic on them overflows.
_HUGE = 2**1000


class Span(NamedTuple):
    """`false` is 0 and `true` is 1. `-0.0` counts as 0. What is no number has the whole line."""

    lo: Number
    hi: Number
    whole: bool = False
    nonzero: bool = False

    @property
    def has_zero(self) -> bool:
        return self.lo <= 0 <= self.hi and not self.nonzero

    @property
    def magnitude(self) -> Number:
        return exact(max(-self.lo, self.hi))

    @property
    def width(self) -> Number:
        return 0 if self.lo == self.hi else self.distance(self)

    def distance(self, other: Span) -> Number:
        """The most that a value in this range and one in the other can be apart."""
        if INF in (self.magnitude, other.magnitude):
            return INF
        return max(exact(self.hi) - exact(other.lo), exact(other.hi) - exact(self.lo))

    def tells_apart(self, distance: Number) -> bool:
        """Whether two values at that distance can be different ones. Equal decimals can have different digits."""
        return bool(distance) or not self.whole

    def within(self, other: Span) -> bool:
        return other.lo <= self.lo and self.hi <= other.hi

    def hull(self, other: Span | None) -> Span:
        if other is None:
            return self
        nonzero = not (self.has_zero or other.has_zero)
        return Span(min(self.lo, other.lo), max(self.hi, other.hi), self.whole and other.whole, nonzero)

    def compared(self, relation: str, other: Span, kind: str) -> Span:
        """The part that can stand in `relation` to a value of `other`. Code that cannot be reached keeps one point."""
        lo, hi, point = self.lo, self.hi, other.lo if other.lo == other.hi else None
        if relation in ("<", "<=", "=="):
            hi = min(hi, _beside(other.hi, -1, kind) if relation == "<" else other.hi)
        if relation in (">", ">=", "=="):
            lo = max(lo, _beside(other.lo, 1, kind) if relation == ">" else other.lo)
        if relation == "!=":
            lo, hi = _beside(lo, 1, kind) if lo == point else lo, _beside(hi, -1, kind) if hi == point else hi
        nonzero = self.nonzero or {"!=": point == 0, "<": other.hi <= 0, ">": other.lo >= 0}.get(relation, False)
        if lo > hi:
            lo = hi = min(max(lo, self.lo), self.hi)
        return Span(lo, hi, self.whole, nonzero)


ZERO = Span(0, 0, True)
_TYPES = {
    "Bool": Span(0, 1, True),
    "Int": Span(-(2**63), 2**63 - 1, True),
    "UInt": Span(0, 2**64 - 1, True),
    "Fixed": Span(1 - 2**96, 2**96 - 1),
    "UFixed": Span(1 - 2**96, 2**96 - 1),  # The interpreter has one decimal type, and it is signed.
}


def anything(kind: str) -> Span:
    return _TYPES.get(kind, Span(-INF, INF))


def is_fixed(kind: str) -> bool:
    return kind.startswith(("Fixed", "UFixed"))


def is_number(kind: str) -> bool:
    return kind in ("Int", "UInt", "Float") or is_fixed(kind)


def exact(value: Number) -> Number:
    if not -_HUGE <= value <= _HUGE:
        return INF if value > 0 else -INF
    return Fraction(value) if isinstance(value, float) else value


def times(left: Number, right: Number) -> Number:
    """A product of bounds, in which nothing times anything is nothing."""
    return 0 if not left or not right else exact(exact(left) * exact(right))


def _beside(value: Number, side: int, kind: str) -> Number:
    if kind == "Float":
        return math.nextafter(value, side * INF)
    return value + side * (Fraction(1, 10**28) if is_fixed(kind) else 1)
