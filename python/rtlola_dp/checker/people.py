"""All of one person's events in a period, behind the tally of `mechanisms/tally.py`.

Take them away one by one, the last first. No other event's turn changes by that, nor what was spent before it. So each
step takes away one event, and it is a step that matters only if the event's turn lets it.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.checker import reads
from rtlola_dp.checker.bounds import Pins
from rtlola_dp.checker.differences import Differences
from rtlola_dp.checker.matching import Template
from rtlola_dp.checker.presence import keeps_zero, on_events
from rtlola_dp.checker.releases import Account
from rtlola_dp.checker.spans import INF, ZERO, Number, times
from rtlola_dp.checker.terms import Clock, Term, Unproved, period, ticks_with
from rtlola_dp.checker.ticks import EVENT, reach
from rtlola_dp.language import build
from rtlola_dp.language.expressions import Access
from rtlola_dp.language.spec import Input, Output, Spec, Stream
from rtlola_dp.language.types import STRING, UINT, Periodic
from rtlola_dp.language.unit import Unit
from rtlola_dp.mechanisms import tally

#: What a float gains by rounding: in the up to 2^20 additions behind a cap, and in one operation.
_CAP_ROUNDING, _ROUNDING = 1 + Fraction(1, 2**31), 1 + Fraction(1, 2**52)


class Share(NamedTuple):
    """A part of how far the whole unit moves exact values. Parts under one `limit` are divided among keys alike."""

    total: Number
    limit: Hashable


class Change(NamedTuple):
    """What the whole unit does to a mechanism's exact values. The first share's limit also bounds the `ticks`."""

    ticks: Number
    shares: tuple[Share, ...]

    @property
    def total(self) -> Number:
        return sum(share.total for share in self.shares)


def without_tally(spec: Spec, unit: Unit) -> Spec:
    """The monitor with inputs in place of its tally. Where the feeder fills those, that is assumed, and said."""
    if unit.kind != "person":
        return spec
    for name in (unit.id, *(cap.input for cap in unit.caps), *unit.fed):
        if not isinstance(spec.streams.get(name), Input):
            raise Unproved("the unit in the header needs it as an input", name)
    if not (spec[unit.id].ty.is_integer or spec[unit.id].ty == STRING):
        raise Unproved("only an integer or a `String` can name a person", unit.id)
    for cap in unit.caps:
        if not (spec[cap.input].ty.is_integer or spec[cap.input].ty.is_float):
            raise Unproved("only integers and floats have a `max_total`", cap.input)
    for stream in spec.outputs if unit.per else ():
        for part in (stream, stream.spawn, stream.close):
            if part and isinstance(part.pacing, Periodic) and not period(part.pacing):
                raise Unproved("its period makes all clocks run fast, and so the person's", stream.name)
    own = [] if unit.fed else tally.tally(spec, unit)
    expected: list[Stream] = [*own, *tally.clock(unit), *(tally.fed(spec, unit) if unit.fed else ())]
    for wanted in expected:
        found = spec.streams.get(wanted.name)
        if found != wanted or (isinstance(found, Output) and found.close and found.close.skipped):
            raise Unproved("it is not the tally of the unit in the header", wanted.name)
    names = {stream.name for stream in own}
    inputs = spec.inputs + (() if unit.fed else tally.fed(spec, unit))
    rest = Spec(inputs, tuple(stream for stream in spec.outputs if stream.name not in names))
    for stream in rest.outputs:
        if any(read.stream not in rest.streams for read in stream.reads):
            raise Unproved("it reads the tally of each person", stream.name)
    return rest


class People:
    def __init__(self, whole: Differences, unit: Unit) -> None:
        self._whole, self._graph, self._unit = whole, whole.graph, unit
        template, streams = Template(whole.graph), whole.graph.streams
        self.turn = template.term(build.current(Access(UINT, unit.turn)), Clock(streams[unit.id].pacing))
        sources = ((cap, source) for cap in unit.caps if isinstance(source := streams[cap.input], Input))
        self._capped = {template.term(tally.capped(source, cap), Clock(source.pacing)): cap for cap, source in sources}

    def change(self, account: Account) -> Change:
        """The least of the bounds that hold for the mechanism's leaves."""
        leaves = account.leaves
        low, high = turns = self._turns(leaves.pins)
        if low < 1 or high == INF:
            raise Unproved("an event that is past its person's limit, or has no id, can reach it")
        events = max(int(high - low) + 1, 1)
        ticks = leaves.changes.count * events
        found = [Change(ticks, (Share(times(leaves.total, events), turns),))]
        found += filter(None, [self._in_own_instance(account.exact, account.clock)])
        # Past the stated number of events, what a person has spent could wrap.
        if self._capped and account.summed and on_events(account.summed.clock.pacing) and high <= self._unit.max_events:
            term, clock = account.summed
            for capped, cap in () if self._whole.on(clock).bound(term).differs else self._capped.items():
                if mass := self._mass(term, capped):
                    total = Fraction(build.number(self._graph.streams[cap.input].ty, cap.total).value)
                    total *= (_CAP_ROUNDING if capped.kind == "Float" else 1) * int(leaves.changes.count)
                    found.append(Change(ticks, (Share(mass[1] * int(ticks), turns), Share(mass[0] * total, cap.input))))
        return min(found, key=lambda change: change.total)

    def _turns(self, pins: Pins) -> tuple[Number, Number]:
        """The first and last turn that meet the `pins`. A turn comes once, and an event without an id has 0."""
        low: Number = 0
        high: Number = INF
        for test in (pin.key for pin in pins or () if pin.value is self._graph.true):
            if test.op in ("==", ">=", "<=") and test.args[0] is self.turn and test.args[1].op == "const":
                low = max(low, test.args[1].data) if test.op != "<=" else low
                high = min(high, test.args[1].data) if test.op != ">=" else high
        return low, high

    def _mass(self, term: Term, capped: Term) -> tuple[Fraction, Fraction] | None:
        """The magnitude of `term` is at most the first times that of `capped`, plus the second."""
        if term is capped or term.op == "absent" or (term.op == "const" and term.data == 0):
            return Fraction(term is capped), Fraction(0)
        if term.op in ("if", "default", "sure"):
            parts = [self._mass(arg, capped) for arg in term.args[term.op == "if" :]]
            known = [part for part in parts if part is not None]
            return (max(a for a, _ in known), max(b for _, b in known)) if len(known) == len(parts) else None
        if term.op == "*" and term.args[0].op == "const":
            term = replace(term, args=term.args[::-1])
        if not keeps_zero(term) or (mass := self._mass(term.args[0], capped)) is None:
            return None
        kinds, other = (term.args[0].kind, term.kind), term.args[-1]
        if term.op == "round":
            return (mass[0], mass[1] + Fraction(1, 2)) if other.data == 0 else None
        # These move no value away from 0. A whole number that wraps is equal to one that does not, modulo 2^64.
        if term.op in ("min", "max") or kinds in (("Float", "Int"), ("UInt", "Int")):
            return mass
        if kinds == ("Float", "Float") and term.op != "cast":
            factor = abs(Fraction(other.data)) ** (1 if term.op == "*" else -1) * _ROUNDING
            return mass[0] * factor, mass[1] * factor + Fraction(1, 2**1074)
        return (mass[0] * _ROUNDING, mass[1] * _ROUNDING) if kinds in (("Int", "Float"), ("UInt", "Float")) else None

    def _in_own_instance(self, exact: Term, clock: Clock) -> Change | None:
        """If `exact` sums a family with an instance for each person: that moves within its range, in few ticks."""
        per = self._unit.per
        if exact.op != "instances" or exact.data.how.using != "sum" or per is None:
            return None
        family, each = self._graph.clock(exact.data.stream), reads.values(self._whole, exact.data.stream, fill=ZERO)
        person = self._graph.now(self._unit.id)
        own = family.arity == 1 and any(pin.key is person and pin.value.op == "param" for pin in each.pins or ())
        tick, runs = period(family.pacing), each.changes.runs
        from_event = all(run.anchor in EVENT.runs and run.axis and run.axis.pacing == family.pacing for run in runs)
        if not (own and tick and runs and from_event and each.span) or family.local or each.changes.endless:
            return None
        # The events of a period have this many ticks as their first.
        firsts = -(-per // tick) + (per % tick != 0)
        ticks = sum(firsts + run.size - 1 for run in runs)
        ticks *= 1 if exact.data.how.fresh or ticks_with(clock.pacing, family.pacing) else reach(tick, clock.pacing)
        return Change(ticks, (Share(ticks * each.span.width, object()),))
