"""The bound of every stream of a specification, sources first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rtlola_dp.analysis import alignment, arithmetic, families
from rtlola_dp.analysis.bounds import Bound, anything, merged, type_range
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.families import Idle
from rtlola_dp.analysis.intervals import TRUTH, ZERO, Interval
from rtlola_dp.analysis.scope import Scope
from rtlola_dp.analysis.table import Table
from rtlola_dp.language.expressions import Access, Expr, Op, conjuncts, walk, without_default
from rtlola_dp.language.spec import DECODED, Output
from rtlola_dp.language.types import Events, Pacing, Periodic, implies

CYCLE = "it feeds on its own past, so one event can change it for an unlimited time"


class Facts(Table):
    """Fills the table, one stream or one cycle at a time."""

    def scope(self, stream: Output, pacing: Pacing) -> Scope:
        return Scope(self, stream, pacing)

    def add(self, stream: Output, *, private: bool, scopes: Sequence[Scope] = ()) -> Bound:
        """Analyses a stream that is in no cycle. `scopes`, one per clause, may hold bounds that are already known."""
        self.streams[stream.name] = stream
        bound = self._stream(stream, scopes)
        if stream.role == DECODED:
            bound = bound.lost("it is read from noisy bins")
        if not private:
            bound = bound.public()
            self._note_hollow([stream])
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
        if not private:
            self._note_hollow(streams)

    def _note_hollow(self, streams: Sequence[Output]) -> None:
        """A crash in a public stream is public. A missing value is too, but it crashes only the reader that uses it."""
        if why := next(filter(None, (alignment.why_hollow(self, stream) for stream in streams)), ""):
            self.hollow |= {stream.name: why for stream in streams}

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
        return (scope.pinned(result, clause.when) if len(tests) == 1 and clause.when else result).stored()

    def _idle(self, stream: Output, bound: Bound) -> Idle | None:
        """The stream's value, on the assumption that it has never been spawned."""
        keys, clause = families.key_expressions(stream), stream.clauses[0]
        pacing, spawn = clause.pacing, stream.spawn
        if not (keys and spawn and len(stream.clauses) == 1 and bound.contained) or families.shows_age(stream):
            return None
        if families.keeps_digits(stream):
            return None
        if not set(zip(keys, stream.params, strict=True)) <= bound.pins or (
            isinstance(pacing, Periodic) and pacing.local
        ):
            return None
        assumed: dict[Expr, Interval] = {}
        guarding = isinstance(pacing, Events) and implies(pacing, spawn.pacing)
        guarding = guarding and set(families.spawn_conditions(stream, self.unit)) <= set(conjuncts(clause.when))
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
