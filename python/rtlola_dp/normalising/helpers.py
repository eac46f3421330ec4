"""Helper streams that stand for a part of a user's stream, so that a barrier can be put on that part."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from rtlola_dp.language.build import Builder, Clock, prefixed
from rtlola_dp.language.expressions import (
    Access,
    Expr,
    Param,
    accesses,
    is_bounded_hold,
    is_synchronous,
    reads_only_now,
    walk,
)
from rtlola_dp.language.printing import print_expr
from rtlola_dp.language.spec import Clause, Output, Spec
from rtlola_dp.language.types import Pacing, Periodic


class Helpers:
    """Equal parts share one helper, and so share their noise."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.builder = Builder(spec.streams)
        self._made: dict[tuple[Clock, Expr | None, Expr], Access] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def part(self, owner: Output, kind: str, clock: Clock, value: Expr, when: Expr | None = None) -> Access:
        if (clock, when, value) not in self._made:
            self._counts[owner.name, kind] += 1
            made = self.builder.add(prefixed(owner.name, kind), clock, value, when=when, origin=owner.origin)
            role = f"{owner.role}/{kind}{self._counts[owner.name, kind]}"
            self.builder.mark(role, print_expr(value))
            self._made[clock, when, value] = made
        return self._made[clock, when, value]

    def clock(self, owner: Output, pacing: Pacing, value: Expr) -> Clock:
        """A part that does not depend on its instance needs none, and then does not show when the instance exists."""
        local = isinstance(pacing, Periodic) and pacing.local
        tied = any(
            isinstance(target := self.spec.streams.get(read.stream, owner), Output) and (target.spawn or target.close)
            for read in accesses(value)
            if is_synchronous(read)
        )
        tied = tied or any(map(is_bounded_hold, accesses(value)))
        if (
            local
            or tied
            or (owner.close and not reads_only_now(value))
            or any(node in owner.params for node in walk(value) if isinstance(node, Param))
        ):
            return Clock.of(owner, pacing)
        return Clock(pacing)

    def needs_filter(self, expr: Expr) -> bool:
        """Whether `expr` can only be evaluated under the filter of the stream that it stands in."""
        targets = (self.spec.streams.get(read.stream) for read in accesses(expr) if is_synchronous(read))
        return any(isinstance(target, Output) and target.filtered for target in targets)

    def finished(self, outputs: list[Output]) -> Spec:
        return self.spec.with_outputs([*outputs, *self.builder.streams])


def map_clauses(stream: Output, change: Callable[[Expr, Pacing], Expr]) -> Output:
    """`stream` with `change` applied to its `eval` conditions and values."""
    clauses = tuple(
        Clause(c.pacing, None if c.when is None else change(c.when, c.pacing), change(c.value, c.pacing))
        for c in stream.clauses
    )
    return stream if clauses == stream.clauses else replace(stream, clauses=clauses)
