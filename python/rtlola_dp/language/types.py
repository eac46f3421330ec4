"""Value types and pacing types."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias


@dataclass(frozen=True, slots=True)
class Type:
    """A value type. An optional value has the type of its content, unless it is a member of a tuple."""

    name: str
    parts: tuple[Type, ...] = ()
    optional: bool = False

    @property
    def is_unsigned(self) -> bool:
        return self.name.startswith("UInt")

    @property
    def is_integer(self) -> bool:
        return self.name.startswith(("Int", "UInt"))

    @property
    def is_float(self) -> bool:
        return self.name.startswith("Float")

    @property
    def is_fixed(self) -> bool:
        return self.name.startswith(("Fixed", "UFixed"))

    @property
    def is_number(self) -> bool:
        return self.name.startswith(("Int", "UInt", "Float", "Fixed", "UFixed"))

    @property
    def is_tuple(self) -> bool:
        return self.name == "Tuple"

    @property
    def numbers(self) -> list[Type]:
        """The number types that it is, or holds."""
        return [self] if self.is_number else [leaf for part in self.parts for leaf in part.numbers]

    @property
    def has_optional_member(self) -> bool:
        return any(part.optional or part.has_optional_member for part in self.parts)

    @property
    def kind(self) -> str:
        """The type without its width, which the interpreter ignores."""
        return self.name.rstrip("0123456789_")

    def __str__(self) -> str:
        return (f"({', '.join(map(str, self.parts))})" if self.is_tuple else self.name) + "?" * self.optional


BOOL = Type("Bool")
INT = Type("Int64")
UINT = Type("UInt64")
FLOAT = Type("Float64")
STRING = Type("String")


@dataclass(frozen=True, slots=True)
class Events:
    """Ticks on each event that carries all the inputs of one of the `options`."""

    options: frozenset[frozenset[str]]

    @staticmethod
    def any_of(*inputs: str) -> Events:
        return Events(frozenset(frozenset({name}) for name in inputs))


@dataclass(frozen=True, slots=True)
class Periodic:
    """Ticks every `period` seconds. A local clock starts when its instance is spawned."""

    period: Fraction
    local: bool = False


Pacing: TypeAlias = Events | Periodic

EVERY_EVENT = Events(frozenset({frozenset()}))


def implies(pacing: Pacing, other: Pacing) -> bool:
    """Whether `other` ticks whenever `pacing` does."""
    if isinstance(pacing, Events) and isinstance(other, Events):
        return all(any(needed <= option for needed in other.options) for option in pacing.options)
    if isinstance(pacing, Periodic) and isinstance(other, Periodic):
        return pacing.local == other.local and pacing.period % other.period == 0
    return False


def on_global_clock(pacing: Pacing) -> Pacing:
    return Periodic(pacing.period) if isinstance(pacing, Periodic) else pacing
