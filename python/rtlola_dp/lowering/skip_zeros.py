"""Gives a generated stream that is only ever summed no value where it would be 0, because each value costs time.

A sum over time cannot tell the two apart. With one such stream for each key, an event then makes one value, not many.

    output dp_steps @k := cast<Float64,Int64>((if k == 7 then x else 0.0) * 64.0)
    output dp_steps eval @k when k == 7 with cast<Float64,Int64>(x * 64.0)
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import Clause, Output, Spec
from rtlola_dp.language.types import Events


def skip_zeros(spec: Spec) -> Spec:
    needed = {read.stream for stream in spec.outputs for read in stream.reads if not _is_sum(read)}

    def sparse(stream: Output) -> Output:
        own = stream.origin == stream.name or stream.printed or stream.name in needed
        if own or stream.formula is None or not isinstance(stream.pacing, Events) or stream.spawn or stream.close:
            return stream
        found = _nonzero(stream.formula)
        return replace(stream, clauses=(Clause(stream.pacing, *found),)) if found else stream

    return spec.with_outputs(map(sparse, spec.outputs))


def _is_sum(read: Access) -> bool:
    how = read.how
    return isinstance(how, ir.Window) and how.using == "sum" and not (how.discrete or how.exactly)


def _nonzero(expr: Expr) -> tuple[Expr, Expr] | None:
    """A condition without which `expr` is 0, and what `expr` is under it."""
    match expr:
        case Op(_, "if", (condition, value, Const(_, 0))) if ir.reads_only_now(condition):
            return condition, value
        case Op(ty, "cast" | "round" | "*" as name, (first, *rest)) if all(isinstance(arg, Const) for arg in rest):
            if found := _nonzero(first):
                return found[0], Op(ty, name, (found[1], *rest))
        case Op(ty, "min" | "max" as name, (first, Const(_, int(end) | float(end)) as limit)):
            if (end >= 0 if name == "min" else end <= 0) and (found := _nonzero(first)):
                return found[0], Op(ty, name, (found[1], limit))
    return None
