"""The operators that cannot crash, each with its condition, its range and its slopes.

The source is the interpreter's `closuregen.rs` and `value.rs`, in a release build: integers wrap, a float that is not a
number panics, and so does a decimal that overflows.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.checker.spans import INF, Number, Span, anything, exact, is_fixed, is_number, times

_RING: dict[str, Callable[[Number, Number], Number]] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
#: Relative errors: of the platform's mathematical functions, and of a conversion between decimals and floats.
_LIBRARY, _CONVERSION = Fraction(1, 2**51), Fraction(1, 2**48)
_LAST_DIGIT = Fraction(1, 10**28)
_TINY = Fraction(1, 2**1074)


class Rule(NamedTuple):
    """The result moves by at most the `slopes` times the moves of the operands, plus the `jump`.

    A `strict` jump is never reached. Where the result `wraps`, that holds modulo 2^64, and only a `ring` operator can
    use such a bound. An `extreme` follows one operand at a time. A `signed` one can tell `-0.0` from `0.0`.
    """

    span: Span
    slopes: Sequence[Number] | None = None
    jump: Number = 0
    strict: bool = False
    ring: bool = False
    wraps: bool = False
    extreme: bool = False
    signed: bool = False


def rule(op: str, kind: str, source: str, spans: Sequence[Span]) -> Rule | None:
    """None if the operator can crash. `source` is the kind of its first operand, and all operands have values."""
    if op in ("==", "!=", "matches", "tuple", "at"):
        return Rule(Span(0, 255, True) if op == "at" else anything(kind))
    if op in ("<", "<=", ">", ">="):
        return Rule(anything(kind)) if is_number(source) or source == "String" else None
    if kind == "Bool":
        return Rule(anything(kind)) if op in ("not", "bitnot", "&", "|") else None
    if not is_number(kind) or not is_number(source):
        return None
    if op == "cast":
        return _cast(kind, source, spans[0])
    if op in ("min", "max"):
        return None if is_fixed(kind) else extreme(op, *spans)
    if op == "neg" or (op == "abs" and not is_fixed(kind)):
        a = spans[0]
        ends = (-a.hi, -a.lo) if op == "neg" else (max(a.lo, -a.hi, 0), max(-a.lo, a.hi))
        found = Rule(Span(*ends, a.whole), [1], ring=op == "neg" and kind == "Int")
        return None if kind == "UInt" else wrapped(found, kind) if kind == "Int" else found
    if op in _RING:
        return _ring(op, kind, *spans)
    return _integer(op, kind, *spans) if kind in ("Int", "UInt") else _real(op, kind, *spans)


def extreme(op: str, a: Span, b: Span) -> Rule:
    pick = min if op == "min" else max
    span = Span(pick(a.lo, b.lo), pick(a.hi, b.hi), a.whole and b.whole)
    return Rule(span, [1, 1], extreme=True)


def wrapped(found: Rule, kind: str) -> Rule:
    return found if found.span.within(anything(kind)) else found._replace(span=anything(kind), wraps=True)


def rounding(span: Span) -> Number:
    """Two floats in the range are together at most this far from the real numbers that were rounded to them."""
    return INF if span.magnitude == INF else Fraction(math.ulp(span.magnitude))


def widened(span: Span, error: Number, kind: str) -> Span:
    """With room for an error that keeps the sign."""
    lo, hi = Fraction(span.lo) - Fraction(error), Fraction(span.hi) + Fraction(error)
    lo, hi = Fraction(0) if lo < 0 <= span.lo else lo, Fraction(0) if span.hi <= 0 < hi else hi
    return Span(lo, hi) if is_fixed(kind) else Span(float(lo), float(hi))


def _rounded(kind: str, ends: Sequence[Number], slopes: Sequence[Number] | None) -> Rule | None:
    """Rounding to a float keeps the order, so the `ends` were computed in floats. Those of decimals are exact."""
    span = Span(min(ends), max(ends))
    if kind == "Float":
        return Rule(span, slopes, rounding(span))
    error = (10 * span.magnitude + 1) * _LAST_DIGIT
    span = widened(span, error, kind)
    return Rule(span, slopes, 2 * error) if span.within(anything(kind)) else None


def _ring(op: str, kind: str, a: Span, b: Span) -> Rule | None:
    slopes = [b.magnitude, a.magnitude] if op == "*" else [1, 1]
    if kind != "Float":
        ends = [_RING[op](x, y) for x in a[:2] for y in b[:2]]
        if is_fixed(kind):
            return _rounded(kind, ends, slopes)
        return wrapped(Rule(Span(min(ends), max(ends), True), slopes, ring=True), kind)
    ends = [_RING[op](float(x), float(y)) for x in a[:2] for y in b[:2]]
    zero_times_infinity = op == "*" and any(x.has_zero and INF in map(abs, y[:2]) for x, y in ((a, b), (b, a)))
    if zero_times_infinity or any(map(math.isnan, ends)):
        return None
    found = _rounded(kind, ends, slopes)
    if found and op == "*" and found.jump < INF and (_scales(a) or _scales(b)):
        return found._replace(jump=0 if min(x.magnitude for x in (a, b) if _scales(x)) >= 1 else _TINY)
    return found


def _scales(span: Span) -> bool:
    """A product with a power of two is exact, unless it underflows."""
    return span.lo == span.hi and abs(math.frexp(span.lo)[0]) == 0.5


def _sides(divisor: Span, least: Number) -> list[Number]:
    """The ends of the negative and of the positive part of a range without zero."""
    negative = [divisor.lo, min(divisor.hi, -least)] if divisor.lo < 0 else []
    return negative + ([max(divisor.lo, least), divisor.hi] if divisor.hi > 0 else []) or [least]


def _quotient_slopes(a: Span, sides: Sequence[Number]) -> list[Number]:
    least = exact(min(max(side, -side) for side in sides))
    inverse = 0 if least == INF else exact(1 / Fraction(least))
    return [inverse, times(a.magnitude, times(inverse, inverse))]


def _remainder(a: Span, most: Number) -> Span:
    return Span(max(min(a.lo, 0), -most), min(max(a.hi, 0), most))


def _integer(op: str, kind: str, a: Span, b: Span | None = None) -> Rule | None:
    whole = anything(kind)
    if b is None:
        ends = (-1 - a.hi, -1 - a.lo) if kind == "Int" else (whole.hi - a.hi, whole.hi - a.lo)
        return Rule(Span(*ends, True), [1], ring=True) if op == "bitnot" else None
    if op in ("/", "%"):
        if b.has_zero or (kind == "Int" and a.lo <= whole.lo and b.lo <= -1 <= b.hi):
            return None
        if op == "%":
            return Rule(_remainder(a, b.magnitude - 1)._replace(whole=True))
        sides = _sides(b, 1)
        quotients = [int(Fraction(x) / Fraction(y)) for x in a[:2] for y in sides]
        return Rule(Span(min(quotients), max(quotients), True), _quotient_slopes(a, sides), 1, strict=True)
    small = b.lo >= 0 and b.hi < 64
    if op == "**" and small and (a.lo >= 0 or b.lo == b.hi):
        powers = [x**y for x in (a.lo, a.hi, min(max(a.lo, 0), a.hi)) for y in b[:2]]
        slopes = [b.hi * a.magnitude ** max(b.hi - 1, 0), INF]
        return wrapped(Rule(Span(min(powers), max(powers), True), slopes), kind)
    if op in ("<<", ">>") and small:
        factor = Span(2**b.lo, 2**b.hi, True)
        if op == "<<":
            return wrapped(Rule(_product(a, factor), [factor.hi, INF]), kind)
        shifted = [x // y for x in a[:2] for y in factor[:2]]
        return Rule(Span(min(shifted), max(shifted), True), [1 / Fraction(factor.lo), INF], 1, strict=True)
    if op == "&" and max(a.lo, b.lo) >= 0:
        return Rule(Span(0, min(x.hi for x in (a, b) if x.lo >= 0), True))
    if op in ("&", "|", "^"):
        top = 2 ** int(max(a.hi, b.hi, -1 - a.lo, -1 - b.lo, 0)).bit_length()
        return Rule(Span(0 if min(a.lo, b.lo) >= 0 else -top, top - 1, True))
    return Rule(whole) if op in ("**", "<<", ">>") else None


def _product(a: Span, b: Span) -> Span:
    ends = [x * y for x in a[:2] for y in b[:2]]
    return Span(min(ends), max(ends), True)


def _real(op: str, kind: str, a: Span, b: Span | None = None) -> Rule | None:
    infinite = INF in map(abs, a[:2])
    if b is not None and op == "/":
        if b.has_zero:  # A float over zero is an infinity with the sign of the zero.
            return Rule(anything(kind), signed=True) if kind == "Float" and not (a.has_zero or infinite) else None
        sides = _sides(b, _LAST_DIGIT if is_fixed(kind) else float(_TINY))
        number = Fraction if is_fixed(kind) else float
        ends = [number(x) / number(y) for x in a[:2] for y in sides]
        return None if any(end != end for end in ends) else _rounded(kind, ends, _quotient_slopes(a, sides))
    if b is not None and op == "%":
        return None if b.has_zero or infinite else Rule(_remainder(a, max(-b.lo, b.hi)))
    if kind != "Float":
        return None
    if b is not None and op == "round":
        return _round(a, int(b.lo)) if b.lo == b.hi and 0 <= b.lo <= 19 else None
    if b is not None:
        return _power(a, b) if op == "**" else None
    if op == "sqrt" and a.lo >= 0:
        slope = 1 / (2 * exact(math.sqrt(a.lo)) * (1 - _LIBRARY)) if 0 < a.lo < INF else INF
        return _rounded(kind, [math.sqrt(a.lo), math.sqrt(a.hi)], [slope])
    if op == "arctan":
        return _library([math.atan(a.lo), math.atan(a.hi)], [1])
    if op in ("arcsin", "arccos") and a.within(Span(-1, 1)):
        function, edge = math.asin if op == "arcsin" else math.acos, float(1 - a.magnitude**2)
        return _library([function(a.lo), function(a.hi)], [(1 + _CONVERSION) / exact(edge**0.5) if edge else INF])
    return _wave(op, a) if op in ("sin", "cos", "tan") and not infinite else None


def _library(ends: Sequence[float], slopes: Sequence[Number] | None, limit: Span | None = None) -> Rule:
    """A function of the platform's library. Its error is relative, so it keeps the sign."""
    lo, hi = min(ends), max(ends)
    lo, hi = lo * (1 - math.copysign(2**-50, lo)), hi * (1 + math.copysign(2**-50, hi))
    span = Span(lo, hi) if limit is None else Span(max(lo, limit.lo), min(hi, limit.hi))
    return Rule(span, slopes, 2 * times(span.magnitude, _LIBRARY) + 4 * _TINY)


