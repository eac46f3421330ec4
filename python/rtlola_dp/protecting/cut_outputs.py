"""Cuts each printed value to what the original can have, which never moves it away from the truth.

It reads only noisy and public values, and only compares them, so it costs no privacy and cannot crash. A cut value is
biased, so numbers that are computed from it read an uncut twin. Conditions and messages read what is printed.

    output dp_mean_uncut @1h := ...noisy...
    output mean @1h := clamp(dp_mean_uncut.hold(or: 0.0), 30.0, 220.0)
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis.crashes import FIXED_LIMIT
from rtlola_dp.analysis.intervals import Interval, Number
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, op
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Window
from rtlola_dp.language.spec import Output
from rtlola_dp.language.types import UINT, Type
from rtlola_dp.protecting.place_barriers import Placed
from rtlola_dp.protecting.possible_values import Possible

#: An end beyond this is as good as none, and may not fit the type.
_FAR = 2**62


def cut_outputs(placed: Placed, possible: Mapping[str, Possible]) -> Placed:
    spec, noisy = placed.spec, placed.barriers | placed.processed
    wanted = [s for s in spec.outputs if s.name in noisy and s.name in possible and _changes(s, possible[s.name])]
    computing = [s for s in spec.outputs if s.name in placed.processed and s.ty.numbers and s.role != "facade"]
    reads = (read for s in computing for clause in s.clauses for read in ir.accesses(clause.value))
    summed = {read.stream for read in reads if not ir.reads_only_timing(read)}
    builder = Builder(spec.streams)
    twins = {
        s.name: builder.name(build.prefixed(s.name, "uncut"))
        for s in wanted
        if s.ty.numbers and (s.name in summed or not all(_fits_in_place(c.value, possible[s.name]) for c in s.clauses))
    }
    streams = {stream.name: stream for stream in spec.outputs}
    streams |= {s.name: s.with_values(lambda value: ir.retarget(value, twins, timing=False)) for s in computing}
    for name in (stream.name for stream in wanted):
        stream, values = streams[name], possible[name]
        if name in twins:
            twin = streams[twins[name]] = replace(stream, name=twins[name], tags=())
            uncut = build.held(build.read(twin))
            streams[name] = stream.with_values(lambda value: _cut(uncut, values, value))  # noqa: B023
        else:
            streams[name] = stream.with_values(lambda value: _cut(value, values, value))  # noqa: B023
    barriers = frozenset(twins.get(name, name) for name in placed.barriers)
    processed = placed.processed.union(twins, twins.values()) - barriers
    return replace(placed, spec=spec.with_outputs(streams.values()), barriers=barriers, processed=processed)


def _changes(stream: Output, possible: Possible) -> bool:
    optional = any(part.optional for part in stream.ty.parts)
    return not optional and any(_cut(c.value, possible, c.value) != c.value for c in stream.clauses)


def _fits_in_place(value: Expr, possible: Possible) -> bool:
    """Whether the cut names `value` only once."""
    if isinstance(value, Op) and value.op == "tuple":
        return all(map(_fits_in_place, value.args, possible.parts))
    plain = possible.default is None or _is_choice(value, possible.default)
    return plain and not value.ty.is_tuple and not value.ty.is_fixed


def _is_choice(value: Expr, default: Const) -> bool:
    otherwise = value.args[2] if isinstance(value, Op) and value.op == "if" else None
    return isinstance(otherwise, Const) and otherwise.value == default.value


def _cut(value: Expr, possible: Possible, formula: Expr) -> Expr:
    """`formula` is how `value` is computed."""
    if possible.parts:
        if isinstance(value, Op) and value.op in ("tuple", "format"):
            members = value.args
        else:
            members = tuple(build.field(value, index) for index in range(len(value.ty.parts)))
        cut = tuple(_cut(member, part, member) for member, part in zip(members, possible.parts, strict=False))
        return value if cut == members else Op(value.ty, "tuple" if value.ty.is_tuple else "format", cut)
    if not value.ty.is_number or isinstance(value, Const):
        return value
    span, default = possible.span, possible.default
    if default is None:
        return _within(value, span)
    if isinstance(formula, Op) and _is_choice(formula, default):
        return build.choose(formula.args[0], _within(formula.args[1] if value is formula else value, span), default)
    if (filled := _has_values(formula, default)) is not None:
        return build.choose(filled, _within(value, span), default)
    below = Fraction(default.value) < span.lo  # The default has noise too, so the nearer of the two is printed.
    middle = (Fraction(default.value) + Fraction(span.lo if below else span.hi)) / 2
    middle = Fraction(math.floor(middle) if below else math.ceil(middle)) if value.ty.is_integer else middle
    return build.choose(op(">" if below else "<", value, middle), _within(value, span), default)


def _has_values(formula: Expr, default: Const) -> Expr | None:
    """The condition under which a mean is not its default."""
    while isinstance(formula, Op) and formula.op in ("cast", "max"):  # An unsigned barrier adds its noise as `Int64`.
        formula = formula.args[0]
    if isinstance(formula, Op) and _is_choice(formula, default):
        return formula.args[0]
    read, _ = ir.without_default(formula)
    if isinstance(read, Access) and isinstance(how := read.how, Window) and not how.exactly and how.using == "avg":
        return op(">", replace(read, ty=UINT, how=replace(how, using="count")), 0)
    return None


def _within(value: Expr, span: Interval) -> Expr:
    ty = value.ty
    low, high = _end(ty, span.lo, math.floor), _end(ty, span.hi, math.ceil)
    low = None if ty.is_unsigned and (low or 0) <= 0 else low
    match value:
        case Op(_, "clamp", (_, Const(_, least), Const(_, most))) if (Fraction(least), Fraction(most)) == (low, high):
            return value
    if ty.is_fixed and (low, high) != (None, None):  # The interpreter has no `min` and `max` for these.
        return op("clamp", value, -FIXED_LIMIT if low is None else low, FIXED_LIMIT if high is None else high)
    if low is not None and high is not None:
        return op("clamp", value, low, high)
    return op("max", value, low) if low is not None else op("min", value, high) if high is not None else value


def _end(ty: Type, end: Number, outward: Callable[[Fraction], int]) -> Fraction | None:
    if not -_FAR < end < _FAR:
        return None
    return Fraction(outward(Fraction(end)) if ty.is_integer else end)
