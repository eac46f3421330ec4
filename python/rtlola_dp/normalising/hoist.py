"""Moves the parts of a stream where a barrier could do well into streams of their own.

These are aggregates, clamps, conditions, exact tests, and the members of tuples and messages. A part is evaluated at
the same ticks as before. Where no barrier ends up on a stream's parts, `place_barriers` puts the user's own declaration
back.

    trigger @1h x.aggregate(over: 1h, using: sum) > 100
    output dp_trigger_0_sum @1h := x.aggregate(over: 1h, using: sum)
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import CELL, Clause, Input, Output, Spawn, Spec
from rtlola_dp.language.types import BOOL, Events, Pacing
from rtlola_dp.normalising.exact_tests import EXACT_TEST, is_exact_test
from rtlola_dp.normalising.helpers import Helpers


def hoist_spawn_windows(spec: Spec) -> Spec:
    """The frontend takes no two aggregates for equal, so a spawn clause with one could not be shared with a part."""
    helpers = Helpers(spec)

    def named(stream: Output) -> Output:
        spawn = stream.spawn
        if spawn is None:
            return stream

        def part(expr: Expr) -> Expr:
            read, default = ir.without_default(expr)
            if isinstance(read, Access) and ir.is_aggregate(read) and (default or not ir.is_optional(read)):
                return helpers.part(stream, "spawn", Clock(spawn.pacing), expr)
            return ir.map_args(expr, part)

        return replace(
            stream, spawn=Spawn(spawn.pacing, spawn.when and part(spawn.when), spawn.value and part(spawn.value))
        )

    outputs = [named(stream) for stream in spec.outputs]
    return helpers.finished(outputs) if helpers.builder.streams else spec


def hoist(spec: Spec) -> Spec:
    hoister = _Hoister(spec)
    outputs = [hoister.stream(s) if hoister.private.private(s.name) and s.role != "facade" else s for s in spec.outputs]
    return hoister.helpers.finished(outputs)


class _Hoister:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.private, self.helpers = spec, Dependencies(spec), Helpers(spec)
        # The frontend compares the filters of a synchronous reader and its target letter by letter.
        self._in_step = {read.stream for stream in spec.outputs for read in stream.reads if ir.is_synchronous(read)}
        # A stream that is one aggregate and nothing else serves everybody who needs that aggregate.
        self._named = {
            (Clock.of(s), s.formula): build.read(s)
            for s in reversed(spec.outputs)
            if s.formula is not None and _aggregate(s.formula) and not s.is_trigger
        }

    def stream(self, stream: Output) -> Output:
        clauses = []
        tied = stream.name in self._in_step or any(map(self.helpers.needs_filter, stream.expressions()))
        tied = tied or stream.role == CELL
        tied = tied or self.private.private_existence(stream.name)
        tied = tied or (self.spec.unit.hides_events and isinstance(stream.pacing, Events))  # No noise can go there.
        for clause in stream.clauses:
            when = clause.when
            if when is not None:
                when = self._parts(when, stream, clause.pacing)
                when = when if tied else self._whole(when, "when", stream, clause.pacing)
            whole = stream.formula is not None and (_aggregate(clause.value) or _is(clause.value, "clamp"))
            if whole and self.helpers.clock(stream, clause.pacing, clause.value) == Clock.of(stream):
                value = clause.value
                if _is(value, "clamp"):
                    value = ir.map_args(value, partial(self._parts, owner=stream, pacing=clause.pacing))
            else:
                value = self._parts(clause.value, stream, clause.pacing)
            clauses.append(Clause(clause.pacing, when, value))
        return replace(stream, clauses=tuple(clauses))

    def _parts(self, expr: Expr, owner: Output, pacing: Pacing) -> Expr:
        if read := _aggregate(expr):
            assert isinstance(read.how, ir.Window | ir.Instances)
            return self._whole(expr, read.how.using, owner, pacing)
        if isinstance(expr, Access):
            return expr
        expr = ir.map_args(expr, lambda arg: self._parts(arg, owner, pacing))
        if _is(expr, "tuple") or _is(expr, "format"):
            return ir.map_args(expr, lambda arg: self._whole(arg, "member", owner, pacing))
        if _is(expr, "clamp") or self._is_member_of_input(expr):
            return self._whole(expr, "part", owner, pacing)
        if is_exact_test(expr, owner, self.spec):
            return self._whole(expr, EXACT_TEST, owner, pacing)
        return expr

    def _is_member_of_input(self, expr: Expr) -> bool:
        whole = expr
        while isinstance(whole, Op) and whole.op == "field":
            whole = whole.args[0]
        return (
            whole is not expr
            and isinstance(whole, Access)
            and whole.how == ir.Sync()
            and isinstance(self.spec.streams.get(whole.stream), Input)
        )

    def _whole(self, expr: Expr, kind: str, owner: Output, pacing: Pacing) -> Expr:
        plain = isinstance(expr, Access) and expr.how == ir.Sync()
        private = any(read.stream not in self.spec.streams or self.private.reveals(read) for read in ir.accesses(expr))
        takes_noise = (expr.ty.is_number or expr.ty == BOOL) and not ir.may_be_absent(expr)
        if plain or not private or not takes_noise or self.helpers.needs_filter(expr):
            return expr
        clock = self.helpers.clock(owner, pacing, expr)
        named = self._named.get((clock, expr))
        return named if named and named.stream != owner.name else self.helpers.part(owner, kind, clock, expr)


def _is(expr: Expr, name: str) -> bool:
    return isinstance(expr, Op) and expr.op == name


def _aggregate(expr: Expr) -> Access | None:
    read, default = ir.without_default(expr)
    if isinstance(read, Access) and ir.is_aggregate(read):
        return read if isinstance(default, Const) or (default is None and not ir.is_optional(read)) else None
    return None
