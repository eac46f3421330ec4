"""Writes the `if` at the top of a generated stream as eval clauses, which keeps every value and loads far faster.

The frontend infers the pacing of a stream with one clause from its expression, and so ties that expression to every
synchronous reader, at a cubic cost. With several clauses it takes the annotation, and ties nothing.

    output dp_x @x := if keyed then clamp(x, 0, 5) else 0
    output dp_x eval @x when keyed with clamp(x, 0, 5) eval @x with 0
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Op
from rtlola_dp.language.spec import Clause, Output, Spec

_LARGE = 20
_IDLE_CLAUSE = "The last clause never applies. It makes the monitor quicker to load."


def split_cases(spec: Spec) -> Spec:
    tied = {read.stream for stream in spec.outputs for read in stream.reads if ir.is_synchronous(read)}
    return spec.with_outputs(_split(stream, stream.name in tied) for stream in spec.outputs)


def _split(stream: Output, tied: bool) -> Output:
    rest = stream.formula
    if rest is None or stream.origin == stream.name or stream.printed or stream.spawn or stream.close:
        return stream
    clauses = []
    while isinstance(rest, Op) and rest.op == "if" and ir.reads_only_now(rest.args[0]):
        condition, value, rest = rest.args
        clauses.append(Clause(stream.pacing, condition, value))
    if not clauses and tied and stream.ty.is_number and sum(1 for _ in ir.walk(rest)) > _LARGE:
        clauses, rest = list(stream.clauses), build.zero(stream.ty)
        stream = replace(stream, comment=f"{stream.comment}\n{_IDLE_CLAUSE}".strip())
    return replace(stream, clauses=(*clauses, Clause(stream.pacing, None, rest))) if clauses else stream
