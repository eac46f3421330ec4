"""Shorthands that build well-typed IR nodes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from rtlola_dp.language.expressions import COMPARISONS, Access, Const, Expr, Fresh, Get, Hold, Offset, Op, Param
from rtlola_dp.language.spec import Clause, Close, Output, Spawn, Stream
from rtlola_dp.language.types import BOOL, FLOAT, UINT, Pacing, Type

#: A plain number takes the type of the expression beside it.
Operand: TypeAlias = Expr | int | float | Fraction

TRUE = Const(BOOL, True)
FALSE = Const(BOOL, False)

_LONGEST_CHAIN = 20


def number(ty: Type, value: int | float | Fraction) -> Const:
    if ty.is_integer:
        return Const(ty, int(value))
    if ty.is_fixed:
        exact = Fraction(repr(value)) if isinstance(value, float) else Fraction(value)
        return Const(ty, Decimal(exact.numerator) / Decimal(exact.denominator))
    return Const(ty, float(value))


def zero(ty: Type) -> Expr:
    """Some constant of the type."""
    if ty.is_tuple:
        return Op(ty, "tuple", tuple(zero(part) for part in ty.parts))
    return number(ty, 0) if ty.is_number else FALSE if ty == BOOL else Const(ty, "")


def is_worth(expr: Expr | None, value: int) -> bool:
    """Whether it is a constant with that value, in any spelling."""
    return isinstance(expr, Const) and expr.value == value


def _typed(operand: Operand, ty: Type) -> Expr:
    return number(ty, operand) if isinstance(operand, int | float | Fraction) else operand


def op(name: str, first: Expr, *rest: Operand) -> Op:
    """An operator whose operands all have one type."""
    return Op(BOOL if name in COMPARISONS else first.ty, name, (first, *(_typed(arg, first.ty) for arg in rest)))


def fold(name: str, operands: Iterable[Expr]) -> Expr:
    return reduce(lambda left, right: op(name, left, right), operands)


def balanced(name: str, operands: Sequence[Expr]) -> Expr:
    """`fold` for an associative operator, as a shallow tree."""
    half = len(operands) // 2
    return op(name, balanced(name, operands[:half]), balanced(name, operands[half:])) if half else operands[0]


def cases(branches: Iterable[tuple[Expr, Expr]], otherwise: Expr) -> Expr:
    """The value of the first branch whose condition holds. A long chain would take minutes to load, so it is halved."""
    branches = list(branches)
    if len(branches) > _LONGEST_CHAIN:
        front, back = branches[: len(branches) // 2], branches[len(branches) // 2 :]
        in_front = balanced("||", [condition for condition, _ in front])
        return choose(in_front, cases(front[:-1], front[-1][1]), cases(back, otherwise))
    return reduce(lambda rest, branch: choose(branch[0], branch[1], rest), reversed(branches), otherwise)


def choose(condition: Expr, then: Expr, otherwise: Operand) -> Op:
    return Op(then.ty, "if", (condition, then, _typed(otherwise, then.ty)))


def field(expr: Expr, index: int) -> Op:
    return Op(expr.ty.parts[index], "field", (expr, Const(UINT, index)))


def cast(expr: Expr, ty: Type) -> Expr:
    """A conversion. The interpreter panics between integers and fixed-point numbers, so that goes through floats."""
    if expr.ty == ty:
        return expr
    if (expr.ty.is_integer and ty.is_fixed) or (expr.ty.is_fixed and ty.is_integer):
        expr = Op(FLOAT, "cast", (expr,))
    return Op(ty, "cast", (expr,))


def default(expr: Expr, fallback: Operand | None = None) -> Op:
    return op("default", expr, zero(expr.ty) if fallback is None else fallback)


def read(stream: Stream) -> Access:
    """A synchronous access. For a parameterized stream it reads the reader's own instance."""
    return Access(stream.ty, stream.name, args=stream.params if isinstance(stream, Output) else ())


def held(access: Access, fallback: Operand | None = None) -> Op:
    return default(replace(access, how=Hold()), fallback)


def current(access: Access, fallback: Operand | None = None) -> Op:
    return default(replace(access, how=Get()), fallback)


def earlier(access: Access, fallback: Operand | None = None, by: int = 1) -> Op:
    return default(replace(access, how=Offset(by)), fallback)


def fresh(access: Access) -> Access:
    return replace(access, ty=BOOL, how=Fresh())


def loose(access: Access) -> Expr:
    """The latest value, read so that the type checker, which is cubic in what it ties together, ties nothing."""
    return untied(held(access))


def untied(expr: Expr) -> Expr:
    """The same value. A cast cuts the tie between value types, but one from float to float would panic."""
    already = isinstance(expr, Op) and expr.op == "cast"
    return Op(expr.ty, "cast", (expr,)) if expr.ty.is_integer and not already else expr


@dataclass(frozen=True)
class Clock:
    """When a generated stream ticks, and for which instances."""

    pacing: Pacing
    params: tuple[Param, ...] = ()
    spawn: Spawn | None = None
    close: Close | None = None

    @staticmethod
    def of(stream: Stream, pacing: Pacing | None = None) -> Clock:
        if isinstance(stream, Output):
            return Clock(pacing or stream.pacing, stream.params, stream.spawn, stream.close)
        return Clock(pacing or stream.pacing)


class Builder:
    """Collects generated streams, under names that no other stream has."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self.streams: list[Output] = []

    def name(self, wanted: str) -> str:
        if not wanted.isidentifier():
            wanted = "".join(char for char in wanted.replace(" #", "_") if f"_{char}".isidentifier())
        name, suffix = wanted, 1
        while name in self._taken:
            suffix += 1
            name = f"{wanted}_{suffix}"
        self._taken.add(name)
        return name

    def declare(self, wanted: str, ty: Type, clock: Clock) -> Access:
        """Reserves a name for a stream that `define` then defines, and which may so read its own past."""
        return Access(ty, self.name(wanted), args=clock.params)

    def define(
        self, own: Access, clock: Clock, value: Expr, *, when: Expr | None = None, origin: str = "", comment: str = ""
    ) -> Access:
        clauses = (Clause(clock.pacing, when, value),)
        stream = Output(own.stream, own.ty, clauses, clock.params, clock.spawn, clock.close, (), origin, comment)
        self.streams.append(stream)
        return own

    def add(
        self, wanted: str, clock: Clock, value: Expr, *, when: Expr | None = None, origin: str = "", comment: str = ""
    ) -> Access:
        own = self.declare(wanted, value.ty, clock)
        return self.define(own, clock, value, when=when, origin=origin, comment=comment)

    def mark(self, role: str, stands_for: str = "") -> None:
        """Tells later passes what the stream that was added last is for."""
        self.streams[-1] = replace(self.streams[-1], role=role, stands_for=stands_for)

    def total(self, wanted: str, clock: Clock, term: Expr, *, origin: str = "") -> Access:
        """A stream that adds up `term`."""
        own = self.declare(wanted, term.ty, clock)
        return self.define(own, clock, op("+", earlier(own), term), origin=origin)


def emptied(stream: Output) -> Output:
    """The stream with nothing left but its timing."""
    return stream.with_value(zero(stream.ty))


def prefixed(name: str, suffix: str) -> str:
    """The name of a stream that is generated for the stream `name`."""
    return f"{name}_{suffix}" if name.startswith("dp_") else f"dp_{name}_{suffix}"
