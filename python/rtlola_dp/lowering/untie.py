"""Cuts apart the large groups of arithmetic that unrolled keys make. Each cut is an identity, so every value is kept.

The frontend gives one value type to all numbers that meet, across streams, in time cubic in the operators among them.
With 256 keys that is minutes. The result of a function has a type of its own, so a call cuts the group.

    dp_y_7.hold(or: 0.0)     becomes     max(dp_y_7.hold(or: 0.0), dp_y_7.hold(or: 0.0))
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace

from networkx.utils import UnionFind

from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Expr, Op
from rtlola_dp.language.spec import Output, Spec, Stream

#: A group with more generated operators than this is cut, into pieces of about `_PIECE` operators.
_LARGEST_GROUP, _PIECE = 64, 16


def untie(spec: Spec) -> Spec:
    crowded = _crowded(spec)

    def cut(stream: Output) -> Output:
        over_keys = len({read.stream for read in stream.reads if _is_generated(spec[read.stream])}) > _PIECE
        if not over_keys and not (_is_generated(stream) and any(read.stream in crowded for read in stream.reads)):
            return stream
        # Conditions stay as they are: the frontend compares those of a reader and its target letter by letter.
        return replace(stream, clauses=tuple(replace(c, value=_cut(c.value, crowded)[0]) for c in stream.clauses))

    return spec.with_outputs(map(cut, spec.outputs))


def _is_generated(stream: Stream) -> bool:
    return stream.origin != stream.name


def _crowded(spec: Spec) -> set[str]:
    """The streams whose group is too large."""
    groups: UnionFind[Hashable] = UnionFind()
    operators: list[Hashable] = []

    def visit(expr: Expr, group: Hashable, generated: bool) -> None:
        if name := _value_read(expr):
            groups.union(group, name)
        elif isinstance(expr, Op):
            operators.extend([group] if generated and _is_arithmetic(expr) else [])
            inner = group if _is_arithmetic(expr) or expr.op == "if" else object()
            for arg in expr.args:
                visit(arg, inner, generated)

    for stream in spec.outputs:
        for clause in stream.clauses:
            visit(clause.value, stream.name, _is_generated(stream))
    large = {root for root, count in Counter(map(groups.__getitem__, operators)).items() if count > _LARGEST_GROUP}
    return {name for name in spec.streams if groups[name] in large} if large else set()


def _cut(expr: Expr, crowded: set[str]) -> tuple[Expr, int]:
    """`expr` in pieces, and the number of operators in its top piece."""
    if name := _value_read(expr):
        return _identity(expr) if name in crowded else expr, 0
    if not isinstance(expr, Op) or expr.op == "default":
        return expr, 0
    parts = [_cut(arg, crowded) for arg in expr.args]
    expr = Op(expr.ty, expr.op, tuple(arg for arg, _ in parts))
    size = sum(size for _, size in parts) + 1 if _is_arithmetic(expr) else 0
    return (_identity(expr), 0) if size >= _PIECE else (expr, size)


def _identity(expr: Expr) -> Expr:
    return build.op("max", expr, expr) if expr.ty.is_float else build.untied(expr)


def _is_arithmetic(expr: Op) -> bool:
    return expr.op in ir.INFIX and expr.ty.is_number


def _value_read(expr: Expr) -> str | None:
    """The stream whose number `expr` is, with any default that it needs."""
    read, default = ir.without_default(expr)
    if isinstance(read, Access) and read.ty.is_number and isinstance(read.how, ir.Sync | ir.Hold | ir.Get | ir.Offset):
        return read.stream if default or not ir.is_optional(read) else None
    return None
