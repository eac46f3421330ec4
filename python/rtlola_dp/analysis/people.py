"""What one person can change, where that is less than `max_events` times what one event can."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis.bounds import Bound, Diff, Shift, Ticks
from rtlola_dp.analysis.table import Table
from rtlola_dp.language.expressions import Access, Const, Expr, Get, Op, Param, Sync
from rtlola_dp.language.spec import FIRST, GATED, Output, Stream
from rtlola_dp.language.types import Periodic

#: What floats can gain by rounding: in a million subtractions from the cap, or in one operation.
_ROUNDING = 1 + Fraction(1, 2**30)

#: The stream whose limit it is, and the most that the magnitudes at one person's events add up to.
_Mass = tuple[str, Fraction]


def within_total(name: str, leaves: Bound, facts: Table) -> tuple[str, Bound] | None:
    """The bound of a stream that is at most a multiple of one whose magnitudes are limited, and which limit that is.

    Only the person's own events change it, and without them it has no values there, or zeros.
    """
    mass = _stream_mass(name, facts) if leaves.changes.local else None
    if mass is None or not mass[0] or mass[1] >= facts.unit.max_events * leaves.diff.total:
        return None
    return mass[0], _at(leaves, facts.unit.max_events, mass[1])


def in_own_instance(family: Output, each: Bound, facts: Table) -> Bound | None:
    """The bound of a family with an instance for each person. Only the windows that meet the period can change."""
    unit = facts.unit
    own = (key for key, pin in each.pins if isinstance(pin, Param) and isinstance(key, Access))
    if (
        unit.per is None
        or len(family.params) != 1
        or not any(is_copy(facts.streams[key.stream], unit.id) for key in own)
    ):
        return None
    match list(each.changes.sets):
        case [(Shift("window", Periodic(period), length),)] if facts.schedule.exact:
            ticks = math.ceil(unit.per / period) + math.ceil(length / period) - (unit.per % period == 0)
            if ticks * each.range.width < unit.max_events * each.diff.total:
                return _at(each, ticks, Fraction(ticks * each.range.width))
    return None


def _at(bound: Bound, ticks: int, total: Fraction) -> Bound:
    return replace(bound, changes=Ticks({(object(),): ticks}, ticks), diff=Diff(total, min(total, bound.range.width)))


def is_copy(stream: Stream, source: str) -> bool:
    """Whether `stream` is the input `source` behind the gate."""
    return isinstance(stream, Output) and (stream.role, stream.origin) == (GATED, source)


def _stream_mass(name: str, facts: Table) -> _Mass | None:
    stream = facts.streams[name]
    if not isinstance(stream, Output) or len(stream.clauses) > 1:
        return None
    if stream.role == FIRST:
        return FIRST, Fraction(1)
    for cap in facts.unit.caps:
        if is_copy(stream, cap.input):
            return cap.input, cap.total * (_ROUNDING if stream.ty.is_float else 1)
    return _mass(stream.clauses[0].value, facts)


def _mass(expr: Expr, facts: Table) -> _Mass | None:
    match expr:
        case Const(_, 0):
            return "", Fraction(0)
        case Access(_, name, Sync() | Get()):
            return _stream_mass(name, facts)
        case Op(_, "default", (value, Const(_, 0))) | Op(_, "if", (_, value, Const(_, 0))):
            return _mass(value, facts)
        case Op(_, "if", (_, Const(_, 0), value)):
            return _mass(value, facts)
        case Op(ty, "*", (value, Const(_, factor)) | (Const(_, factor), value)) if ty.is_float:
            return _scaled(_mass(value, facts), abs(Fraction(factor)) * _ROUNDING)
        case Op(ty, "/", (value, Const(_, divisor))) if ty.is_float and divisor:
            return _scaled(_mass(value, facts), _ROUNDING / abs(Fraction(divisor)))
        case Op(ty, "cast", (value,)) if ty.is_float and value.ty.is_integer:
            return _scaled(_mass(value, facts), _ROUNDING)
    return None


def _scaled(mass: _Mass | None, factor: Fraction) -> _Mass | None:
    return mass and (mass[0], mass[1] * factor)
