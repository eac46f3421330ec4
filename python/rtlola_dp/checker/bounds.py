"""How a term differs between two runs on adjacent traces, and the rules for choosing between terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import NamedTuple, TypeAlias

from rtlola_dp.checker.operators import Rule
from rtlola_dp.checker.spans import INF, Number, Span, anything, exact, times
from rtlola_dp.checker.terms import Term
from rtlola_dp.checker.ticks import FOREVER, NEVER, Ticks


class Pin(NamedTuple):
    """That `key`, which is the same for all instances, equals `value` at the changed event in one of the traces."""

    key: Term
    value: Term


#: None stands for all pins.
Pins: TypeAlias = frozenset[Pin] | None


@dataclass(frozen=True)
class Bound:
    """For one instance, over the whole run. A term without a `span` never has a value.

    At `gaps`, one run can have a value and the other none. At `changes`, both have one, and they can be different
    ones: by `peak` at once and by `total` in all, which count modulo 2^64 if the term `wraps`. Nothing differs
    unless each of the `pins` holds, and nothing after the event's own cycle unless each of the `later` ones does. Only
    an `early` term can differ before the key has come.
    """

    span: Span | None
    optional: bool = False
    changes: Ticks = NEVER
    gaps: Ticks = NEVER
    peak: Number = 0
    total: Number = 0
    wraps: bool = False
    pins: Pins = None
    later: Pins = None
    early: bool = False

    @property
    def differs(self) -> bool:
        return bool(self.changes or self.gaps)

    @property
    def is_point(self) -> bool:
        return self.span is not None and not self.optional and self.span.lo == self.span.hi

    def capped(self) -> Bound:
        """The same facts, with each figure as small as the others allow."""
        span = self.span
        peak = min(exact(self.peak), exact(self.total), span.width) if span and self.changes else 0
        if span and span.whole and peak < INF:
            peak = math.floor(peak)
        total = min(exact(self.total), times(self.changes.count, peak))
        total = math.floor(total) if span and span.whole and total < INF else total
        gaps = self.gaps if span and self.optional else NEVER
        changes = self.changes if span and span.tells_apart(peak) else NEVER
        if not changes and not gaps:
            return Bound(span, self.optional)
        return replace(self, changes=changes, gaps=gaps, peak=peak, total=total)

    def unwrapped(self) -> Bound:
        """For a reader that sees the number, and not just its remainder."""
        return replace(self, peak=INF, total=INF, wraps=False).capped() if self.wraps else self


def unknown(span: Span | None, optional: bool) -> Bound:
    return Bound(span, optional, FOREVER, FOREVER, INF, INF, False, frozenset(), frozenset(), True).capped()


def common(*sets: Pins) -> Pins:
    some = [pins for pins in sets if pins is not None]
    return frozenset.intersection(*some) if some else None


def caused(sources: Sequence[Bound], result: Bound) -> Bound:
    """`result`, which can differ only where one of the `sources` does in the same cycle."""
    pins, later = common(*(source.pins for source in sources)), common(*(source.later for source in sources))
    return replace(result, pins=pins, later=later, early=any(source.early for source in sources)).capped()


def applied(rule: Rule, operands: Sequence[Bound], optional: bool = False) -> Bound:
    if not any(operand.differs for operand in operands):
        return Bound(rule.span, optional)
    operands = operands if rule.ring else [operand.unwrapped() for operand in operands]
    changes = reduce(or_, [operand.changes | operand.gaps for operand in operands])
    peak: Number = INF
    total: Number = INF
    if rule.slopes is not None:
        peaks = [times(slope, operand.peak) for slope, operand in zip(rule.slopes, operands, strict=False)]
        totals = [times(slope, operand.total) for slope, operand in zip(rule.slopes, operands, strict=False)]
        peak = (max(peaks) if rule.extreme else sum(peaks)) + rule.jump
        total = sum(totals) + times(changes.count, rule.jump)
        if rule.strict:
            peak, total = (math.ceil(value) - 1 if 0 < value < INF else value for value in (peak, total))
    wraps = rule.wraps or any(operand.wraps for operand in operands)
    return caused(operands, Bound(rule.span, optional, changes, changes, peak, total, wraps))


def chosen(test: Bound, switches: Ticks, first: Bound, second: Bound) -> Bound:
    """Both runs take the same one of two terms, except at `switches`, where `test` differs."""
    jump = first.span.distance(second.span) if first.span and second.span else 0
    optional, span = first.optional or second.optional, first.span.hull(second.span) if first.span else second.span
    jumps = first.span and second.span and span and span.tells_apart(jump)
    result = Bound(
        span,
        optional,
        first.changes | second.changes | (switches if jumps else NEVER),
        first.gaps | second.gaps | (switches if optional else NEVER),
        max(first.peak, second.peak, jump if switches else 0),
        first.total + second.total + times(switches.count, jump),
        first.wraps or second.wraps,
    )
    return caused([test, first, second], result)


def defaulted(value: Bound, fallback: Bound) -> Bound:
    return chosen(value, value.gaps, replace(value, optional=False, gaps=NEVER), fallback) if value.optional else value


def presence(value: Bound) -> Bound:
    span = Span(int(not value.optional), int(value.span is not None), True)
    return caused([value], Bound(span, changes=value.gaps, peak=1, total=INF))


def opaque(kind: str, sources: Sequence[Bound], optional: bool) -> Bound:
    """Any function of `sources` in the same cycle."""
    return applied(Rule(anything(kind)), sources, optional)
