"""What the analysis knows about an expression on two adjacent traces."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

from rtlola_dp.analysis.intervals import ANY, INF, NON_NEGATIVE, TRUTH, ZERO, Interval, Number, plus, round_up, times
from rtlola_dp.language.expressions import Const, Expr, Param
from rtlola_dp.language.types import BOOL, Pacing, Type

_MAX_SETS = 16


class Shift(NamedTuple):
    """A map of instants that is the same for every stream and every instance on the global `clock`."""

    kind: Literal["window", "offset"]
    clock: Pacing
    length: Number


@dataclass(frozen=True, slots=True)
class Ticks:
    """Ticks at which the two traces may differ: named sets of instants, each with a bound on its size.

    Naming the sets keeps a tick that two operands share from being counted twice: `x * x` changes once. A name is the
    list of the maps that lead from the event to the set. Two sets share one only if each of those is a `Shift`.
    """

    sets: Mapping[tuple[object, ...], Number] = field(default_factory=dict)
    count: Number = 0

    def __bool__(self) -> bool:
        return self.count > 0

    def __or__(self, other: Ticks) -> Ticks:
        if not other or self is other or self.count == INF:
            return self
        if not self or other.count == INF:
            return other
        sets = {**self.sets, **other.sets}
        count = sum(sets.values())
        return Ticks(sets if len(sets) <= _MAX_SETS else {(object(),): count}, count)

    def moved(self, factor: Number = 1, by: Shift | None = None) -> Ticks:
        """The image under a map that takes one instant to at most `factor`. Without `by`, it is like no other."""
        if self and (INF in (factor, self.count) or self.count * factor > 2**64):
            return ALWAYS
        step = by or object()
        return Ticks({(*name, step): size * factor for name, size in self.sets.items()}, times(self.count, factor))

    @property
    def common(self) -> bool:
        """Whether these are the same instants for every instance."""
        return all(isinstance(step, Shift) for name in self.sets for step in name)

    @property
    def local(self) -> bool:
        """Whether it is at most the tick of the event that differs."""
        return not any(self.sets)


NEVER = Ticks()
THE_EVENT = Ticks({(): 1}, 1)
ALWAYS = Ticks({(object(),): INF}, INF)


class Diff(NamedTuple):
    """How far two runs are apart: summed over all ticks (the L1 sensitivity), and at any one tick."""

    total: Number = 0
    peak: Number = 0

    def plus(self, other: Diff) -> Diff:
        return Diff(plus(self.total, other.total), plus(self.peak, other.peak))

    def scaled(self, factor: Number) -> Diff:
        return Diff(times(self.total, factor), times(self.peak, factor))

    def repeated(self, count: Number) -> Diff:
        return Diff(times(self.total, count), self.peak)

    @staticmethod
    def at(ticks: Ticks, size: Number) -> Diff:
        return Diff(times(ticks.count, size), size) if ticks else Diff()


UNBOUNDED = Diff(INF, INF)

#: A key expression and the constant or parameter that it must equal, in one of the traces, for anything to change.
Pin: TypeAlias = tuple[Expr, Const | Param]


@dataclass(frozen=True, slots=True)
class Bound:
    """For a parameterized stream, all of it is about any one instance.

    `changes` holds every tick at which value or presence may differ, and `gaps` those at which presence may.
    `diff` covers the ticks at which both runs have a value. `why` names what made `changes` unbounded.
    Finite `changes` also certify that evaluating the expression cannot crash.
    """

    range: Interval
    changes: Ticks = NEVER
    diff: Diff = Diff()
    gaps: Ticks = NEVER
    pins: frozenset[Pin] = frozenset()
    parts: tuple[Bound, ...] = ()
    why: str = ""

    @property
    def contained(self) -> bool:
        return self.changes.count < INF

    def tightened(self) -> Bound:
        """Applies what holds for every operator: a changed tick moves the value by no more than its range is wide."""
        if not self.changes:
            return self
        peak = round_up(min(self.diff.peak, self.diff.total, self.range.width))
        total = round_up(min(self.diff.total, times(self.changes.count, peak))) if self.contained else INF
        return Bound(self.range, self.changes, Diff(total, peak), self.gaps, self.pins, self.parts, self.why)

    def dense(self) -> Bound:
        """The bound of the stream that is 0 wherever this one has no value."""
        diff = self.diff.plus(Diff.at(self.gaps, self.range.magnitude))
        return replace(self, range=self.range.hull(ZERO), diff=diff, gaps=NEVER).tightened()

    def stored(self) -> Bound:
        """Keeps only the ends of each range: "never 0" does not survive what readers do, such as a mean."""
        span = Interval(self.range.lo, self.range.hi)
        return replace(self, range=span, parts=tuple(part.stored() for part in self.parts))

    def public(self) -> Bound:
        return Bound(self.range, parts=tuple(part.public() for part in self.parts))

    def lost(self, why: str) -> Bound:
        """Keeps the ranges, and gives up on the rest."""
        why = self.why or why
        return Bound(self.range, ALWAYS, UNBOUNDED, ALWAYS, parts=tuple(p.lost(why) for p in self.parts), why=why)


def merged(span: Interval, operands: Iterable[Bound], diff: Diff = UNBOUNDED, gaps: Ticks = NEVER) -> Bound:
    """The bound of a value that depends, at each tick, only on the operands at that tick."""
    changes, pins, why = NEVER, None, ""
    for operand in operands:
        if operand.changes:
            changes |= operand.changes
            pins = operand.pins if pins is None else pins & operand.pins
            why = why or operand.why
    return Bound(span, changes, diff, gaps, pins or frozenset(), why=why).tightened() if changes else Bound(span)


def type_range(ty: Type, machine: bool) -> Interval:
    """All values of the type. On the machine every integer has 64 bits; in real arithmetic none overflows."""
    if ty == BOOL:
        return TRUTH
    if ty.is_integer and machine:
        return Interval(0, 2**64 - 1) if ty.is_unsigned else Interval(-(2**63), 2**63 - 1)
    return NON_NEGATIVE if ty.is_unsigned else ANY


def anything(ty: Type, machine: bool) -> Bound:
    return Bound(type_range(ty, machine), parts=tuple(anything(part, machine) for part in ty.parts))
