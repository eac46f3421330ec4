"""Drops the casts that only make a monitor quick to load, so that the form for review is easy to read.

Each is an identity on a generated stream, whose type is declared, so every value and every type is kept.

    widen<Int64>(dp_y_noise.hold(or: 0))     becomes     dp_y_noise.hold(or: 0)
"""

from __future__ import annotations

from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Expr, Op
from rtlola_dp.language.spec import Spec


def drop_casts(spec: Spec) -> Spec:
    generated = {stream.name for stream in spec.outputs if stream.origin != stream.name}

    def bare(node: Expr) -> Expr:
        match node:
            case Op(ty, "cast", (Op(_, "default", (Access(_, name), _)) as read,)) if ty == read.ty:
                return read if name in generated and ty.is_integer else node
        return node

    return spec.with_outputs(stream.mapped(lambda expr: ir.rewrite(expr, bare)) for stream in spec.outputs)
