"""Guards what is computed from noisy values, which can be anything, so that noise crashes no monitor that ran before.

A stream whose operators are safe for any value, as most are, is left as it is written.

    output spread := sqrt(noisy)     becomes     sqrt(max(noisy, 0.0))
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.analysis.bounds import Bound, anything
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.analysis.scope import Scope
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Expr, Op
from rtlola_dp.language.spec import Clause, Close, Output, Spawn
from rtlola_dp.language.types import Pacing, Type
from rtlola_dp.protecting.guards import HUGE, guard_filter, guarded, within
from rtlola_dp.protecting.place_barriers import Placed

#: The interpreter computes these aggregates in 28-digit decimals, which panic on overflow.
_DECIMAL_LIMITS = {"var": 10**12, "sd": 10**12, "cov": 10**12, "integral": 10**18}
#: A noisy float is at most 2^63 steps of a grid that is finer than the largest raw value.
_NOISY_LIMIT = 2**270


def guard_noise(placed: Placed, raw: Raw) -> Placed:
    spec = placed.spec
    noisy = Dependencies(spec, sources=placed.barriers)
    facts = Facts(noisy, machine=True)
    facts.bounds |= {name: bound.public() for name, bound in raw.facts.bounds.items()}
    facts.bounds |= {name: _assumed(spec[name].ty, _NOISY_LIMIT) for name in placed.barriers}
    limits: dict[str, int] = {}
    for read in (read for name in placed.processed for read in spec.output(name).reads):
        if (using := getattr(read.how, "using", "")) in ("sum", "avg", "pctl", *_DECIMAL_LIMITS):
            limits[read.stream] = min(limits.get(read.stream, HUGE), _DECIMAL_LIMITS.get(using, HUGE))
    done = {}
    for names, cyclic in noisy.components:
        streams = [spec.output(name) for name in names if name in placed.processed]
        facts.bounds |= {stream.name: _assumed(stream.ty, HUGE) for stream in streams if cyclic}
        for stream in streams:
            done[stream.name] = _Guard(facts, stream).stream(limits.get(stream.name, HUGE if cyclic else None))
            if not cyclic:
                facts.add(done[stream.name], private=False)
    return replace(placed, spec=spec.with_outputs(done.get(stream.name, stream) for stream in spec.outputs))


def _assumed(ty: Type, limit: int) -> Bound:
    if ty.is_float:
        return Bound(Interval(-limit, limit))
    return replace(anything(ty, machine=True), parts=tuple(_assumed(part, limit) for part in ty.parts))


class _Guard:
    def __init__(self, facts: Facts, stream: Output) -> None:
        self._facts, self._stream = facts, stream

    def stream(self, limit: int | None) -> Output:
        """With a `limit`, a float that could be larger than any noise is cut to it."""
        stream, clauses = self._stream, []
        for clause in stream.clauses:
            scope = self._facts.scope(stream, clause.pacing)
            when = self._condition(clause.when, clause.pacing)
            scope = scope if when is None else scope.branch(when)
            value = guarded(clause.value, scope)
            clauses.append(Clause(clause.pacing, when, _cut(value, scope, limit) if limit else value))
        spawn, close = stream.spawn, stream.close
        if spawn:
            spawn = Spawn(
                spawn.pacing, self._condition(spawn.when, spawn.pacing), self._condition(spawn.value, spawn.pacing)
            )
        if close:
            close = Close(close.pacing, self._condition(close.when, close.pacing) or close.when)
        return replace(stream, clauses=tuple(clauses), spawn=spawn, close=close)

    def _condition(self, when: Expr | None, pacing: Pacing) -> Expr | None:
        scope = self._facts.scope(self._stream, pacing)
        wanted = [self._facts.dependencies.depends(part) for part in ir.conjuncts(when)]
        return guard_filter(when, wanted, lambda part: guarded(part, scope))


def _cut(value: Expr, scope: Scope, limit: int) -> Expr:
    if value.ty.is_float and scope.bound(value).range.magnitude > HUGE:
        return within(value, scope, -limit, limit)
    if value.ty.is_tuple and any(
        part.range.magnitude > HUGE and ty.is_float
        for part, ty in zip(scope.bound(value).parts, value.ty.parts, strict=False)
    ):
        members = (
            value.args
            if isinstance(value, Op) and value.op == "tuple"
            else [build.field(value, i) for i in range(len(value.ty.parts))]
        )
        return Op(value.ty, "tuple", tuple(_cut(member, scope, limit) for member in members))
    return value
