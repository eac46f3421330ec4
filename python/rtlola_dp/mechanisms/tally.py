"""Counts each person's events, and what they add up to, from the start of each period.

Argument: an instance sees only its own person's events, and all instances close when a period ends. So an event's turn,
and what was spent before it, depend only on the earlier events of its person in its period.

    output dp_turns(p) spawn with user eval when user == p with dp_turns(p).last(or: 0) + 1 close @Global(1d) when true
    output dp_turn @user := dp_turns(user).hold(or: 0)
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Expr, Param
from rtlola_dp.language.spec import Clause, Close, Input, Output, Spawn, Spec
from rtlola_dp.language.types import BOOL, UINT, Events, Periodic
from rtlola_dp.language.unit import Cap, Unit


def tally(spec: Spec, unit: Unit) -> list[Output]:
    """The streams that `unit` names, and the families behind them. Their names follow from those."""
    builder, person = Builder(()), spec[unit.id]
    own = Param(person.ty, f"{unit.turn}_of")
    close = Close(Periodic(unit.per), build.TRUE) if unit.per else None
    each = Clock(person.pacing, (own,), Spawn(person.pacing, None, build.read(person)), close)
    mine = op("==", build.read(person), own)

    def shown(name: str, family: Access, ticks: Clock) -> None:
        builder.add(name, Clock(ticks.pacing), build.held(replace(family, args=(build.read(person),))))

    turns = builder.declare(f"{unit.turn}_each", UINT, each)
    shown(unit.turn, builder.define(turns, each, op("+", build.earlier(turns), 1), when=mine), each)
    for cap in unit.caps:
        source = spec[cap.input]
        both = replace(each, pacing=Events(frozenset({frozenset({unit.id, cap.input})})))
        after = builder.declare(f"{cap.spent}_after", source.ty, both)
        builder.define(after, both, op("+", build.earlier(after), _size(build.read(source), cap)), when=mine)
        shown(cap.spent, builder.add(f"{cap.spent}_each", both, build.earlier(after), when=mine), both)
    return [_verbatim(stream) for stream in builder.streams]


def clock(unit: Unit) -> list[Output]:
    """A stream on the period. It makes the interpreter run the `close`, and a dated trace start where a period does."""
    clauses = [Clause(Periodic(unit.per), None, build.TRUE)] if unit.per else []
    return [_verbatim(Output(f"{unit.turn}_period", BOOL, (clause,))) for clause in clauses]


def _verbatim(stream: Output) -> Output:
    """No pass for speed touches a stream that is its own origin, so the checker and `run` find it as it is here."""
    return replace(stream, origin=stream.name)


def fed(spec: Spec, unit: Unit) -> tuple[Input, ...]:
    """The inputs that stand in for the tally where the feeder keeps it."""
    return Input(unit.turn, UINT), *(Input(cap.spent, spec[cap.input].ty) for cap in unit.caps)


def admits(unit: Unit) -> Expr:
    turn = build.current(Access(UINT, unit.turn))
    return op("&&", op(">=", turn, 1), op("<=", turn, unit.max_events))


def capped(source: Input, cap: Cap) -> Expr:
    """The input, cut to its range and to what its person has left. With nothing known to be left, that is 0."""
    spent = op("min", build.current(Access(source.ty, cap.spent), cap.total), cap.total)
    left = op("-", build.number(source.ty, cap.total), op("max", spent, 0))
    value = op("min", _ranged(build.read(source), cap), left)
    return op("max", value, op("neg", left)) if cap.low < 0 else value


def _ranged(value: Expr, cap: Cap) -> Expr:
    return op("min", op("max", value, cap.low), cap.high)


def _size(value: Expr, cap: Cap) -> Expr:
    return op("abs", _ranged(value, cap)) if cap.low < 0 else _ranged(value, cap)