def _wave(op: str, a: Span) -> Rule:
    """Between two multiples of π/2, each of the three functions is monotone."""
    quarters = range(4)
    if a.magnitude < 2**20:
        quarters = range(math.ceil(a.lo / math.pi * 2 - 1e-6), math.floor(a.hi / math.pi * 2 + 1e-6) + 1)[:4]
    ends = [getattr(math, op)(end) for end in a[:2]]
    if op != "tan":
        peaks = [[0.0, 1.0, 0.0, -1.0][(quarter + (op == "cos")) % 4] for quarter in quarters]
        return _library(ends + list(filter(None, peaks)), [1], Span(-1.0, 1.0))
    if any(quarter % 2 for quarter in quarters):
        return Rule(Span(-1e20, 1e20))  # No float is nearer to a pole than 4e-19.
    return _library(ends, [(1 + exact(max(map(abs, ends))) ** 2) * (1 + _CONVERSION)])


def _power(a: Span, b: Span) -> Rule | None:
    """Only a negative base with a fractional exponent is not a number."""
    constant = b.lo == b.hi and b.magnitude < INF
    if a.lo < 0 and not (b.whole or (constant and float(b.lo).is_integer())):
        return None
    if b.lo < 0 and a.lo <= 0 <= a.hi:
        return Rule(anything("Float"), signed=a.has_zero)
    if a.lo < 0 and not constant:
        return Rule(anything("Float"))

    def power(base: Number, exponent: Number) -> float:
        try:
            return math.pow(base, exponent)
        except OverflowError:
            return -INF if base < 0 and exponent % 2 else INF

    bases = [a.lo, a.hi, min(max(a.lo, 0), a.hi)]
    slope: Number = INF
    if constant and (b.lo >= 1 or not a.lo <= 0 <= a.hi):
        steepest = max(abs(power(base, b.lo - 1)) for base in a[:2])
        slope = times(b.magnitude, times(steepest, 1 + Fraction(1, 2**40)) + _TINY)
    return _library([power(base, exponent) for base in bases for exponent in b[:2]], [slope, INF])


