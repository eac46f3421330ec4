"""The aggregates that cannot crash, each with its range and with how far a change of its values moves it.

The source is the interpreter's `window_aggregations.rs` and `instance_aggregations.rs`. Variances are computed in
decimals, which panic on overflow, and are not on the list.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from rtlola_dp.checker.bounds import Bound, defaulted, unknown
from rtlola_dp.checker.operators import Rule, rounding, widened, wrapped
from rtlola_dp.checker.spans import INF, ZERO, Number, Span, anything, is_fixed, is_number, times
from rtlola_dp.language.expressions import Instances, Window

#: No run has this many events.
MOST_VALUES = 2**62
_ONE = Span(1, 1, True)


def neutral(using: str, kind: str) -> Span | None:
    """A value that leaves the aggregate as it is. There is no such decimal: a zero can lengthen a sum's digits."""
    if is_fixed(kind):
        return None
    return _ONE if using == "forall" else ZERO if using in ("count", "sum", "exists") else None


def counted(source: Bound, discrete: bool) -> Bound:
    """A count is a sum of ones."""
    ones = replace(source, span=_ONE, peak=0, wraps=False).capped()
    return ones if discrete else defaulted(replace(ones, optional=True), Bound(ZERO))


def rule(how: Window | Instances, kind: str, span: Span | None, size: int, gaps: bool) -> Rule | None:
    """For up to `size` values in `span`. With `gaps`, the runs do not have equally many. None if it can crash."""
    using, span, integer = how.using, span or ZERO, kind in ("Int", "UInt")
    if using in ("exists", "forall"):
        return Rule(anything("Bool"), [1], extreme=True)
    slopes = None if gaps else [1]
    if using in ("min", "max", "last") and is_number(kind):
        return Rule(span._replace(nonzero=False), slopes, extreme=True)
    if using == "integral" and isinstance(how, Window) and how.length and not how.discrete:
        return _integral(how.length, kind, span, gaps)
    # A percentile reads one place past its rank, and a half-way one adds two values.
    ranked = using == "pctl" and isinstance(how, Window) and 0 < how.percentile < 100
    if not (using in ("count", "sum", "avg") or ranked) or not is_number(kind):
        return None
    size = 2 if ranked else size
    if integer:
        total = wrapped(Rule(Span(min(span.lo, 0) * size, max(span.hi, 0) * size, True), [1], ring=True), kind)
        if using in ("count", "sum"):
            return total
        mean = Rule(span._replace(nonzero=False), slopes, 1, strict=True, extreme=True)
        return Rule(anything(kind)) if total.wraps else mean
    # A sum over instances is kept up by adding and subtracting, in the order of a hash table.
    if span.magnitude > (2**900 if kind == "Float" else Fraction(2**94, size)):
        return None
    if isinstance(how, Instances):
        return Rule(anything(kind), signed=True)
    # Each addition is off by at most half a unit in the last place, and by no more than its smaller operand.
    unit = Fraction(1, 10**27) if is_fixed(kind) else Fraction(1, 2**52)
    error = times(span.magnitude + is_fixed(kind), min(size * unit, Fraction(2)))
    if using == "sum":
        lo, hi, error = times(min(span.lo, 0), size), times(max(span.hi, 0), size), error * size
        return Rule(widened(Span(lo, hi), error, kind), [1], 2 * error)
    mean_span = widened(span, error, kind)
    return Rule(mean_span, slopes, 2 * error + rounding(mean_span) * (kind == "Float"), extreme=True)


def _integral(length: Fraction, kind: str, span: Span, gaps: bool) -> Rule | None:
    """Trapezoids weigh a value by half the time between its neighbours.

    The interpreter counts a fraction of a second ten times, which adds less than 9 seconds to each of the two steps.
    """
    longest = 10 * length
    if times(span.magnitude, max(longest, Fraction(1))) > 10**27 or not (kind == "Float" or is_fixed(kind)):
        return None
    area = Span(times(min(span.lo, 0), longest), times(max(span.hi, 0), longest))
    error = (Fraction(area.magnitude) + 1) / 2**41
    return Rule(widened(area, error, kind), None if gaps else [min(longest, length + 18) / 2], 2 * error)


def applied(found: Rule, seen: Bound, reach: int, at_once: float) -> Bound:
    """`seen` has the ticks of the aggregate and the moves of its values, of which each is in `reach` results."""
    if found.signed and seen.differs:
        return unknown(found.span, seen.optional)
    seen = seen if found.ring else seen.unwrapped()
    peak: Number = INF
    total: Number = INF
    if found.slopes is not None and seen.differs:
        # Whole numbers that move by less than one more than a whole number move by no more than it.
        jump = 0 if found.strict else found.jump
        moved = seen.peak if found.extreme else min(seen.total, times(seen.peak, at_once))
        peak = times(moved, found.slopes[0]) + jump
        total = times(seen.total, times(found.slopes[0], reach)) + times(seen.changes.count, jump)
    return replace(seen, span=found.span, peak=peak, total=total, wraps=seen.wraps or found.wraps)
