"""Refuses what the frontend accepts, but the interpreter or our passes cannot take."""

from __future__ import annotations

import math
from fractions import Fraction

from rtlola_dp.errors import SpecError
from rtlola_dp.language.expressions import Access, Const, Expr, Instances, Offset, Op, Window, accesses, walk
from rtlola_dp.language.limits import MAX_DEPTH, SPLIT
from rtlola_dp.language.literals import duration
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Pacing, Periodic

MAX_WINDOW_BUCKETS = 4_000_000
MAX_SCHEDULE_STEPS = 9_999_999
#: The frontend computes common multiples of durations in nanoseconds, in 64 bits that wrap.
_MAX_NANOSECONDS = 2**63 - 1

_ALL_AGGREGATES = ("sum", "count", "avg", "min", "max", "exists", "forall")


def validate(source: Source, spec: Spec) -> None:
    if not spec.streams:
        fix = "check that it is the right file"
        raise SpecError(f"{source.file} declares no streams", place=source.place(0, 1), fix=fix)
    for stream in spec.outputs:
        _check_stream(source, stream, spec)
    _check_schedule(source, spec)


def _check_stream(source: Source, stream: Output, spec: Spec) -> None:
    def refuse(message: str, fix: str, *words: str) -> SpecError:
        return SpecError(message, place=source.place_of(stream.name, *words), fix=fix)

    for read in stream.reads:  # The frontend counts the arguments of synchronous accesses only.
        wanted = len(getattr(spec[read.stream], "params", ()))
        if len(read.args) != wanted and not isinstance(read.how, Instances):
            message = f"`{read.stream}` has {wanted} parameters, and is read with {len(read.args)}"
            raise refuse(message, "give one argument for each parameter", read.stream)
    for expr in stream.expressions():
        if _depth(expr) > MAX_DEPTH:
            raise refuse(f"this expression nests deeper than the limit of {MAX_DEPTH}", SPLIT)
        for node in walk(expr):
            match node:
                case Op(ty, "clamp", _) if not ty.is_number:
                    raise refuse(f"`clamp` needs numbers, not {ty}", "remove it", "clamp")
                case Op(_, "clamp", (_, Const(_, low), Const(_, high))) if Fraction(low) > Fraction(high):
                    raise refuse(f"`clamp` from {low} to {high} is reversed", "swap the two ends", "clamp")
                case Access(how=Offset(by)) if by >= 2**15:
                    raise refuse("the interpreter cannot look back this far", "use an offset above -32768", "by")
                case Access(how=Window(using, None)) if using not in _ALL_AGGREGATES:
                    raise refuse(f"`all` does not go with `{using}`", f"use {', '.join(_ALL_AGGREGATES)}", "all")
    _check_windows(source, stream)


def _check_windows(source: Source, stream: Output) -> None:
    """The frontend cuts a period to whole nanoseconds, and makes the buckets divide both that and the window."""
    parts: list[tuple[Pacing, list[Expr | None]]] = [(c.pacing, [c.when, c.value]) for c in stream.clauses]
    parts += [(stream.spawn.pacing, [stream.spawn.when, stream.spawn.value])] if stream.spawn else []
    parts += [(stream.close.pacing, [stream.close.when])] if stream.close else []
    for pacing, expressions in parts:
        for how in (read.how for expr in expressions if expr for read in accesses(expr)):
            if not isinstance(how, Window) or how.length is None:
                continue
            period = pacing.period if isinstance(pacing, Periodic) and not how.discrete else Fraction(1)
            whole = Fraction(math.floor(period * 10**9) or 1, 10**9)
            buckets = (how.length / whole).numerator
            if 0 < buckets <= MAX_WINDOW_BUCKETS:
                if how.discrete or buckets * whole * 10**9 <= _MAX_NANOSECONDS:
                    continue
                raise SpecError(
                    f"the window of {duration(how.length)} and the period {duration(period)} have no common multiple "
                    "below 292 years, so the interpreter would count its buckets wrongly",
                    place=source.place_of(stream.name, "aggregate"),
                    fix="make the window a multiple of the period, or the period a multiple of the window",
                )
            message = f"a window must have from 1 to {MAX_WINDOW_BUCKETS:,} buckets"
            fix, word = "change its length, or evaluate it less often", "aggregate"
            if whole != period:
                message += f", and the period {duration(period)} is no whole number of nanoseconds"
                fix, word = "use a period that divides the window, such as @250ms or @4Hz", "@"
            raise SpecError(message, place=source.place_of(stream.name, word), fix=fix)


def _check_schedule(source: Source, spec: Spec) -> None:
    """The interpreter lists each step of the global clocks until they all meet again, and refuses a long list."""
    periods: set[Fraction] = set()
    for stream in spec.outputs:
        pacings = (part.pacing for part in (stream, stream.spawn, stream.close) if part)
        new = {pacing.period for pacing in pacings if isinstance(pacing, Periodic) and not pacing.local} - periods
        if new:
            periods |= new
            unit = math.lcm(*(period.denominator for period in periods))
            ticks = [int(period * unit) for period in periods]
            long = math.lcm(*ticks) // math.gcd(*ticks) > MAX_SCHEDULE_STEPS
            if long or math.lcm(*ticks) * 10**9 > _MAX_NANOSECONDS * unit:
                limit = f"{MAX_SCHEDULE_STEPS:,} steps" if long else "292 years"
                raise SpecError(
                    f"with this period, the interpreter's schedule is over its limit of {limit}",
                    place=source.place_of(stream.name, "@"),
                    fix="choose periods that divide each other, and are closer together",
                )


def _depth(expr: Expr) -> int:
    depth, level = 0, [expr]
    while level:
        depth, level = depth + 1, [arg for node in level if isinstance(node, Op | Access) for arg in node.args]
    return depth
