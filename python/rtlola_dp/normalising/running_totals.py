"""Restates cycles that only add up as aggregations over all values, which have a mechanism of their own.

A stream qualifies if, on every branch, it is its previous value plus a term that does not depend on it. A running
mean qualifies if it is the same rational function as `(previous * (n - 1) + term) / n` for a counter `n`.

    output total := if x > 0 then total.last(or: 5) + x else total.last(or: 5)
    output total := 5 + dp_total_term.aggregate(over_discrete: all, using: sum)
"""

from __future__ import annotations

import operator
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import Clause, Output, Spec
from rtlola_dp.normalising.helpers import Helpers

_MAX_CYCLE = 8
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def running_totals(spec: Spec) -> Spec:
    dependencies, helpers = Dependencies(spec), Helpers(spec)
    restated: dict[str, Output] = {}
    for names, cyclic in dependencies.components:
        if cyclic and dependencies.private(names[0]) and len(names) <= _MAX_CYCLE:
            cycle = {name: spec.output(name) for name in names}
            found = next(filter(None, (_restate(stream, cycle, helpers) for stream in cycle.values())), None)
            restated.update({found.name: found} if found else {})
    return helpers.finished([restated.get(stream.name, stream) for stream in spec.outputs]) if restated else spec


def _restate(stream: Output, cycle: dict[str, Output], helpers: Helpers) -> Output | None:
    clause = stream.clauses[0]
    controls = [*stream.lifecycle, *ir.conjuncts(clause.when)]
    if len(stream.clauses) > 1 or not stream.ty.is_number or stream.close or any(_reads(e, cycle) for e in controls):
        return None
    value = _inlined(clause.value, stream, cycle, len(cycle))
    earlier = {node for node in ir.walk(value) if ir.without_default(node)[0] == _previous(stream) != node}
    if len(earlier) != 1 or not isinstance(start := ir.without_default(previous := earlier.pop())[1], Const):
        return None
    term, using = _increment(value, previous), "sum"
    if term is None and stream.ty.is_float and clause.when is None:
        term, using = _averaged(value, previous, stream, helpers.spec), "avg"
    if term is None or _reads(term, cycle):
        return None
    if clause.when is not None and using == "sum" and not helpers.needs_filter(build.choose(clause.when, term, 0)):
        summed = helpers.part(stream, "term", Clock.of(stream), build.choose(clause.when, term, 0))
    elif (
        isinstance(term, Access)
        and clause.when is None
        and term == build.read(source := helpers.spec[term.stream])
        and Clock.of(source) == Clock.of(stream)
    ):
        summed = term
    else:
        summed = helpers.part(stream, "term", Clock.of(stream), term, clause.when)
    total: Expr = replace(summed, ty=stream.ty, how=ir.Window(using, None, discrete=True))
    total = build.default(total) if using == "avg" else build.op("+", start, total) if start.value else total
    return replace(stream, clauses=(Clause(clause.pacing, clause.when, total),))


def _previous(stream: Output) -> Access:
    return replace(build.read(stream), how=ir.Offset(1))


def _reads(expr: Expr, names: dict[str, Output]) -> bool:
    return any(read.stream in names for read in ir.accesses(expr))


def _inlined(expr: Expr, stream: Output, cycle: dict[str, Output], depth: int) -> Expr:
    """`expr` with the other streams of the cycle spelt out, where they tick exactly when `stream` does."""

    def spelt_out(node: Expr) -> Expr:
        other = cycle.get(node.stream) if isinstance(node, Access) else None
        if other is None or other is stream or node != build.read(other) or not depth:
            return node
        same = [(c.pacing, c.when) for c in other.clauses] == [(c.pacing, c.when) for c in stream.clauses]
        same = same and Clock.of(other) == Clock.of(stream)
        return _inlined(other.clauses[0].value, stream, cycle, depth - 1) if same else node

    return ir.rewrite(expr, spelt_out)


def _holds(expr: Expr, part: Expr) -> bool:
    return any(node == part for node in ir.walk(expr))


def _increment(expr: Expr, previous: Expr) -> Expr | None:
    """`expr - previous`, if that cancels."""
    if expr == previous:
        return build.zero(expr.ty)
    if isinstance(expr, Op) and expr.op == "if":
        first, second = (_increment(branch, previous) for branch in expr.args[1:])
        return first and second and build.choose(expr.args[0], first, second)
    if not isinstance(expr, Op) or expr.op not in ("+", "-") or (expr.op == "-" and expr.ty.is_unsigned):
        return None
    carrier, added = expr.args[::-1] if expr.op == "+" and _holds(expr.args[1], previous) else expr.args
    rest = _increment(carrier, previous)
    return rest and (added if carrier == previous and expr.op == "+" else build.op(expr.op, rest, added))


def _averaged(expr: Expr, previous: Expr, stream: Output, spec: Spec) -> Expr | None:
    """The term of a running mean. Two rational functions that agree at these unremarkable points are the same."""
    counters = {node for node in ir.walk(expr) if _counts(node, stream, spec)}
    if not counters:
        return None
    outcomes = set()
    for before, count in ((Fraction(0), 1), (Fraction(1009, 7), 1), (Fraction(-313, 11), 17), (Fraction(59, 3), 1013)):
        known = {previous: before, **dict.fromkeys(counters, Fraction(count))}
        try:
            outcomes.add(_probe(expr, known, {}) * count - before * (count - 1))
        except (ZeroDivisionError, ValueError):
            return None
    first = {previous: build.zero(expr.ty), **{counter: build.number(counter.ty, 1) for counter in counters}}
    return ir.replaced(expr, first) if len(outcomes) == 1 else None


def _counts(node: Expr, stream: Output, spec: Spec) -> bool:
    """Whether `node` is 1, 2, 3, ... on the ticks of `stream`."""
    node = node.args[0] if isinstance(node, Op) and node.op == "cast" else node
    target = spec[node.stream] if isinstance(node, Access) and node.how == ir.Sync() else None
    if not isinstance(target, Output) or Clock.of(target) != Clock.of(stream) or not target.ty.is_number:
        return False
    previous = build.default(_previous(target))
    return target.formula is not None and build.is_worth(_increment(target.formula, previous), 1)


def _probe(expr: Expr, known: dict[Expr, Fraction], others: dict[Expr, Fraction]) -> Fraction:
    if expr in known:
        return known[expr]
    if isinstance(expr, Const):
        return Fraction(expr.value)
    if not any(node in known for node in ir.walk(expr)):
        return others.setdefault(expr, Fraction(7919 + 104729 * len(others) ** 2, 13))
    if not isinstance(expr, Op) or expr.op not in _ARITHMETIC:
        raise ValueError
    result: Fraction = _ARITHMETIC[expr.op](*(_probe(arg, known, others) for arg in expr.args))
    return result
