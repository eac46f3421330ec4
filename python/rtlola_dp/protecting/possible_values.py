"""The values that each printed stream of the original can have. Privacy does not rest on them.

They are the ranges of the analysis, with two more rules: a variance is at most the square of half its values' range,
and a part is at most its whole.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from rtlola_dp.analysis.bounds import Bound
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.intervals import ANY, NON_NEGATIVE, Interval
from rtlola_dp.analysis.scope import Scope
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Pacing
from rtlola_dp.normalising.periodic_totals import periodic_totals
from rtlola_dp.normalising.running_totals import running_totals
from rtlola_dp.protecting.shares import is_positive_integral, share_range


@dataclass(frozen=True)
class Possible:
    """A number lies in `span`, or is the `default` outside it. A tuple or a message has `parts`."""

    span: Interval = ANY
    default: Const | None = None
    parts: tuple[Possible, ...] = ()


def possible_values(written: Spec) -> dict[str, Possible]:
    """For each printed stream, or for its instances if it shows listed keys. One that is to be averaged has none."""
    divides = any(_is_quotient(node) for s in written.outputs for expr in s.expressions() for node in ir.walk(expr))
    spec = periodic_totals(running_totals(written)) if divides else written
    private = Dependencies(spec)
    facts, single = _Facts(private, machine=False), _SingleEvents(private)
    for names, cyclic in private.components:
        streams = [stream for name in names if isinstance(stream := spec[name], Output)]
        if cyclic:
            facts.cycle = set(names)
            facts.add_cycle(streams, private=private.private(names[0]))
        elif streams:
            facts.add(streams[0], private=private.private(names[0]))
            single.add(streams[0])
    shown = [s for s in spec.outputs if s.printed and s.role != "facade"]
    shown += [spec.output(read.stream) for s in spec.outputs if s.role == "facade" for read in s.reads]
    return {s.name: _of_stream(s, facts, single) for s in shown if private.private(s.name)}


def _is_quotient(node: Expr) -> bool:
    return isinstance(node, Op) and node.op == "/" and not isinstance(node.args[1], Const)


class _Facts(Facts):
    cycle: frozenset[str] | set[str] = frozenset()

    def scope(self, stream: Output, pacing: Pacing) -> Scope:
        known: dict[Expr, Interval] = {}
        for node in (node for clause in stream.clauses for node in ir.walk(clause.value)):
            if isinstance(node, Op) and _is_quotient(node) and stream.name not in self.cycle:
                if span := share_range(node.args[0], node.args[1], stream, self):
                    known[node] = _whole(span) if node.ty.is_integer else span
            elif isinstance(node, Access) and is_positive_integral(node, self):
                known[node] = NON_NEGATIVE
            elif isinstance(node, Access) and (using := getattr(node.how, "using", "")) in ("var", "sd", "cov"):
                bound = self.bounds[node.stream]
                widths = [part.range.width for part in bound.parts or (bound, bound)]
                if all(part.range.finite for part in bound.parts or (bound,)):
                    most = Fraction(widths[0]) / 2 * (1 if using == "sd" else Fraction(widths[1]) / 2)
                    known[node] = Interval(-most if using == "cov" else 0, most)
        return Scope(self, stream, pacing, (), known)


def _whole(span: Interval) -> Interval:
    """Integer division rounds towards 0."""
    return Interval(int(span.lo), int(span.hi)) if span.finite else span.hull(Interval(0, 0))


class _SingleEvents:
    """Finds what is linear in the values of one event. `ages` says for each such stream how that event is reached."""

    def __init__(self, private: Dependencies) -> None:
        self._private = private
        self._ages: dict[str, tuple[ir.How, ...]] = {source.name: () for source in private.spec.inputs}

    def add(self, stream: Output) -> None:
        if len(stream.clauses) == 1 and (age := self.age(stream.clauses[0].value)) is not None:
            self._ages[stream.name] = age

    def age(self, expr: Expr) -> tuple[ir.How, ...] | None:
        if isinstance(expr, Access):
            age = None if ir.is_aggregate(expr) else self._ages.get(expr.stream)
            return age if age is None or expr.how in (ir.Sync(), ir.Get()) else (*age, expr.how)
        if not isinstance(expr, Op):
            return None
        moving = [self._private.depends(arg) for arg in expr.args]
        scales = (expr.op == "*" and not all(moving)) or (expr.op in ("/", "if") and not moving[expr.op == "/"])
        if not scales and expr.op not in ("+", "-", "neg", "cast", "default", "field"):
            return None
        ages = {self.age(arg) for arg, moves in zip(expr.args, moving, strict=True) if moves}
        return ages.pop() if len(ages) == 1 else None


def _of_stream(stream: Output, facts: Facts, single: _SingleEvents) -> Possible:
    if len(stream.clauses) > 1:
        return _of_bound(facts.bounds[stream.name])
    (clause,) = stream.clauses
    scope = facts.scope(stream, clause.pacing)
    scope = scope if clause.when is None else scope.branch(clause.when)

    def of(expr: Expr) -> Possible:
        if isinstance(expr, Op) and expr.op in ("tuple", "format"):
            return Possible(parts=tuple(map(of, expr.args)))
        if not facts.dependencies.depends(expr) or single.age(expr) is not None or ir.may_be_absent(expr):
            return Possible()
        match expr:
            case Op(ty, "default", (core, Const() as default)) if ty.is_number:
                span = scope.bound(core).range
                if not span.lo <= Fraction(default.value) <= span.hi:
                    return Possible(span, default)
        return _of_bound(scope.bound(expr))

    return of(clause.value)


def _of_bound(bound: Bound) -> Possible:
    return Possible(bound.range, parts=tuple(map(_of_bound, bound.parts)))
