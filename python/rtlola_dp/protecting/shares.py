"""Finds the range of a quotient whose dividend is a part of its divisor, which intervals alone cannot see.

Both are read as sums of aggregates, and each aggregate as a term under conditions. A part has the terms of its whole
under more conditions. A mean is the same with a whole that counts.

    yes.aggregate(over: 1h, using: count) / asked.aggregate(over: 1h, using: count)       0 to 1
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.intervals import NON_NEGATIVE, ZERO, Interval
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Window
from rtlola_dp.language.spec import Output
from rtlola_dp.language.types import implies

_MAX_DEPTH, _MAX_ADDENDS = 12, 16


class _Addend(NamedTuple):
    """A positive `factor` times an `expr` that stands in `owner`."""

    factor: Fraction
    expr: Expr
    owner: Output


class _Term(NamedTuple):
    """What an aggregate takes in: `value` where all the `conditions` hold, and else nothing. None stands for 1."""

    value: Expr | None
    span: Interval
    conditions: frozenset[Expr]


def share_range(part: Expr, whole: Expr, owner: Output, facts: Facts) -> Interval | None:
    """`facts` has the range of each stream that the two read."""
    parts, wholes = (_addends(expr, owner, facts, _MAX_DEPTH) for expr in (part, whole))
    if any(_span(addend.expr, addend.owner, facts).lo < 0 for addend in wholes):
        return None
    found, alone = [], len(parts) == len(wholes) == 1
    for one in parts:
        pairs = ((other, _ratio(one, other, facts)) for other in wholes)
        other, ratio = next(((other, ratio) for other, ratio in pairs if ratio), (one, None))
        if ratio is None:
            return None
        wholes.remove(other)
        found.append(ratio * Interval.around(one.factor / other.factor))
    ends = [end for ratio in found for end in (ratio.lo, ratio.hi)]
    return Interval.around(*ends) if alone else Interval.around(0, *ends)


def is_positive_integral(read: Access, facts: Facts) -> bool:
    """The analysis allows for rounding, and so lets any integral reach just below 0."""
    return getattr(read.how, "using", "") == "integral" and facts.bounds[read.stream].range.lo >= 0


def _span(expr: Expr, owner: Output, facts: Facts) -> Interval:
    if isinstance(expr, Access) and is_positive_integral(expr, facts):
        return NON_NEGATIVE
    return Facts.scope(facts, owner, owner.pacing).bound(expr).range


def _addends(expr: Expr, owner: Output, facts: Facts, depth: int) -> list[_Addend]:
    def inner(arg: Expr, factor: Fraction = Fraction(1), where: Output = owner) -> list[_Addend]:
        return [one._replace(factor=one.factor * factor) for one in _addends(arg, where, facts, depth - 1)]

    match expr if depth else None:
        case Op(_, "cast", (arg,)) if _keeps_value(expr):
            return inner(arg)
        case Op(_, "*", (Const(_, by), arg) | (arg, Const(_, by))) if Fraction(by) > 0:
            return inner(arg, Fraction(by))
        case Op(ty, "/", (arg, Const(_, by))) if ty.is_float and Fraction(by) > 0:
            return inner(arg, 1 / Fraction(by))
        case Op(_, "+", (left, right)) if len(both := inner(left) + inner(right)) <= _MAX_ADDENDS:
            return both
        case Access(_, name, ir.Sync(), args) if defined := _definition(facts.streams[name], args):
            return inner(defined.clauses[0].value, where=defined)
    return [_Addend(Fraction(1), expr, owner)]


def _keeps_value(cast: Expr) -> bool:
    assert isinstance(cast, Op)
    return cast.args[0].ty.is_integer and (cast.ty.is_float or cast.ty.is_unsigned <= cast.args[0].ty.is_unsigned)


def _definition(stream: object, args: tuple[Expr, ...]) -> Output | None:
    """The stream as the instance `args` evaluates it, if it has one clause."""
    if not isinstance(stream, Output) or len(stream.clauses) > 1:
        return None
    return stream.mapped(lambda expr: ir.substitute(expr, dict(zip(stream.params, args, strict=True))))


def _ratio(part: _Addend, whole: _Addend, facts: Facts) -> Interval | None:
    """The range of the one over the other, without their factors."""
    a, b = part.expr, whole.expr
    if isinstance(b, Op) and b.op == "max":  # A divisor that is kept from 0 is only larger.
        for kept, *more in (_addends(arg, whole.owner, facts, _MAX_DEPTH) for arg in b.args):
            if not more and _span(kept.expr, kept.owner, facts).lo >= 0 and (ratio := _ratio(part, kept, facts)):
                return ratio.hull(ZERO) * Interval.around(1 / kept.factor)
        return None
    # A window starts with its stream's instance, so a whole must have lived as long as its part.
    same_life = _life(part.owner) == _life(whole.owner)
    if a == b and same_life and not isinstance(a, Const):
        return Interval(1, 1)
    if not (isinstance(a, Access) and isinstance(b, Access) and (same_life or not any(_life(whole.owner)))):
        return None
    if not (isinstance(a.how, Window) and isinstance(b.how, Window)):
        return None
    if replace(a.how, using="") != replace(b.how, using="") or a.how.exactly:
        return None
    timed = a.how.using == b.how.using == "integral"
    if not timed and not {a.how.using, b.how.using} <= {"sum", "count"}:
        return None
    first, second = facts.streams[a.stream], facts.streams[b.stream]
    if not implies(first.pacing, second.pacing):
        return None
    if any(_life(second)) and (_life(first), a.args) != (_life(second), b.args):
        return None
    filters = [[c.when for c in s.clauses] if isinstance(s, Output) else [None] for s in (first, second)]
    in_step = first.pacing == second.pacing and filters[0] == filters[1] and _life(first) == _life(second)
    if (timed or (a.how.discrete and a.how.length)) and not (in_step and a.args == b.args):
        return None
    one, other = _term(a, facts), _term(b, facts)
    if one is None or other is None or not other.conditions <= one.conditions or other.span.lo < 0:
        return None
    if one.value is not None and one.value == other.value and other.span.width:
        return Interval(0, 1)
    if other.span.width or not other.span.lo:
        return None
    ratio = one.span * Interval.around(1 / Fraction(other.span.lo))
    same = in_step and same_life and one.conditions == other.conditions and not any(_life(part.owner))
    return ratio if same else ratio.hull(ZERO)


def _life(stream: object) -> tuple[object, object]:
    return (stream.spawn, stream.close) if isinstance(stream, Output) else (None, None)


def _term(read: Access, facts: Facts) -> _Term | None:
    assert isinstance(read.how, Window)
    stream, conditions = facts.streams[read.stream], set[Expr]()
    if isinstance(stream, Output) and len(stream.clauses) > 1:
        return None
    value: Expr = replace(build.read(stream), args=read.args)
    span = facts.bounds[read.stream].range
    for _ in range(_MAX_DEPTH):
        match value:
            case Access(_, name, ir.Sync(), args) if defined := _definition(facts.streams[name], args):
                conditions.update(ir.conjuncts(defined.clauses[0].when))
                value = defined.clauses[0].value
            case Op(_, "if", (test, then, Const(_, 0))) if read.how.using != "count":
                conditions.update(ir.conjuncts(test))
                value = then
            case Op(_, "cast", (arg,)) if _keeps_value(value):
                value = arg
            case _:
                break
        if read.how.using == "count":
            break
    if read.how.using == "count":
        return _Term(None, Interval(1, 1), frozenset(conditions))
    if isinstance(value, Const):
        span = Interval.around(Fraction(value.value))
    # Only the values of this very tick are the same in every stream that reads them.
    now = ir.reads_only_now
    return _Term(value if now(value) else None, span, frozenset(conditions)) if all(map(now, conditions)) else None
