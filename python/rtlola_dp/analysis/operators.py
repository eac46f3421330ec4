"""The rule of each operator that works tick by tick: its range and its slopes.

Rules speak of real arithmetic. `arithmetic.py` adds what the machine's rounding and overflow cost, and `crashes.py`
says for which operands they hold on the machine at all.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.analysis.intervals import ANY, INF, NON_NEGATIVE, TRUTH, UNIT, Interval, Number, finite, inverse, times
from rtlola_dp.language.expressions import Op, may_be_absent

#: Library functions are taken to be right to this relative error, which is thousands of times their real one.
LIBRARY_ERROR = Fraction(1, 2**40)

_SLACK = Interval(1 - LIBRARY_ERROR, 1 + LIBRARY_ERROR)


class Rule(NamedTuple):
    """A change of `d` in operand `i` moves the result by at most `slopes[i] * d`, and rounding by `step` more.

    With no slopes, only the range bounds a change.
    """

    range: Interval
    slopes: tuple[Number, ...] = ()
    step: Number = 0


def _multiply(node: Op, a: Interval, b: Interval) -> Rule:
    span = (a * b).meet(NON_NEGATIVE) if node.args[0] == node.args[1] else a * b
    return Rule(span, (b.magnitude, a.magnitude))


def _divide(node: Op, a: Interval, b: Interval) -> Rule:
    steepest = inverse(max(b.clearance, 1) if node.ty.is_integer else b.clearance)
    reciprocal = Interval(
        inverse(b.hi) if b.lo >= 0 else -steepest, -inverse(-b.lo) if b.hi <= 0 and b.lo < 0 else steepest
    )
    span = (a * reciprocal).hull(Interval(0, 0)) if b.has_zero else a * reciprocal
    # The divisor may jump across zero, which no slope covers.
    slopes = (steepest, times(a.magnitude, times(steepest, steepest)) if b.clearance else INF)
    return Rule(_truncated(span), slopes, 1) if node.ty.is_integer else Rule(span, slopes)


def _remainder(node: Op, a: Interval, b: Interval) -> Rule:
    most = max(b.magnitude - 1, 0) if node.ty.is_integer else b.magnitude
    return Rule(a.hull(Interval(0, 0)).clipped(Interval(-most, most)))


def _truncated(span: Interval) -> Interval:
    lo, hi = (math.trunc(end) if finite(end) else end for end in (span.lo, span.hi))
    return Interval(lo, hi)


def _library(function: Callable[..., float], *arguments: Interval) -> Interval:
    """The range of a function that is monotone in each argument."""
    ends = [[float(max(min(end, 10**300), -(10**300))) for end in (a.lo, a.hi)] for a in arguments]
    corners = [(x,) for x in ends[0]] if len(ends) == 1 else [(x, y) for x in ends[0] for y in ends[1]]
    try:
        return Interval.around(*(Fraction(function(*corner)) for corner in corners)) * _SLACK
    except (OverflowError, ValueError, ZeroDivisionError):
        return ANY


def _power(node: Op, a: Interval, b: Interval) -> Rule:
    exponent = b.lo if b.width == 0 else None
    if exponent is not None and exponent % 1 == 0 and 0 <= exponent <= 64:
        n = int(exponent)
        ends = [end**n if n else 1 for end in (a.lo, a.hi, a.clip(0))]
        span = Interval.around(*ends) if node.ty.is_integer else Interval.around(*ends) * _SLACK
        return Rule(span, (times(n, a.magnitude ** (n - 1)) if n else 0, INF))
    if node.ty.is_integer:
        small = a.finite and a.lo >= 1 and b.within(Interval(0, 64))
        return Rule(Interval(a.lo**b.lo, a.hi**b.hi) if small else ANY)
    if a.lo < 0:
        return Rule(ANY)
    if max(a.magnitude, b.magnitude) > 10**300 or (a.lo < Fraction(1, 10**300) and b.lo <= 0):
        return Rule(NON_NEGATIVE)
    span = (_library(math.pow, a, b) + Interval(Fraction(-1, 10**300), Fraction(1, 10**300))).meet(NON_NEGATIVE)
    return Rule(span, (times(times(b.magnitude, span.hi), inverse(a.lo)), INF))


def _square_root(node: Op, a: Interval) -> Rule:
    span = _library(math.sqrt, a.clipped(NON_NEGATIVE))
    span = span if a.hi < 10**300 else Interval(span.lo, INF)
    return Rule(span, (inverse(2 * span.lo),))


def _tangent(node: Op, a: Interval) -> Rule:
    if not a.within(Interval(Fraction(-157, 100), Fraction(157, 100))):
        return Rule(ANY)
    span = _library(math.tan, a)
    return Rule(span, (1 + span.magnitude**2,))


def _arc(node: Op, a: Interval) -> Rule:
    inside = a.clipped(UNIT)
    span = _library(math.asin if node.op == "arcsin" else math.acos, inside)
    flattest = _library(math.sqrt, Interval.around(1 - inside.magnitude**2)).lo
    return Rule(span, (inverse(flattest),))


def _round(node: Op, a: Interval, digits: Interval) -> Rule:
    if digits.width or digits.hi > 18 or not node.args[0].ty.is_float or a.magnitude > 10**280:
        return Rule(ANY)
    unit = Fraction(1, 10 ** int(digits.lo))
    span = Interval(math.floor(a.lo / unit) * unit, math.ceil(a.hi / unit) * unit)
    return Rule(span * _SLACK if digits.lo else span, (1, 0), unit)


def _cast(node: Op, a: Interval) -> Rule:
    source, target = node.args[0].ty, node.ty
    if source.is_fixed and target.is_integer:
        fits = a.within(Interval(0 if target.is_unsigned else -(2**62), 2**62))
        return Rule(Interval(math.floor(a.lo), math.ceil(a.hi)) if fits else ANY, (1,), 2)
    if source.is_float and target.is_integer:  # It saturates.
        limits = Interval(0, 2**64 - 1) if target.is_unsigned else Interval(-(2**63), 2**63 - 1)
        return Rule(_truncated(a.clipped(limits) if a.finite else a), (1,), 1)
    if source.is_integer and target.is_unsigned and a.lo < 0:
        return Rule(NON_NEGATIVE)
    return Rule(a, (1,))


def _bits(node: Op, a: Interval, b: Interval) -> Rule:
    if node.op == "&" and max(a.lo, b.lo) >= 0:
        return Rule(Interval(0, min(operand.hi for operand in (a, b) if operand.lo >= 0)))
    top = max(a.hi, b.hi)
    return Rule(Interval(0, 2 ** int(top).bit_length() - 1) if min(a.lo, b.lo) >= 0 and finite(top) else ANY)


def _shift(node: Op, a: Interval, b: Interval) -> Rule:
    if not node.ty.is_unsigned or not b.within(Interval(0, 63)):
        return Rule(ANY)
    factor = Interval(2**b.lo, 2**b.hi)
    if node.op == "<<":
        return Rule(a * factor, (factor.hi, INF))
    return Rule(_truncated(a * Interval(inverse(factor.hi), inverse(factor.lo))), (inverse(factor.lo), INF), 1)


def _compare(node: Op, a: Interval, b: Interval) -> Rule:
    if any(map(may_be_absent, node.args)):  # Two absent values are equal, whatever their ranges.
        return Rule(TRUTH)
    signs = [
        sign for sign, can in (("<", a.lo < b.hi), ("=", a.lo <= b.hi and b.lo <= a.hi), (">", a.hi > b.lo)) if can
    ]
    outcomes = [int(sign in {"==": "=", "!=": "<>"}.get(node.op, node.op)) for sign in signs]
    return Rule(Interval.around(*outcomes))


def _least(node: Op, a: Interval, b: Interval) -> Rule:
    return Rule(Interval(min(a.lo, b.lo), min(a.hi, b.hi)), (1, 1))


def _greatest(node: Op, a: Interval, b: Interval) -> Rule:
    return Rule(Interval(max(a.lo, b.lo), max(a.hi, b.hi)), (1, 1))


RULES: dict[str, Callable[..., Rule]] = {
    "+": lambda node, a, b: Rule(a + b, (1, 1)),
    "-": lambda node, a, b: Rule(a + -b, (1, 1)),
    "*": _multiply,
    "/": _divide,
    "%": _remainder,
    "**": _power,
    "neg": lambda node, a: Rule(-a, (1,)),
    "abs": lambda node, a: Rule(Interval(a.clearance, a.magnitude, not a.has_zero), (1,)),
    "min": _least,
    "max": _greatest,
    "clamp": lambda node, a, lo, hi: Rule(_least(node, _greatest(node, a, lo).range, hi).range, (1, 1, 1)),
    "sqrt": _square_root,
    "sin": lambda node, a: Rule(UNIT, (1,)),
    "cos": lambda node, a: Rule(UNIT, (1,)),
    "tan": _tangent,
    "arcsin": _arc,
    "arccos": _arc,
    "arctan": lambda node, a: Rule(_library(math.atan, a), (1,)),
    "round": _round,
    "cast": _cast,
    **dict.fromkeys(("&", "|", "^"), _bits),
    **dict.fromkeys(("<<", ">>"), _shift),
    "bitnot": lambda node, a: Rule(-a + Interval.around(2**64 - 1 if node.ty.is_unsigned else -1), (1,)),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _compare),
    "not": lambda node, a: Rule(Interval(1 - a.hi, 1 - a.lo)),
    "&&": _least,
    "||": _greatest,
    "matches": lambda node, *_: Rule(TRUTH),
    "at": lambda node, *_: Rule(Interval(0, 255)),
    "format": lambda node, *_: Rule(ANY),
    "laplace": lambda node, *_: Rule(ANY),
}
