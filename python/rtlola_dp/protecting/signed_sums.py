"""Keeps noisy unsigned numbers signed until they have been summed.

Noise can take an unsigned value below zero, where it must stop. Adding up such stopped values would be biased, so a
stream that feeds a later sum gets a signed twin, and sums read that.

    output dp_n_signed: Int64 := ...noisy...
    output total: UInt64 @1h := cast<Int64,UInt64>(max(dp_n_signed.aggregate(over: 1h, using: sum), 0))
"""

from __future__ import annotations

from dataclasses import replace

import networkx as nx

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import Output
from rtlola_dp.language.types import INT
from rtlola_dp.protecting.place_barriers import Placed


def signed_sums(placed: Placed) -> Placed:
    spec = placed.spec
    if not any(spec[name].ty.is_unsigned for name in placed.barriers):
        return placed
    builder = Builder(spec.streams)
    twins = {name: builder.name(build.prefixed(name, "signed")) for name in _needing_twins(placed)}
    converter, outputs = _Converter(twins), []
    for stream in spec.outputs:
        if stream.name in twins:
            signed = _signed_twin(stream, twins[stream.name], converter, stream.name in placed.barriers)
            stopped = _stopped(build.held(build.read(signed)), stream)
            outputs += [stream.with_value(stopped), signed]
        else:
            outputs.append(stream.with_values(converter.expr) if stream.name in placed.processed else stream)
    barriers = frozenset(twins.get(name, name) for name in placed.barriers)
    return replace(
        placed,
        spec=spec.with_outputs(outputs),
        barriers=barriers,
        processed=placed.processed.union(twins, twins.values()) - barriers,
    )


def _needing_twins(placed: Placed) -> list[str]:
    """Unsigned streams that carry a barrier's noise linearly, and that lie before a sum or a cycle."""
    dependencies = Dependencies(placed.spec)
    graph = nx.DiGraph(dependencies.graph.subgraph(placed.barriers | placed.processed))
    summing = [
        name for names, cyclic in dependencies.components if cyclic for name in names if name in placed.processed
    ]
    for name in placed.processed:
        summing += [
            r.stream
            for r in placed.spec.output(name).reads
            if getattr(r.how, "using", "") in ("sum", "avg") and r.stream in graph
        ]
    before = {name for layer in nx.bfs_layers(graph.reverse(copy=False), list(set(summing))) for name in layer}
    found = {name: name for name in before & placed.barriers if placed.spec[name].ty.is_unsigned}
    waiting = [
        stream for stream in placed.spec.outputs if stream.name in before - placed.barriers and stream.ty.is_unsigned
    ]
    while more := [
        s for s in waiting if s.name not in found and any(_Converter(found).carries(c.value) for c in s.clauses)
    ]:
        found |= {stream.name: stream.name for stream in more}
    return sorted(found)


def _signed_twin(stream: Output, name: str, converter: _Converter, barrier: bool) -> Output:
    def unstopped(value: Expr) -> Expr:
        assert isinstance(value, Op) and isinstance(stop := value.args[0], Op) and stop.op == "max"
        return stop.args[0]

    return replace(stream.with_values(unstopped if barrier else converter.signed), name=name, ty=INT, tags=())


def _stopped(signed: Expr, like: Expr | Output) -> Expr:
    return build.cast(build.op("max", signed, 0), like.ty)


class _Converter:
    def __init__(self, twins: dict[str, str]) -> None:
        self._twins = twins

    def carries(self, expr: Expr) -> bool:
        """Whether `expr` is an unsigned value that is linear in a stream with a twin."""
        if isinstance(expr, Access):
            return expr.stream in self._twins and not ir.reads_only_timing(expr)
        if not isinstance(expr, Op) or not expr.ty.is_unsigned:
            return False
        operands = _linear_operands(expr)  # An optional value cannot be cast, so only its own twin will do.
        return any(map(self.carries, operands[:1] if expr.op == "default" else operands))

    def expr(self, expr: Expr) -> Expr:
        if isinstance(expr, Op) and expr.op == "cast" and not expr.ty.is_unsigned and self.carries(expr.args[0]):
            return build.cast(self.signed(expr.args[0]), expr.ty)
        total = not ir.may_be_absent(expr) and not (isinstance(expr, Access) and expr.how == ir.Sync())
        return _stopped(self.signed(expr), expr) if total and self.carries(expr) else ir.map_args(expr, self.expr)

    def signed(self, expr: Expr) -> Expr:
        if isinstance(expr, Const):
            return replace(expr, ty=INT)
        if not self.carries(expr):
            return build.cast(self.expr(expr), INT)
        if isinstance(expr, Access):
            return replace(expr, ty=INT, stream=self._twins[expr.stream])
        assert isinstance(expr, Op)
        if expr.op == "cast":
            return self.signed(expr.args[0])
        kept = len(expr.args) - len(_linear_operands(expr))
        return Op(INT, expr.op, (*map(self.expr, expr.args[:kept]), *map(self.signed, expr.args[kept:])))


def _linear_operands(expr: Op) -> tuple[Expr, ...]:
    if expr.op == "default":
        return expr.args if isinstance(expr.args[0], Access) else ()
    return expr.args[1:] if expr.op == "if" else expr.args if expr.op in ("+", "-", "*", "/", "cast") else ()
