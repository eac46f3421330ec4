"""Lets a periodic stream that holds a running total aggregate for itself, so that its tree is over periods.

This is the same value, because a total changes only when its stream ticks.

    output total := x.aggregate(over_discrete: all, using: sum)
    output hourly @1h := total.hold(or: 0)     becomes     x.aggregate(over_discrete: all, using: sum)
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import UINT, Events, Pacing, Periodic
from rtlola_dp.normalising.helpers import Helpers, map_clauses

_MAX_DEPTH = 6


def periodic_totals(spec: Spec) -> Spec:
    if not any(ir.is_total(read) for stream in spec.outputs for read in stream.reads):
        return spec
    helpers = Helpers(spec)

    def change(expr: Expr, pacing: Pacing) -> Expr:
        return ir.rewrite(expr, lambda node: _resampled(node, helpers)) if isinstance(pacing, Periodic) else expr

    return helpers.finished([map_clauses(stream, change) for stream in spec.outputs])


def _resampled(node: Expr, helpers: Helpers) -> Expr:
    read, default = ir.without_default(node)
    if not isinstance(read, Access) or read.how != ir.Hold() or default is None:
        return node
    held = helpers.spec[read.stream]
    if not isinstance(held, Output) or not isinstance(held.pacing, Events) or held.close or len(held.clauses) > 1:
        return node
    clause = held.clauses[0]
    value = _at_any_time(clause.value, held, helpers.spec, _MAX_DEPTH)
    if value is None or not any(map(ir.is_total, ir.accesses(value))):
        return node
    value = ir.substitute(value, dict(zip(held.params, read.args, strict=True)))
    if _before_any_value(value) == default:
        return value
    ticks = helpers.part(held, "ticks", Clock.of(held), build.TRUE, clause.when)
    count = Access(UINT, ticks.stream, ir.Window("count", None, discrete=True), read.args)
    return build.choose(build.op(">", count, 0), value, default)


def _before_any_value(value: Expr) -> Expr | None:
    match value:
        case Access(ty, _, ir.Window("sum" | "count", None)):
            return build.zero(ty)
        case Op(_, "default", (Access(how=ir.Window(_, None)), default)):
            return default
        case Op(_, "+", (start, rest)) if build.is_worth(_before_any_value(rest), 0):
            return start
    return None


def _at_any_time(expr: Expr, stream: Output, spec: Spec, depth: int) -> Expr | None:
    """`expr` in a form that gives, at any later time, the value that it had at the last tick of `stream`."""
    if isinstance(expr, Const | ir.Param):
        return expr
    if isinstance(expr, Op):
        args = [_at_any_time(arg, stream, spec, depth) for arg in expr.args]
        return None if None in args else replace(expr, args=tuple(filter(None, args)))
    target = spec[expr.stream]
    if Clock.of(target) != Clock.of(stream) or expr.args != stream.params:
        return None
    when = stream.clauses[0].when
    if ir.is_total(expr):
        return expr if when is None or (isinstance(target, Output) and _silent_unless(target, when)) else None
    if expr.how != ir.Sync() or not isinstance(target, Output) or [c.when for c in target.clauses] != [when]:
        return None
    if all(read.stream == target.name for read in target.reads):  # A counter: it is public.
        return build.held(expr)
    return _at_any_time(target.clauses[0].value, stream, spec, depth - 1) if depth else None


def _silent_unless(term: Output, condition: Expr) -> bool:
    match term.clauses:
        case (clause,):
            value = clause.value
            guarded = isinstance(value, Op) and value.op == "if" and value.args[::2] == (condition, build.zero(term.ty))
            return clause.when == condition or (guarded and term.role.endswith("term1"))
    return False
