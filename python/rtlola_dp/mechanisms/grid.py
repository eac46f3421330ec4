"""The power-of-two grid. Noise is added to whole numbers of steps, so no float's low bits can show the data."""

from __future__ import annotations

from fractions import Fraction

from rtlola_dp.language import build
from rtlola_dp.language.expressions import Const, Expr, Op
from rtlola_dp.language.types import BOOL, FLOAT, INT, Type

#: Far below any real quantity, and far from where floats overflow when divided by it.
FINEST_STEP = Fraction(1, 2**400)


def floor_power_of_two(value: Fraction) -> Fraction:
    guess = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length())
    return guess if guess <= value else guess / 2


def is_whole(ty: Type) -> bool:
    return ty.is_integer or ty == BOOL


def to_grid(value: Expr, step: Fraction | int) -> Expr:
    """The nearest whole number of steps. Scaling by a power of two is exact."""
    if value.ty == BOOL:
        return build.choose(value, build.number(INT, 1), 0)
    if value.ty.is_integer and step == 1:
        return build.cast(value, INT)
    scaled = build.op("*", value if value.ty.is_float else build.cast(value, FLOAT), 1 / Fraction(step))
    return build.cast(Op(FLOAT, "round", (scaled, Const(Type("UInt8"), 0))), INT)


def from_grid(steps: Expr, step: Fraction | int, ty: Type) -> Expr:
    """An unsigned type comes back as `Int64`, because noise can be negative."""
    if ty.is_integer:
        return steps if step == 1 else build.op("*", steps, step)
    scaled = build.op("*", build.cast(steps, ty if ty.is_float else FLOAT), step)
    if ty.is_fixed:  # A fixed-point number panics on overflow.
        scaled = build.op("clamp", scaled, -(2**84), 2**84)
    return build.cast(scaled, ty)
