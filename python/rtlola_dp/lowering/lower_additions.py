"""Spells the language additions in released RTLola. Each keeps its value exactly.

clamp(e, lo, hi)                      min(max(e, lo), hi)
s.aggregate(over_discrete: all, ...)  a stream that accumulates, held
s.hold(for_discrete: n)               a stream on the reader's clock that counts its ticks since `s` last had a value
"""

from __future__ import annotations

from dataclasses import replace
from typing import TypeGuard

from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.additions import MAX_HOLD
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import Clause, Close, Output, Spawn, Spec
from rtlola_dp.language.types import UINT

_USE_BITS = MAX_HOLD.bit_length() + 1


def lower_additions(spec: Spec) -> Spec:
    lowering = _Lowering(spec)
    outputs = [lowering.stream(stream) for stream in spec.outputs]
    for generated in lowering.builder.streams:  # It grows: a generated stream copies clauses that may need lowering.
        outputs.append(lowering.stream(generated))
    return spec.with_outputs(outputs)


class _Lowering:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.builder = spec, Builder(spec.streams)
        self._made: dict[object, Access] = {}
        self._current = ""

    def stream(self, stream: Output) -> Output:
        self._current = stream.name

        def lowered(expr: Expr | None, clock: Clock) -> Expr | None:
            return expr and ir.rewrite(expr, lambda node: self._node(node, clock))

        clauses = tuple(
            Clause(
                c.pacing,
                lowered(c.when, Clock.of(stream, c.pacing)),
                lowered(c.value, Clock.of(stream, c.pacing)) or c.value,
            )
            for c in stream.clauses
        )
        spawn, close = stream.spawn, stream.close
        spawn = spawn and Spawn(
            spawn.pacing, lowered(spawn.when, Clock(spawn.pacing)), lowered(spawn.value, Clock(spawn.pacing))
        )
        close = close and Close(close.pacing, lowered(close.when, Clock.of(stream, close.pacing)) or close.when)
        return replace(stream, clauses=clauses, spawn=spawn, close=close)

    def _node(self, node: Expr, reader: Clock) -> Expr:
        if isinstance(node, Op) and node.op == "clamp":
            return _clamp(*node.args)
        read, default = ir.without_default(node)
        if self._filters_later_stream(read) and (default or not ir.is_optional(read)):
            return build.held(self.builder.add(f"{read.stream}_chosen", reader, node))
        if isinstance(node, Access) and isinstance(node.how, ir.Hold) and node.how.limit:
            return self._bounded_hold(node, node.how.limit, reader)
        if isinstance(node, Access) and isinstance(node.how, ir.Window) and node.how.length is None:
            using = node.how.using
            latest = Access(node.ty, self._accumulator(node.stream, using).stream, ir.Hold(), node.args)
            if using in ("sum", "count"):
                own = replace(latest, ty=UINT if using == "count" else self.spec[node.stream].ty)
                return build.cast(build.default(own), node.ty) if own.ty.is_integer else build.default(latest)
            return latest if ir.is_optional(node) else build.default(latest, Const(node.ty, using == "forall"))
        return node

    def _filters_later_stream(self, read: Expr) -> TypeGuard[Access]:
        """The frontend panics on a filter over the instances of a stream that is declared further down."""
        generated = isinstance(read, Access) and read.stream.startswith("dp_")
        return generated and ir.filters_instances(read) and self._current in self.spec.streams

    def _accumulator(self, name: str, using: str) -> Access:
        if (name, using) in self._made:
            return self._made[name, using]
        target = self.spec[name]
        clock, source = Clock.of(target), build.read(target)
        when = build.fresh(source) if isinstance(target, Output) and target.filtered else None
        own = self.builder.declare(build.prefixed(name, f"all_{using}"), UINT if using == "count" else target.ty, clock)
        value: Expr = build.number(UINT, 1) if using == "count" else build.held(source)
        if using == "avg":
            count = build.cast(build.held(self._accumulator(name, "count"), 1), target.ty)
            value = op("/", build.held(self._accumulator(name, "sum")), count)
        elif using in ("min", "max"):
            value = _pick(using, build.earlier(own, value), value)
        else:
            before = build.earlier(own, build.TRUE if using == "forall" else None)
            value = op({"exists": "||", "forall": "&&"}.get(using, "+"), before, value)
        self._made[name, using] = self.builder.define(own, clock, value, when=when, origin=target.origin)
        return own

    def _bounded_hold(self, read: Access, limit: int, reader: Clock) -> Expr:
        # A reader that is never spawned again needs no count of its own, and equal filters must stay equal.
        reader = reader if reader.spawn else Clock(reader.pacing)
        if (read, reader) not in self._made:
            name = build.prefixed(read.stream, "held")
            arrivals = replace(self._accumulator(read.stream, "count"), args=read.args)
            # One word holds both counts, because a second stream could not always share the reader's spawn clause.
            latest = op("<<", build.held(arrivals), _USE_BITS)
            state = self.builder.declare(f"{name}_uses", UINT, reader)
            uses = op("-", build.earlier(state), latest)
            counted = op("+", build.earlier(state), build.choose(op("<=", uses, limit), build.number(UINT, 1), 0))
            self.builder.define(state, reader, build.choose(op("<", uses, 2**_USE_BITS), counted, op("+", latest, 1)))
            valid = op("&&", op(">", build.held(arrivals), 0), op("<=", op("-", build.held(state), latest), limit))
            self._made[read, reader] = self.builder.add(name, reader, build.held(read), when=valid)
        return replace(self._made[read, reader], how=ir.Get())


def _pick(name: str, first: Expr, second: Expr) -> Expr:
    """`min` or `max`. The interpreter's own are slow, and panic on fixed-point numbers."""
    return build.choose(op("<" if name == "min" else ">", first, second), first, second)


def _clamp(value: Expr, low: Expr, high: Expr) -> Expr:
    cheap = isinstance(value, Access) and value.how == ir.Sync()
    if isinstance(low, Const) and isinstance(high, Const) and (cheap or value.ty.is_fixed):
        return build.cases([(op("<", value, low), low), (op(">", value, high), high)], value)
    if value.ty.is_fixed:
        return _pick("min", _pick("max", value, low), high)
    return op("min", op("max", value, low), high)
