"""The rule of each window operation."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis.arithmetic import rounded
from rtlola_dp.analysis.bounds import NEVER, UNBOUNDED, Bound, Diff, Shift, anything, type_range
from rtlola_dp.analysis.intervals import ANY, NON_NEGATIVE, TRUTH, ZERO, Interval, Number, nearest_float, times
from rtlola_dp.analysis.operators import LIBRARY_ERROR
from rtlola_dp.language.expressions import Window
from rtlola_dp.language.types import Type

#: The interpreter integrates in 28-digit decimals, which panic on overflow.
_INTEGRAL_LIMIT = 10**20


def window_bound(
    window: Window, ty: Type, target: Bound, *, reach: Number, size: Number, shift: Shift | None, machine: bool
) -> Bound:
    """One value is in `reach` releases, one release holds `size` values, and `shift` names that map of instants."""
    using, shifting = window.using, window.discrete and bool(target.gaps)
    # When a value comes or goes, a discrete window also pushes an older one out, until it has passed through.
    changes = target.changes.moved(reach + 1) if shifting else target.changes.moved(reach, shift)
    gaps = changes if target.gaps and using not in ("count", "sum", "exists", "forall") or shifting else NEVER
    span, diff, step, safe = _RULES.get(using, _statistic)(window, ty, target, size)
    if window.discrete and window.exactly and target.gaps:
        gaps = changes
    diff = UNBOUNDED if shifting else diff.repeated(reach)
    if machine and ty.is_integer and not span.within(type_range(ty, machine)):
        span, diff = type_range(ty, machine), UNBOUNDED
    result = Bound(span, changes, diff, gaps, target.pins, why=target.why or ("" if reach < 2**64 else _FOREVER))
    if using == "count" and not target.gaps:
        return Bound(span if not machine else span.meet(type_range(ty, machine)))
    if changes and (machine or ty.is_integer):
        result = replace(result, diff=rounded(diff, result, step, ty.is_integer))
    if not ty.is_number and using not in ("exists", "forall"):
        return anything(ty, machine).lost(f"`{using}` over {ty} values can crash the interpreter")
    if safe or not machine:
        return result.tightened()
    return replace(result, range=_computed(using, ty, span)).lost(f"the interpreter's `{using}` is not exact here")


def _computed(using: str, ty: Type, span: Interval) -> Interval:
    """The range of what is not exact. A float sum keeps its sign, and rounding at most doubles a term in its bucket,
    and a bucket in its window.
    """
    if ty.is_float and (using == "sum" or (using == "avg" and span.magnitude < 2**900)):
        widest = span * Interval(0, 4)
        return Interval(nearest_float(widest.lo), nearest_float(widest.hi))
    return type_range(ty, machine=True)


_FOREVER = "one value counts for all time"

#: The range, the change of one release, the rounding on top of that, and whether window_aggregations.rs computes
#: it within that rounding and cannot panic.
_Rule = tuple[Interval, Diff, Number, bool]


def _count(window: Window, ty: Type, target: Bound, size: Number) -> _Rule:
    return Interval(0, size), Diff(target.gaps.count, target.gaps.count), 0, True


def _total_fits(ty: Type, span: Interval, size: Number) -> bool:
    """Rounding errors of a float sum grow with its length, so only integer sums that cannot wrap are exact."""
    return ty.is_integer and (span * Interval(0, size)).within(type_range(ty, machine=True))


def _sum(window: Window, ty: Type, target: Bound, size: Number) -> _Rule:
    moved = (target.dense() if target.gaps else target).diff.total
    return target.range * Interval(0, size), Diff(moved, moved), 0, ty.is_integer


def _average(window: Window, ty: Type, target: Bound, size: Number) -> _Rule:
    """The count is at least 1, and public unless the timing is not."""
    return (
        target.range,
        UNBOUNDED if target.gaps else target.diff,
        int(ty.is_integer),
        _total_fits(ty, target.range, size),
    )


def _selection(window: Window, ty: Type, target: Bound, size: Number) -> _Rule:
    """`min`, `max` and `last` return one of the values, so they move no further than the furthest of those."""
    return target.range, UNBOUNDED if target.gaps else target.diff, 0, True


def _percentile(window: Window, ty: Type, target: Bound, size: Number) -> _Rule:
    """A selection, or the mean of two. The interpreter reads out of bounds for the percentiles 0 and 100."""
    safe = 0 < window.percentile < 100 and target.range.magnitude < 2**62 and not ty.is_fixed
    step = 1 if ty.is_integer else times(target.range.magnitude + 1, LIBRARY_ERROR)
    return target.range, UNBOUNDED if target.gaps else target.diff, step, safe


def _quantifier(window: Window, ty: Type, target: Bound, size: Number) -> _Rule:
    return TRUTH, UNBOUNDED, 0, True


def _integral(window: Window, ty: Type, target: Bound, size: Number) -> _Rule:
    """Trapezoids give a value half the time between its neighbours.

    The interpreter counts each fraction of a second ten times, so that time can be up to ten times the window.
    """
    if window.discrete or window.length is None:
        return ANY, UNBOUNDED, 0, False
    length = window.length
    span = target.range.hull(ZERO) * Interval(0, 10 * length)
    error = times(span.magnitude + 1, LIBRARY_ERROR)
    moved = times(target.diff.total, min(10 * length, length + 18) * Fraction(1, 2))
    safe = max(span.magnitude, target.range.magnitude) < _INTEGRAL_LIMIT
    return span + Interval(-error, error), UNBOUNDED if target.gaps else Diff(moved, moved), times(2, error), safe


def _statistic(window: Window, ty: Type, target: Bound, size: Number) -> _Rule:
    """The interpreter's variances can overflow. `split_aggregates` restates them as averages, which have a rule."""
    return ANY if window.using == "cov" else NON_NEGATIVE, UNBOUNDED, 0, False


_RULES = {
    "count": _count,
    "sum": _sum,
    "avg": _average,
    **dict.fromkeys(("min", "max", "last"), _selection),
    "pctl": _percentile,
    **dict.fromkeys(("exists", "forall"), _quantifier),
    "integral": _integral,
    **dict.fromkeys(("var", "sd", "cov"), _statistic),
}
AGGREGATES_WITH_RULES = frozenset(_RULES)
