"""Streams and specifications of the IR."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from rtlola_dp.language.expressions import Access, Expr, Param, Scalar, accesses
from rtlola_dp.language.types import Events, Pacing, Type
from rtlola_dp.language.unit import Unit

Tags: TypeAlias = tuple[tuple[str, str | None], ...]

KEY_INPUTS = ("dp_key_0", "dp_key_1")

#: Roles of generated streams: an input behind the gate; 1 at a person's first event in a period, and else 0; whether a
#: key has enough events to be shown.
GATED, FIRST, THRESHOLD = "gated", "first", "threshold"
#: The keys of a list in turn. It has given them all by the end of the first bucket of any window that it spawns.
LISTED = "listed"
#: More roles: which bin an event is in, or what it adds to one; a sum that must take the noise; the scale of that
#: noise; a step from noisy bins to a quantile; the last such step.
CELL, TALLIED, NOISE_SCALE, DECODED, QUANTILE = "cell", "tallied", "noise scale", "decoded", "quantile"


@dataclass(frozen=True)
class Privacy:
    """What the privacy tags, and the options that stand in for them, say about an input."""

    public: bool = False
    range: tuple[Fraction, Fraction] | None = None
    sensitivity: Fraction | None = None
    keys: tuple[Scalar, ...] = ()
    unit: Unit = Unit()


@dataclass(frozen=True)
class Input:
    name: str
    ty: Type
    tags: Tags = ()
    privacy: Privacy = field(default=Privacy(), compare=False)

    @property
    def pacing(self) -> Pacing:
        return Events.any_of(self.name)

    @property
    def origin(self) -> str:
        return self.name

    @property
    def printed(self) -> bool:
        return _prints(self.tags)


@dataclass(frozen=True)
class Clause:
    pacing: Pacing
    when: Expr | None
    value: Expr


@dataclass(frozen=True)
class Spawn:
    pacing: Pacing
    when: Expr | None
    value: Expr | None


@dataclass(frozen=True)
class Close:
    """The frontend marks some as `skipped`, and then leaves them out of the schedule of the global clock."""

    pacing: Pacing
    when: Expr
    skipped: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Output:
    """An output stream or a trigger. Triggers are named `trigger #0`, `trigger #1`, and so on.

    `origin` is the user's stream that this one is, or was generated for. A generated stream that computes a part or
    an instance of it says which in `stands_for`; `role` is the same for all instances. `comment` is printed above it.
    """

    name: str
    ty: Type
    clauses: tuple[Clause, ...]
    params: tuple[Param, ...] = ()
    spawn: Spawn | None = None
    close: Close | None = None
    tags: Tags = ()
    origin: str = field(default="", compare=False)
    comment: str = field(default="", compare=False)
    stands_for: str = field(default="", compare=False)
    role: str = field(default="", compare=False)

    @property
    def part_kind(self) -> str:
        """The last step of the role of a part, without its number: `hit` for `/centred1/hit2`."""
        return self.role.rpartition("/")[2].rstrip("0123456789")

    @property
    def is_trigger(self) -> bool:
        return self.name.startswith("trigger #")

    @property
    def printed(self) -> bool:
        """Whether `rtlola-cli monitor` shows the stream by default. Every trigger counts, whatever its tags."""
        return self.is_trigger or _prints(self.tags)

    @property
    def pacing(self) -> Pacing:
        first = self.clauses[0].pacing
        if len(self.clauses) == 1 or not isinstance(first, Events):
            return first
        options = {o for c in self.clauses if isinstance(c.pacing, Events) for o in c.pacing.options}
        return Events(frozenset(o for o in options if not any(other < o for other in options)))

    @property
    def filtered(self) -> bool:
        return any(clause.when is not None for clause in self.clauses)

    @property
    def formula(self) -> Expr | None:
        """The one expression that the stream evaluates at each tick, if it is that simple."""
        return self.clauses[0].value if len(self.clauses) == 1 and not self.filtered else None

    @property
    def lifecycle(self) -> list[Expr]:
        """The expressions that decide which instances exist."""
        found = [self.spawn.when, self.spawn.value] if self.spawn else []
        found += [self.close.when] if self.close else []
        return [expr for expr in found if expr is not None]

    def expressions(self) -> Iterator[Expr]:
        yield from self.lifecycle
        for clause in self.clauses:
            if clause.when is not None:
                yield clause.when
            yield clause.value

    @cached_property
    def reads(self) -> tuple[Access, ...]:
        return tuple(access for expr in self.expressions() for access in accesses(expr))

    def mapped(self, change: Callable[[Expr], Expr]) -> Output:
        """The stream with `change` applied to each of its top-level expressions."""

        def optional(expr: Expr | None) -> Expr | None:
            return None if expr is None else change(expr)

        spawn, close = self.spawn, self.close
        return replace(
            self,
            clauses=tuple(Clause(c.pacing, optional(c.when), change(c.value)) for c in self.clauses),
            spawn=spawn and Spawn(spawn.pacing, optional(spawn.when), optional(spawn.value)),
            close=close and Close(close.pacing, change(close.when)),
        )

    def with_value(self, value: Expr) -> Output:
        """The stream with the same timing, and `value` in every clause."""
        return replace(self, clauses=tuple(replace(clause, value=value) for clause in self.clauses))

    def with_values(self, change: Callable[[Expr], Expr]) -> Output:
        """The stream with the same timing, and `change` applied to the value of each clause."""
        return replace(self, clauses=tuple(replace(clause, value=change(clause.value)) for clause in self.clauses))

    def with_formula(self, value: Expr) -> Output:
        return replace(self, clauses=(Clause(self.pacing, None, value),))


Stream: TypeAlias = Input | Output


@dataclass(frozen=True)
class Spec:
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]

    @cached_property
    def streams(self) -> dict[str, Stream]:
        streams: tuple[Stream, ...] = (*self.inputs, *self.outputs)
        return {stream.name: stream for stream in streams}

    def __getitem__(self, name: str) -> Stream:
        return self.streams[name]

    def output(self, name: str) -> Output:
        stream = self.streams[name]
        assert isinstance(stream, Output)
        return stream

    def with_outputs(self, outputs: Iterable[Output]) -> Spec:
        return Spec(self.inputs, tuple(outputs))

    @property
    def unit(self) -> Unit:
        return self.inputs[0].privacy.unit if self.inputs else Unit()

    @property
    def is_keyed(self) -> bool:
        """Whether the specification takes the key inputs, as every transformed one does."""
        return all(isinstance(self.streams.get(name), Input) for name in KEY_INPUTS)


def _prints(tags: Tags) -> bool:
    return any(
        key in ("public", "debug", "warning", "violation")
        or (key == "verbosity" and value in ("public", "warnings", "violations"))
        for key, value in tags
    )
