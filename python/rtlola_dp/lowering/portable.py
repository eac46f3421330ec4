"""Spells the grid without `round` and casts from floats to integers, which the compiler `rtlola2rust` lacks.

`%` is exact on floats, so an integer can be read off bit by bit. That keeps every value, but it is slow on the
interpreter. The operand moves into a stream of its own, which is safe for generated casts: theirs is always finite.

    cast<Float64,Int64>(a)      (if a % 2.0 >= 1.0 then 1 else 0) + (if a % 4.0 >= 2.0 then 2 else 0) + ...
"""

from __future__ import annotations

from functools import partial

from rtlola_dp.errors import SpecError
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Expr, Op
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import FLOAT, INT, UINT, Pacing
from rtlola_dp.normalising.helpers import map_clauses

_BITS, _BITS_PER_STREAM = 63, 7
_LARGEST = 2**63 - 1024


def check_portable(source: Source, spec: Spec) -> None:
    """The bounds assume the interpreter's arithmetic, which has 64 bits whatever the declared width."""
    for stream in spec.streams.values():
        nodes = [n for e in stream.expressions() for n in ir.walk(e)] if isinstance(stream, Output) else []
        if any(_truncates(node) or (isinstance(node, Op) and node.op == "round") for node in nodes):
            raise SpecError(
                "rtlola2rust has no `round`, and no cast from a float to an integer",
                place=source.place_of(stream.name, "round", "cast"),
                fix="keep the value a float, or drop --emit portable",
            )
        for ty in (leaf for whole in (stream.ty, *(node.ty for node in nodes)) for leaf in whole.numbers):
            if ty not in (INT, UINT, FLOAT):
                fix = "use Int64, UInt64 or Float64, or drop --emit portable"
                message = f"compiled code computes a {ty} in fewer bits than the bounds assume"
                raise SpecError(message, place=source.place_of(stream.name, ty.name), fix=fix)


def portable(spec: Spec) -> Spec:
    builder = Builder(spec.streams)

    def converted(owner: Output, expr: Expr, pacing: Pacing) -> Expr:
        return ir.rewrite(expr, lambda node: _whole(node, builder, Clock.of(owner, pacing)))

    outputs = [map_clauses(stream, partial(converted, stream)) for stream in spec.outputs]
    return spec.with_outputs([*outputs, *builder.streams])


def _whole(node: Expr, builder: Builder, clock: Clock) -> Expr:
    if not isinstance(node, Op) or not _truncates(node):
        return node
    (operand,) = node.args
    rounds = isinstance(operand, Op) and operand.op == "round"
    value = build.held(
        builder.add("dp_float", clock, operand.args[0] if isinstance(operand, Op) and rounds else operand)
    )
    size = build.held(builder.add("dp_size", clock, op("min", op("abs", value), _LARGEST)))
    bits = [
        build.choose(op(">=", op("%", size, 2.0 ** (bit + 1)), 2.0**bit), build.number(INT, 2 ** max(bit, 0)), 0)
        for bit in range(-rounds, _BITS)  # The bit for a half rounds away from zero.
    ]
    groups = (bits[at : at + _BITS_PER_STREAM] for at in range(0, len(bits), _BITS_PER_STREAM))
    parts = [build.loose(builder.add("dp_bits", clock, build.balanced("+", group))) for group in groups]
    whole = build.loose(builder.add("dp_whole", clock, build.balanced("+", parts)))
    return build.choose(op("<", value, 0), op("-", build.zero(INT), whole), whole)


def _truncates(node: Expr) -> bool:
    return isinstance(node, Op) and node.op == "cast" and node.ty.is_integer and node.args[0].ty.is_float