def _round(a: Span, digits: int) -> Rule:
    """Halves round away from zero, so the result can move by a whole unit more than its operand."""
    scale = float(10**digits)

    def rounded(value: float) -> float:
        scaled = value * scale
        if abs(scaled) < 2**52:
            scaled = math.copysign(math.floor(abs(Fraction(scaled)) + Fraction(1, 2)), scaled)
        return scaled / scale

    span = Span(rounded(float(a.lo)), rounded(float(a.hi)), digits == 0)
    return Rule(span, [1], 1 if digits == 0 else 1 / Fraction(scale) + 4 * rounding(span.hull(a)))


def _cast(kind: str, source: str, a: Span) -> Rule | None:
    """The interpreter has no cast from float to float, and those from integers to decimals panic."""
    whole = anything(kind)
    if kind in ("Int", "UInt") and source in ("Int", "UInt"):
        return wrapped(Rule(a, [1], ring=True), kind)
    if kind == "Float" and source in ("Int", "UInt"):
        span = Span(float(a.lo), float(a.hi), True, not a.has_zero)
        return Rule(span, [1], 0 if a.magnitude <= 2**53 else rounding(span))
    if kind in ("Int", "UInt") and source == "Float":  # It saturates: in the portable form, 1,024 short of the end.
        lo, hi = (int(min(max(end, whole.lo), whole.hi)) for end in a[:2])
        span = Span(min(lo, 2**63 - 1024), max(hi, 1024 - 2**63), True)
        return Rule(span, [1], 0 if a.whole else 1, strict=not a.whole)
    if kind == "Int" and is_fixed(source):  # It rounds halves to even. To `UInt`, a negative zero panics.
        span = Span(round(a.lo), round(a.hi), True)
        return Rule(span, [1], 1) if span.within(whole) else None
    if (kind == "Float" and is_fixed(source)) or (is_fixed(kind) and source == "Float" and a.magnitude < 2**95):
        error = a.magnitude * _CONVERSION + _LAST_DIGIT
        return Rule(widened(a, error, kind), [1], 2 * error)
    return None
