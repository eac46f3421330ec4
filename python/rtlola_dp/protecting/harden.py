"""Makes the raw version of every stream that could lie before a barrier, and proves its bound on the machine.

The raw version cannot crash, whatever the trace holds. Inputs are clamped, operators guarded, and floats are
put on a power-of-two grid before they are summed. None of this is trusted: the bounds come
from analysing the result, and a stream that fails that analysis has no raw version.

    #[range_from="0", range_to="5"] input x: Float64
    output dp_x @x := if dp_keyed.hold(or: false) then clamp(x, 0.0, 5.0) else 0.0
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import partial

from rtlola_dp.analysis.bounds import anything
from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.intervals import INF, Interval, Number, finite
from rtlola_dp.analysis.raw import ENTRY, Raw
from rtlola_dp.analysis.scope import Scope
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Expr, Op, Window
from rtlola_dp.language.spec import Clause, Input, Output, Spawn
from rtlola_dp.language.types import BOOL, UINT, Type, on_global_clock
from rtlola_dp.mechanisms.grid import FINEST_STEP, floor_power_of_two, from_grid, to_grid
from rtlola_dp.mechanisms.keys import keyed_stream
from rtlola_dp.protecting.guards import HUGE, guard_filter, guarded

#: A float input with no range is cut at this many times its sensitivity. Rounding there costs a thousandth of that.
_FLOAT_HEADROOM = 2**42
_INTEGER_HEADROOM = 2**52
_SUM_STEPS = 2**30
#: A window of more events than this reads as empty. Fewer are allowed only as far as 64 bits demand.
_MOST_EVENTS, _LEAST_EVENTS = 2**32, 2**24


def harden(ideal: Facts) -> Raw:
    return _Hardener(ideal).run()


class _Hardener:
    def __init__(self, ideal: Facts) -> None:
        self.ideal, self.private = ideal, ideal.dependencies
        self.spec = ideal.dependencies.spec
        self.facts = Facts(self.private, machine=True)
        self.builder = Builder(self.spec.streams)
        self.entries: dict[str, str] = {}
        self._made: dict[object, Access] = {}
        self._ready = keyed_stream(self.builder)
        self._keyed = build.held(self._ready)

    def run(self) -> Raw:
        self.facts.bounds[self._ready.stream] = anything(BOOL, machine=True)
        self.facts.streams.update({stream.name: stream for stream in self.builder.streams})
        for source in self.spec.inputs:
            if not source.privacy.public or source.privacy.range:
                self._enter(source)
        for names, cyclic in self.private.components:
            streams = [stream for name in names if isinstance(stream := self.spec[name], Output)]
            if streams and self.private.private(names[0]):
                for stream in streams:
                    self._private(stream)
            elif cyclic:
                self.facts.add_cycle([self._entered(stream) for stream in streams], private=False)
            elif streams:
                self.facts.add(self._entered(streams[0]), private=False)
        return Raw(self.facts, self.entries, self._ready)

    def _add(self, wanted: str, clock: Clock, value: Expr, origin: str, when: Expr | None = None) -> Access:
        key = (clock, when, value)
        if key not in self._made:
            self._made[key] = self.builder.add(wanted, clock, value, when=when, origin=origin)
            self.facts.add(self.builder.streams[-1], private=True)
        return self._made[key]

    def _enter(self, source: Input) -> None:
        value = _enforced(source, build.read(source), self._keyed)
        name = self._add(f"dp_{source.name}", Clock(source.pacing), value, source.name).stream
        self.entries[source.name], self.facts.streams[name] = name, replace(self.builder.streams[-1], role=ENTRY)

    def _entered(self, stream: Output) -> Output:
        return stream.mapped(lambda expr: ir.retarget(expr, self.entries, timing=False))

    def _private(self, stream: Output) -> None:
        facts = self.facts
        needed = self.private.private_graph.predecessors(stream.name)
        if not self.ideal.bounds[stream.name].contained or not all(facts.bounds[name].contained for name in needed):
            why = self.ideal.bounds[stream.name].why or "it reads a stream that has no bound"
            facts.bounds[stream.name] = anything(stream.ty, machine=True).lost(why)
            if self.private.private_existence(stream.name):
                facts.hidden[stream.name] = None
            return
        original, stream = stream, self._entered(stream)
        scopes = [facts.scope(stream, clause.pacing) for clause in stream.clauses]
        clauses = []
        for before, clause, scope in zip(original.clauses, stream.clauses, scopes, strict=True):
            private = map(self.private.depends, ir.conjuncts(before.when))
            when = guard_filter(clause.when, list(private), partial(guarded, scope=scope, finish=self._finish))
            value = guarded(clause.value, scope if when is None else scope.branch(when), self._finish)
            clauses.append(Clause(clause.pacing, when, value))
        bound = facts.add(replace(stream, clauses=tuple(clauses)), private=True, scopes=scopes)
        if stream.spawn and not self._spawns_safely(stream, stream.spawn):
            facts.bounds[stream.name] = bound.lost("its spawn clause could crash on a private value")

    def _spawns_safely(self, stream: Output, spawn: Spawn) -> bool:
        scope = self.facts.scope(stream, spawn.pacing)
        inner = scope if spawn.when is None else scope.branch(spawn.when)
        return all((inner if expr is spawn.value else scope).bound(expr).contained for expr in stream.lifecycle)

    def _finish(self, node: Expr, scope: Scope) -> Expr:
        read, default = ir.without_default(node)
        if isinstance(read, Access) and isinstance(read.how, Window) and read.how.using in ("sum", "avg"):
            return self._summed(read, read.how, default, scope) or node if default or not ir.is_optional(read) else node
        # There is no constant of type Bytes to stand in until the key comes, so whatever looks at bytes must wait.
        if isinstance(node, Op) and node.op == "at":
            return Op(node.ty, "at", (node.args[0], build.choose(self._keyed, node.args[1], 2**62)))
        if isinstance(node, Op) and node.op in ("matches", "==", "!=") and "Bytes" in str(node.args[0].ty):
            return build.op("&&", self._keyed, node)
        return node

    def _summed(self, read: Access, how: Window, default: Expr | None, scope: Scope) -> Expr | None:
        """An exact integer sum, under a public check that the window is too small to overflow."""
        target, bound = self.facts.streams[read.stream], self.facts.bounds[read.stream]
        filtered = isinstance(target, Output) and target.filtered
        step: Number = 1
        if (
            not bound.range.finite
            or not bound.contained
            or how.length is None
            or not isinstance(default, ir.Const | None)
        ):
            return None
        summed: Expr = read if default is None else build.default(read, default)
        if not read.ty.is_integer:
            # A value that only the cap on a window's size keeps from jumping without limit would get a coarse grid.
            real = self.ideal.bounds.get(read.stream, bound)
            if (filtered and how.discrete) or not finite(real.dense().diff.peak):
                return None
            largest = max(bound.range.magnitude, abs(Fraction(default.value)) if default else 0)
            unit = min(bound.dense().diff.peak or INF, largest or 1)
            step = floor_power_of_two(max(Fraction(unit) / _SUM_STEPS, Fraction(largest) / 2**56, FINEST_STEP))
            own = build.read(target)
            value = build.current(own, bound.range.clip(0)) if filtered else build.held(own, bound.range.clip(0))
            name = build.prefixed(target.name, "grid")
            term = self._add(
                name,
                Clock.of(target),
                to_grid(value if filtered or not own.args else own, step),
                target.origin,
                build.fresh(own) if filtered else None,
            )
            summed = replace(read, ty=term.ty, stream=term.stream)
            summed = from_grid(
                build.default(summed, round(Fraction(default.value) / step)) if default else summed, step, read.ty
            )
        room = min(_MOST_EVENTS, int(2**62 / (Fraction(bound.range.magnitude) / step + 1)))
        # Where events are hidden, so is their number. The sum may wrap then, and only a clamp after it has a bound.
        if self.facts.schedule.window_size(how, target) <= room or self.facts.unit.hides_events:
            return summed
        if room < _LEAST_EVENTS or how.discrete:
            return None
        ticks = self._add("dp_ticks", Clock(on_global_clock(target.pacing)), build.TRUE, "")
        fits = build.op("<=", Access(UINT, ticks.stream, Window("count", how.length)), room)
        return build.choose(fits, summed, default or 0)


def _headroom(ty: Type, sensitivity: Number) -> Number:
    if ty.is_integer:
        return min(2**61, int(_INTEGER_HEADROOM * max(sensitivity, 1)))
    most = Fraction(10**18 if ty.is_fixed else HUGE)
    return min(floor_power_of_two(Fraction(sensitivity)) * _FLOAT_HEADROOM, most)


def _enforced(source: Input, value: Expr, keyed: Expr) -> Expr:
    """`value` clamped to the input's range. A private one reads as a constant until the key has come."""
    privacy, ty = source.privacy, value.ty
    resting = build.zero(ty)
    if ty.is_tuple:
        parts = (_enforced(source, build.field(value, index), keyed) for index in range(len(ty.parts)))
        return Op(ty, "tuple", tuple(parts))
    if ty.is_number and (privacy.range or privacy.sensitivity):
        limit = _headroom(ty, privacy.sensitivity or 1)
        span = Interval(*privacy.range) if privacy.range else Interval(0 if ty.is_unsigned else -limit, limit)
        value, resting = build.op("clamp", value, span.lo, span.hi), build.number(ty, span.clip(0))
    return value if privacy.public or ty.name == "Bytes" else build.choose(keyed, value, resting)
