"""Guards that keep one operator from crashing the interpreter. A guard is added only where ranges cannot rule that out.

It changes no value on which the operator worked, with three exceptions. A division by zero gives 0, not an infinity.
A float operand is cut at `HUGE`. An unsigned difference is computed in `Int64`, and stops at zero.

    a / b       if b == 0 then 0 else a / b
    sqrt(a)     sqrt(max(a, 0.0))
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from rtlola_dp.analysis.crashes import FIXED_LIMIT, is_safe, shows_sign_of_zero
from rtlola_dp.analysis.intervals import INF, Interval, Number
from rtlola_dp.analysis.operators import RULES
from rtlola_dp.analysis.scope import Scope
from rtlola_dp.language import build
from rtlola_dp.language.expressions import Const, Expr, Op, map_args
from rtlola_dp.language.types import FLOAT, INT

#: Floats that may be infinite are cut here. The product of two such numbers is still finite.
HUGE = 2**500

_RING = ("+", "-", "*")


def guarded(expr: Expr, scope: Scope, finish: Callable[[Expr, Scope], Expr] = lambda expr, _: expr) -> Expr:
    """`expr` with every operator guarded, and `finish` applied to every node, children first."""
    scope = scope.around(expr)

    def inner(node: Expr, where: Scope = scope) -> Expr:
        return guarded(node, where, finish)

    if isinstance(expr, Op) and expr.op in ("if", "&&", "||"):
        test = inner(expr.args[0])
        truths = {"if": (True, False), "&&": (True,), "||": (False,)}[expr.op]
        branches = (inner(arg, scope.branch(test, truth)) for arg, truth in zip(expr.args[1:], truths, strict=True))
        return finish(Op(expr.ty, expr.op, (test, *branches)), scope)
    if isinstance(expr, Op) and expr.ty.is_unsigned and expr.op in _RING:
        return _unsigned(expr, scope, finish)
    node = map_args(expr, inner)
    return finish(_guard(node, scope) if isinstance(node, Op) and node.op in RULES else node, scope)


def guard_filter(when: Expr | None, wanted: list[bool], guard: Callable[[Expr], Expr]) -> Expr | None:
    """Guards the `wanted` conjuncts, each on its own: the frontend needs equal conditions to stay equal."""
    remaining = iter(wanted)

    def each(part: Expr) -> Expr:
        if isinstance(part, Op) and part.op == "&&":
            return map_args(part, each)
        return guard(part) if next(remaining) else part

    return None if when is None else each(when)


def within(expr: Expr, scope: Scope, low: Number, high: Number) -> Expr:
    """`expr`, cut to `low` and `high` at each end that it could pass."""
    span = scope.bound(expr).range
    if span.lo < low and span.hi > high:
        return build.op("clamp", expr, low, high)
    if expr.ty.is_fixed and not span.within(Interval(low, high)):  # The interpreter has no `min` and `max` for these.
        return build.op("clamp", expr, max(low, -FIXED_LIMIT), min(high, FIXED_LIMIT))
    return build.op("max", expr, low) if span.lo < low else build.op("min", expr, high) if span.hi > high else expr


def signed(expr: Expr, leaf: Callable[[Expr], Expr] = lambda expr: build.cast(expr, INT)) -> Expr:
    """A sum or product of unsigned numbers, computed in `Int64`."""
    if isinstance(expr, Op) and expr.op in _RING:
        return Op(INT, expr.op, tuple(signed(arg, leaf) for arg in expr.args))
    return replace(expr, ty=INT) if isinstance(expr, Const) and int(expr.value) < 2**63 else leaf(expr)


def _unsigned(expr: Op, scope: Scope, finish: Callable[[Expr, Scope], Expr]) -> Expr:
    """An unsigned difference below zero would wrap to 2^64. Only the whole sum stops at zero: `a - b + c` is exact."""
    wraps = False

    def rebuilt(node: Expr) -> Expr:
        nonlocal wraps
        if not isinstance(node, Op) or node.op not in _RING:
            return guarded(node, scope, finish)
        left, right = map(rebuilt, node.args)
        # A raw version must be safe by its ranges alone, because that is what its analysis can check.
        raw = scope.bound(left).changes or scope.bound(right).changes
        ordered = not raw and any(build.op(name, *pair) in scope.known for name, pair in _orders(left, right))
        wraps |= node.op == "-" and not ordered and scope.bound(left).range.lo < scope.bound(right).range.hi
        return Op(node.ty, node.op, (left, right))

    def finished(node: Expr) -> Expr:
        ring = isinstance(node, Op) and (node.op in _RING or node.op == "cast" and node.ty == INT and wraps)
        return (
            finish(map_args(node, finished) if isinstance(node, Op) and node.op in _RING else node, scope)
            if ring
            else node
        )

    chain = rebuilt(expr)
    if not wraps:
        return finished(chain)
    return build.cast(within(finished(signed(chain)), scope, 0, INF), expr.ty)


def _orders(left: Expr, right: Expr) -> list[tuple[str, tuple[Expr, Expr]]]:
    return [(">", (left, right)), (">=", (left, right)), ("<", (right, left)), ("<=", (right, left))]


def _guard(node: Op, scope: Scope) -> Expr:
    if node.op in _RING and node.ty.is_integer or not node.ty.is_number:
        return node
    if is_safe(node, *(scope.bound(arg).range for arg in node.args)):
        return node
    first, *rest = node.args
    if node.ty.is_fixed or first.ty.is_fixed:
        return _fixed(node, scope)
    if node.op in ("/", "%"):
        floor = -(2**63) + 1 if node.ty.is_integer and scope.bound(rest[0]).range.lo < 0 else -INF
        first = within(first, scope, *((-HUGE, HUGE) if node.ty.is_float else (floor, INF)))
        quotient = Op(node.ty, node.op, (first, rest[0]))
        if not scope.bound(rest[0]).range.has_zero:
            return quotient
        return build.choose(build.op("==", rest[0], 0), build.zero(node.ty), quotient)
    if node.op in (*_RING, "sin", "cos", "tan"):
        return _with_args(node, lambda arg: within(arg, scope, -HUGE, HUGE) if node.ty.is_float else arg)
    if node.op == "**":
        return _power(node, scope)
    if node.op in ("sqrt", "arcsin", "arccos"):
        return Op(node.ty, node.op, (within(first, scope, *((0, INF) if node.op == "sqrt" else (-1, 1))),))
    return node


def _power(node: Op, scope: Scope) -> Expr:
    """A negative base is cut at 0 unless the exponent is whole. Where that shows only at run time, the sign is taken
    off the base and put on the result, so that ranges alone prove the power safe.
    """
    base, exponent = node.args
    span = scope.bound(exponent).range

    def raised(value: Expr) -> Expr:
        signless = not shows_sign_of_zero(node, scope.bound(value).range, span)
        return Op(node.ty, "**", (value if signless else build.op("+", value, 0), exponent))

    if scope.bound(base).range.lo >= 0 or (span.width == 0 and span.lo % 1 == 0):
        return raised(base)
    if span.finite and math.ceil(span.lo) > span.hi:
        return raised(within(base, scope, 0, INF))
    finite = within(exponent, scope, -HUGE, HUGE)
    whole = build.op("==", build.op("%", finite, 1), 0)
    odd = build.op("==", build.op("abs", build.op("%", finite, 2)), 1)
    size = raised(build.choose(whole, build.op("abs", base), build.op("max", base, 0)))
    return build.choose(build.op("&&", odd, build.op("<", base, 0)), build.op("neg", size), size)


def _fixed(node: Op, scope: Scope) -> Expr:
    """Fixed-point numbers panic on overflow. A product or quotient that might is computed in floats, and then cut."""
    first, half = node.args[0], FIXED_LIMIT // 4
    if node.op == "cast" and node.ty.is_integer:
        fitting = within(first, scope, 0 if node.ty.is_unsigned else -(2**62), 2**62)
        return build.cast(Op(INT, "cast", (fitting,)), node.ty)
    if node.op == "cast" and first.ty.kind != node.ty.kind:  # The interpreter has only those through floats.
        return build.cast(within(first if first.ty.is_float else build.cast(first, FLOAT), scope, -half, half), node.ty)
    node = _with_args(node, lambda arg: within(arg, scope, -half, half))
    if is_safe(node, *(scope.bound(arg).range for arg in node.args)) or node.op not in ("*", "/", "%", "sqrt"):
        return node
    if node.op == "%":
        return build.choose(build.op("==", node.args[1], 0), build.zero(node.ty), node)
    in_floats = _guard(Op(FLOAT, node.op, tuple(build.cast(arg, FLOAT) for arg in node.args)), scope)
    return build.cast(within(in_floats, scope, -half, half), node.ty)


def _with_args(node: Op, change: Callable[[Expr], Expr]) -> Op:
    return Op(node.ty, node.op, tuple(map(change, node.args)))
