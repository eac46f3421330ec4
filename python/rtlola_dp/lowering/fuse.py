"""Writes a generated stream into its only reader, because every value of a stream costs the interpreter time.

It keeps every value if the reader is sure to see the stream's value of the same tick, and the stream has no state of
its own: no instances, no windows, and nobody who reads its past. Only streams that tick on events are worth it.

The reader may evaluate it under a private condition, where a crash would show that condition. So a private reader takes
in only private streams, which are guarded. Nobody takes a regex, which `min` and `max` compile only when reached.

    output dp_x @x := max(x, 0)
    output dp_x_steps @x := dp_x.hold(or: 0) * 4        output dp_x_steps @x := max(x, 0) * 4
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Expr, Op
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Events, implies

#: The type checker is cubic in the size of an expression.
_MAX_NODES = 60


def fuse(spec: Spec) -> Spec:
    streams = {stream.name: stream for stream in spec.outputs}
    reads = Counter(read.stream for stream in spec.outputs for read in stream.reads)
    private = Dependencies(spec).private
    tied = {read.stream for stream in spec.outputs for read in stream.reads if ir.is_synchronous(read)}

    def takes_in(stream: Output) -> bool:
        """One of the user's streams must not enlarge a group that the type checker ties together."""
        return _is_generated(stream) or (_is_plain(stream) and stream.name not in tied)

    def fits(source: Output, reader: Output) -> bool:
        guarded = private(source.name) or not private(reader.name)
        return guarded and _is_movable(source, spec) and implies(reader.pacing, source.pacing)

    def fused(expr: Expr, reader: Output, room: list[int], deep: bool = True) -> Expr:
        read, default = ir.without_default(expr)
        source = streams.get(read.stream) if isinstance(read, Access) and reads[read.stream] == 1 else None
        if source and isinstance(read, Access) and fits(source, reader):
            value = _value(source, read, default)
            if value is not None and (size := sum(1 for _ in ir.walk(value))) <= room[0]:
                room[0] -= size
                del streams[source.name]
                return fused(value, reader, room) if deep else value
        return ir.map_args(expr, lambda arg: fused(arg, reader, room))

    def with_fused_filter(stream: Output) -> Output:
        """One step only, so that no offset moves into a filter."""
        (clause,) = stream.clauses
        source = streams.get(clause.when.stream) if isinstance(clause.when, Access) else None
        if not (clause.when and source and source.formula and ir.reads_only_now(source.formula)):
            return stream
        return replace(stream, clauses=(replace(clause, when=fused(clause.when, stream, [_MAX_NODES], False)),))

    for name in reversed(list(streams)):
        if (stream := streams.get(name)) and takes_in(stream) and (formula := stream.formula) is not None:
            value = fused(formula, stream, [_MAX_NODES - sum(1 for _ in ir.walk(formula))])
            streams[name] = stream if value is formula else stream.with_formula(value)
        elif stream and _is_generated(stream) and len(stream.clauses) == 1:
            streams[name] = with_fused_filter(stream)
    return replace(spec, outputs=tuple(streams.values()))


def _is_plain(stream: Output) -> bool:
    """On an event clock, and with no instances."""
    return isinstance(stream.pacing, Events) and not (stream.spawn or stream.close or stream.is_trigger)


def _is_generated(stream: Output) -> bool:
    return _is_plain(stream) and stream.origin != stream.name and not (stream.tags or stream.printed)


def _is_movable(stream: Output, spec: Spec) -> bool:
    return (
        _is_generated(stream)
        and len(stream.clauses) == 1
        and not any(isinstance(n, Op) and n.op == "matches" for expr in stream.expressions() for n in ir.walk(expr))
        and all(
            isinstance(read.how, ir.Sync | ir.Hold | ir.Get | ir.Fresh | ir.Offset)
            and read.stream != stream.name
            and not (ir.is_synchronous(read) and isinstance(target := spec[read.stream], Output) and target.filtered)
            for read in stream.reads
        )
    )


def _value(source: Output, read: Access, default: Expr | None) -> Expr | None:
    """What `read` gives, with its `default`."""
    (clause,) = source.clauses
    if clause.when is None:
        current = read.how == ir.Sync() if default is None else read.how in (ir.Hold(), ir.Get())
        # The cast keeps the type of an expression that has only literals.
        return build.untied(clause.value) if current else None
    return build.choose(clause.when, clause.value, default) if default and read.how == ir.Get() else None
