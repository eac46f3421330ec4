"""Expressions and figures, as a forecast or a warning gives them."""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Expr, Op, Window
from rtlola_dp.language.printing import print_expr, print_stream
from rtlola_dp.language.spec import Output, Spec

_DEPTH = 4


def spoken(expr: Expr, spec: Spec) -> str:
    """`expr` in the user's names, and without casts."""

    def named(node: Expr, left: int) -> Expr:
        if isinstance(node, Op) and node.op == "cast":
            return named(node.args[0], left)
        stream = spec.streams.get(node.stream) if isinstance(node, Access) else None
        if isinstance(node, Access) and isinstance(stream, Output) and stream.name != stream.origin:
            if stream.role and left and node.how == ir.Sync() and stream.formula is not None:
                return named(stream.formula, left - 1)
            how = node.how
            if isinstance(how, Window) and stream.part_kind == "hit":
                how = replace(how, using="count")
            return Access(
                node.ty, stream.stands_for if stream.stands_for and not stream.role else stream.origin, how, node.args
            )
        return ir.map_args(node, lambda arg: named(arg, left))

    return print_expr(named(expr, _DEPTH)).replace("abs<Float64>", "abs")


def declaration(stream: Output) -> str:
    """On one line."""
    return " ".join(print_stream(stream).split())


def rounded(value: float) -> str:
    """To two digits."""
    return f"{float(f'{value:.2g}'):.12g}"


def percent(part: float) -> str:
    return f"{rounded(100 * part)}%"
