"""The bound of every stream of a specification, sources first."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from rtlola_dp.analysis import arithmetic, families
from rtlola_dp.analysis.bounds import THE_EVENT, UNBOUNDED, Bound, Diff, Pin, anything, merged, type_range
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.families import Idle
from rtlola_dp.analysis.intervals import INF, TRUTH, ZERO, Interval, Number, exactly
from rtlola_dp.analysis.scope import Scope
from rtlola_dp.analysis.timing import Schedule
from rtlola_dp.language.expressions import Access, Expr, Op, Param, conjuncts, reads_only_timing, walk, without_default
from rtlola_dp.language.spec import Input, Output, Stream
from rtlola_dp.language.types import Events, Pacing, Periodic, Type, implies

CYCLE = "it feeds on its own past, so one event can change it for an unlimited time"


class Facts:
    """With `machine`, the bounds hold for what the interpreter computes, bit for bit, and inputs are not yet clamped.

    Without it they hold in real arithmetic, on traces that keep to their ranges: the figures that `explain` shows.
    `hidden` has the streams whose very instances are private, with their idle behaviour if they have one.
    """

    def __init__(self, dependencies: Dependencies, *, machine: bool) -> None:
        self.dependencies, self.machine = dependencies, machine
        self.schedule = Schedule(dependencies.spec)
        self.streams: dict[str, Stream] = dict(dependencies.spec.streams)
        self.bounds: dict[str, Bound] = {i.name: self._input(i, i.ty) for i in dependencies.spec.inputs}
        self.hidden: dict[str, Idle | None] = {}

    def target_bound(self, access: Access) -> Bound:
        """Public timing can be read whatever the values are, and before they have been analysed."""
        original = access.stream in self.dependencies.spec.streams
        if original and reads_only_timing(access) and not self.dependencies.reveals(access):
            return Bound(ZERO)
        return self.bounds[access.stream]

    def touched(self, name: str) -> Number:
        stream = self.streams[name]
        if not isinstance(stream, Output) or name not in self.bounds:
            return 1
        return self.touched_with(self.bounds[name].pins, stream.params)

    def touched_with(self, pins: Collection[Pin], params: Sequence[Param]) -> Number:
        """How many instances one event can change: that of its key, and that of the private key that replaces it."""
        if not all(any(pin == param for _, pin in pins) for param in params):
            return INF
        return 1 if all(any(pin == param and not self.is_private(key) for key, pin in pins) for param in params) else 2

    def is_private(self, expr: Expr) -> bool:
        return any(isinstance(node, Access) and self.target_bound(node).changes for node in walk(expr))

    def scope(self, stream: Output, pacing: Pacing) -> Scope:
        return Scope(self, stream, pacing)

    def add(self, stream: Output, *, private: bool, scopes: Sequence[Scope] = ()) -> Bound:
        """Analyses a stream that is in no cycle. `scopes`, one per clause, may hold bounds that are already known."""
        self.streams[stream.name] = stream
        bound = self._stream(stream, scopes)
        if not private:
            bound = bound.public()
        elif any(map(self.is_private, stream.lifecycle)):
            self.hidden[stream.name] = idle = self._idle(stream, bound)
            if not idle:
                bound = bound.lost(families.SHOWS_AGE if families.shows_age(stream) else families.PRIVATE_KEY)
        self.bounds[stream.name] = bound
        return bound

    def add_cycle(self, streams: Sequence[Output], *, private: bool) -> None:
        """Finds ranges that the cycle cannot leave, by widening each end that still moves."""
        for stream in streams:
            self.streams[stream.name], start = stream, anything(stream.ty, self.machine)
            self.bounds[stream.name] = replace(start, range=ZERO) if stream.ty.is_number else start
        moving, rounds = True, 0
        while moving:
            moving, rounds = False, rounds + 1
            for stream in streams:
                old, new = self.bounds[stream.name], self._stream(stream).range
                if stream.ty.is_number and not new.within(old.range):
                    full = type_range(stream.ty, self.machine) if rounds > 2 else new
                    ends = (
                        full.lo if new.lo < old.range.lo else old.range.lo,
                        full.hi if new.hi > old.range.hi else old.range.hi,
                    )
                    self.bounds[stream.name], moving = Bound(Interval(*ends)), new.within(full) or moving
        for stream in streams:
            bound = self._stream(stream).public()
            self.bounds[stream.name] = bound.lost(CYCLE) if private else bound
            if self.dependencies.private_existence(stream.name):
                self.hidden[stream.name] = None

    def _input(self, stream: Input, ty: Type) -> Bound:
        privacy, span = stream.privacy, type_range(ty, self.machine)
        if privacy.range and ty.is_number and not self.machine:
            span = Interval.around(*map(exactly, privacy.range))
        parts = tuple(self._input(stream, part) for part in ty.parts)
        if privacy.public:
            return Bound(span, parts=parts)
        declared = privacy.sensitivity if ty.is_number else None
        return Bound(span, THE_EVENT, Diff(declared, declared) if declared else UNBOUNDED, parts=parts).tightened()

    def _stream(self, stream: Output, scopes: Sequence[Scope] = ()) -> Bound:
        """The first clause whose condition holds gives the value, so clauses combine as a chain of `if` does."""
        result: Bound | None = None
        scopes = scopes or [self.scope(stream, clause.pacing) for clause in stream.clauses]
        tests = []
        for clause, scope in reversed(list(zip(stream.clauses, scopes, strict=True))):
            tests.append(test := Bound(TRUTH) if clause.when is None else scope.bound(clause.when))
            value = (scope if clause.when is None else scope.branch(clause.when)).bound(clause.value)
            result = value if result is None else arithmetic.choice(test, value, result)
        assert result is not None
        if (gaps := merged(TRUTH, tests)).changes:
            result = _filtered(result, gaps)
        return scope.pinned(result, clause.when) if len(tests) == 1 and clause.when else result

    def _idle(self, stream: Output, bound: Bound) -> Idle | None:
        """The stream's value, on the assumption that its key has never occurred."""
        keys, clause = families.key_expressions(stream), stream.clauses[0]
        pacing, spawn = clause.pacing, stream.spawn
        if not (keys and spawn and len(stream.clauses) == 1 and bound.contained) or families.shows_age(stream):
            return None
        if not set(zip(keys, stream.params, strict=True)) <= bound.pins or (
            isinstance(pacing, Periodic) and pacing.local
        ):
            return None
        assumed: dict[Expr, Interval] = {}
        guarding = isinstance(pacing, Events) and implies(pacing, spawn.pacing)
        wanted = set(zip(keys, stream.params, strict=True))
        probe = self.scope(stream, pacing)
        for node in (node for expr in stream.expressions() for node in walk(expr)):
            if guarding and isinstance(node, Op) and node.op in ("==", "&&") and wanted <= probe.pins(node):
                assumed[node] = ZERO
            read, default = without_default(node)
            if isinstance(read, Access) and (idle := self.hidden.get(read.stream)):
                seen = families.idle_read(read, idle)
                spans = [Interval.around(seen.value)] if seen and seen.value is not None else []
                spans += [probe.bound(default).range] if seen and default is not None else []
                if spans:
                    assumed[node] = spans[0].hull(spans[-1])
        scope = Scope(self, stream, pacing, tuple(conjuncts(clause.when)), assumed)
        if clause.when is not None:
            return Idle(None) if scope.bound(clause.when).range.hi == 0 else None
        span = scope.bound(clause.value).range
        return Idle(span.lo) if span.width == 0 and not stream.ty.is_tuple else None


def _filtered(value: Bound, test: Bound) -> Bound:
    result = merged(value.range, (value, test), value.diff, test.changes)
    return replace(result, parts=tuple(_filtered(part, test) for part in value.parts))


def analyse(dependencies: Dependencies, *, machine: bool = False) -> Facts:
    facts, spec = Facts(dependencies, machine=machine), dependencies.spec
    for names, cyclic in dependencies.components:
        streams = [stream for name in names if isinstance(stream := spec[name], Output)]
        if cyclic:
            facts.add_cycle(streams, private=dependencies.private(names[0]))
        elif streams:
            facts.add(streams[0], private=dependencies.private(names[0]))
    return facts
