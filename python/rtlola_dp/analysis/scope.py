"""Bounds of the expressions of one clause, narrowed by the conditions under which they are evaluated."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal

from rtlola_dp.analysis import arithmetic
from rtlola_dp.analysis.accesses import Reader, access_bound
from rtlola_dp.analysis.bounds import Bound, Diff, Pin, anything, merged
from rtlola_dp.analysis.intervals import ANY, INF, NON_NEGATIVE, Interval, Number, exactly, finite
from rtlola_dp.language.expressions import (
    COMPARISONS,
    Access,
    Const,
    Expr,
    Op,
    Param,
    Sync,
    conjuncts,
    filters_instances,
    may_be_absent,
    substitute,
    walk,
)
from rtlola_dp.language.spec import Output
from rtlola_dp.language.types import Type

#: Operators whose rule is here, and not in `operators.RULES`.
STRUCTURAL = frozenset(["if", "default", "tuple", "field"])

_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_MAX_DEFINITIONS = 4


@dataclass(eq=False)
class Scope(Reader):
    # Both are keyed by identity, and keep the expression alive so that its identity is not reused.
    _bounds: dict[int, tuple[Expr, Bound]] = field(default_factory=dict)
    _branches: dict[tuple[int, bool], tuple[Expr, Scope]] = field(default_factory=dict)

    def bound(self, expr: Expr) -> Bound:
        if (seen := self._bounds.get(id(expr))) is not None:
            return seen[1]
        result = self.around(expr)._evaluate(expr)
        if result.changes and expr.ty.has_optional_member:  # No rule follows whether a member is there.
            result = result.lost("a member of its tuple has no default")
        if self.narrowed and not isinstance(expr, Const) and (span := self.narrowed.get(expr)) is not None:
            result = replace(result, range=result.range.meet(span)).tightened()
        self._bounds[id(expr)] = expr, result
        return result

    def around(self, expr: Expr) -> Scope:
        """The scope for `expr`. Lowering can move a filter over instances out of all conditions, with its default."""
        conditional = (self.known or self.narrowed) and filters_instances(expr)
        return Scope(self.facts, self.stream, self.pacing) if conditional else self

    def branch(self, condition: Expr, truth: bool = True) -> Scope:
        """The scope in which `condition` is known to be `truth`."""
        if (seen := self._branches.get((id(condition), truth))) is None:
            narrowed = dict(self.narrowed)
            self._narrow(condition, truth, narrowed, _MAX_DEFINITIONS)
            known = (*self.known, *conjuncts(condition)) if truth else self.known
            seen = condition, Scope(self.facts, self.stream, self.pacing, known, narrowed)
            self._branches[id(condition), truth] = seen
        return seen[1]

    def pins(self, condition: Expr, definitions: int = _MAX_DEFINITIONS) -> frozenset[Pin]:
        """The keys that `condition` compares with a constant or a parameter."""
        found: set[Pin] = set()
        scope = self
        for part in conjuncts(condition):
            if isinstance(part, Access) and part.how == Sync() and definitions:
                target = self.facts.streams[part.stream]
                if isinstance(target, Output) and target.formula is not None and part.stream not in self.facts.hidden:
                    meaning = substitute(target.formula, dict(zip(target.params, part.args, strict=True)))
                    found |= self.pins(meaning, definitions - 1)
            if isinstance(part, Op) and part.op == "==":
                for key, pin in (part.args, part.args[::-1]):
                    if isinstance(pin, Const | Param) and _is_key(key) and scope.bound(key).changes.local:
                        found.add((key, pin))
            scope = scope if part is condition else scope.branch(part)  # A filtered key is there only under its filter.
        return frozenset(found)

    def _evaluate(self, expr: Expr) -> Bound:
        machine = self.facts.machine
        if isinstance(expr, Const):
            return Bound(ANY if isinstance(expr.value, str) else Interval.around(_exact(expr.value, machine)))
        if isinstance(expr, Param):
            return anything(expr.ty, machine)
        if isinstance(expr, Access):
            return access_bound(self, expr, [self.bound(arg) for arg in expr.args])
        match expr.op, expr.args:
            case "if", (condition, first, second):
                return self._choice(expr, condition, first, second)
            case "default", (value, default):
                return arithmetic.fallback(self.bound(value), self.bound(default))
            case "tuple", parts:
                bounds = tuple(map(self.bound, parts))
                return replace(merged(ANY, bounds), parts=bounds)
            case "field", (whole, Const(_, index)):
                bound = self.bound(whole)
                part = bound.parts[int(index)] if bound.parts else anything(expr.ty, machine)
                return part if bound.contained and (bound.parts or not bound.changes) else part.lost(bound.why)
            case "&&" | "||", (first, second):
                bounds = (self.bound(first), self.branch(first, expr.op == "&&").bound(second))
                return self.pinned(arithmetic.apply(expr, bounds, machine), expr)
            case "+" | "-" | "*", _ if expr.ty.is_unsigned and not machine:
                signed = self._signed(expr)  # The private monitor computes it signed, and then stops at zero.
                if signed.range.lo < 0 and not self.facts.dependencies.private(self.stream.name):
                    return Bound(ANY)  # A public stream stays as it is written: it wraps, and a cast unwraps it.
                return replace(signed, range=signed.range.clipped(NON_NEGATIVE)).tightened()
        result = arithmetic.apply(expr, [self.bound(arg) for arg in expr.args], machine)
        return self.pinned(result, expr) if expr.op == "==" else result

    def _signed(self, expr: Expr) -> Bound:
        if isinstance(expr, Op) and expr.op in ("+", "-", "*"):
            return arithmetic.apply(expr, [self._signed(arg) for arg in expr.args], machine=False)
        return self.bound(expr)

    def _choice(self, expr: Op, condition: Expr, first: Expr, second: Expr) -> Bound:
        test = self.bound(condition)
        bounds = self.branch(condition).bound(first), self.branch(condition, False).bound(second)
        # The windows of a branch that is never taken still take in values, so that branch must be safe too.
        if test.range.width == 0 and test.contained:
            taken, other = bounds if test.range.lo else bounds[::-1]
            return taken if other.contained else taken.lost(other.why)
        result = (arithmetic.optional_choice if may_be_absent(expr) else arithmetic.choice)(test, *bounds)
        if (
            isinstance(condition, Op)
            and condition.op[0] in "<>"
            and condition.args in ((first, second), (second, first))
        ):
            left, right = (self.bound(arg).diff for arg in condition.args)  # A `min` or a `max`, spelt out.
            picked = Diff(left.plus(right).total, max(left.peak, right.peak))
            result = replace(result, diff=Diff(*map(min, result.diff, picked)))
        return result if bounds[1].changes else self.pinned(result, condition)

    def pinned(self, result: Bound, condition: Expr) -> Bound:
        """`result` is the same in both runs where `condition` is false in both."""
        return (
            replace(result, pins=result.pins | self.pins(condition))
            if result.changes and result.changes.local
            else result
        )

    def _narrow(self, condition: Expr, truth: bool, into: dict[Expr, Interval], definitions: int) -> None:
        match condition:
            case Op(_, "not", (inner,)):
                self._narrow(inner, not truth, into, definitions)
            case Op(_, "&&" | "||" as name, parts) if truth == (name == "&&"):
                for part in parts:
                    self._narrow(part, truth, into, definitions)
            case Op(_, name, (left, right)) if name in COMPARISONS and left.ty.is_number and not may_be_absent(left):
                relation = name if truth else _NEGATED[name]
                for expr, other, seen in ((left, right, relation), (right, left, _MIRRORED[relation])):
                    # Seen through a definition, only the current values of streams are sure to be the same.
                    if not isinstance(expr, Const) and (definitions == _MAX_DEFINITIONS or _is_key(condition)):
                        limit = _limit(expr.ty, seen, self.bound(other).range)
                        into[expr] = into.get(expr, ANY).meet(limit)
            case Access(_, name, Sync(), ()) if definitions:
                target = self.facts.streams[name]
                if isinstance(target, Output) and target.formula is not None and not target.spawn:
                    self._narrow(target.formula, truth, into, definitions - 1)


def _is_key(expr: Expr) -> bool:
    """Whether every stream that evaluates `expr` at a tick gets the same value."""
    nodes = list(walk(expr))
    reads = [node for node in nodes if isinstance(node, Access)]
    plain = all(read.how == Sync() and not read.args for read in reads)
    return bool(reads) and plain and not any(isinstance(node, Param) for node in nodes)


def _limit(ty: Type, relation: str, other: Interval) -> Interval:
    """The values that can stand in `relation` to one of `other`."""
    if relation == "==":
        return other
    if relation == "!=":
        return Interval(-INF, INF, other.lo == other.hi == 0)
    strict = len(relation) == 1
    if relation[0] == ">":
        return Interval(_next(ty, other.lo, strict), INF, strict and other.lo >= 0)
    return Interval(-INF, -_next(ty, -other.hi, strict), strict and other.hi <= 0)


def _next(ty: Type, end: Number, strict: bool) -> Number:
    return math.floor(end) + 1 if strict and ty.is_integer and finite(end) else end


def _exact(value: bool | int | float | Decimal, machine: bool) -> Number:
    """On the machine 0.1 is the nearest float; in real arithmetic it is what the user wrote."""
    return exactly(Decimal(repr(value)) if isinstance(value, float) and not machine else value)
