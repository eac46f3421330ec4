"""The values that the audit gives to inputs, read from tags and from constants in the text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import networkx as nx

from rtlola_dp.language.expressions import COMPARISONS, Access, Const, Op, Scalar, accesses, walk
from rtlola_dp.language.spec import Input, Spec
from rtlola_dp.language.types import BOOL, STRING

_FAR = 10**6


@dataclass(frozen=True)
class Probe:
    """`ends` are the two values of an input that most likely differ most. `others` are worth a try."""

    stream: Input
    ends: tuple[Any, Any]
    others: tuple[Any, ...] = ()

    def may_differ(self, one: Any, other: Any) -> bool:
        """Whether adjacent traces can have these two values in one event."""
        privacy = self.stream.privacy
        if one == other or privacy.public:
            return bool(one == other)
        if privacy.sensitivity is None:
            return True
        return math.isfinite(one - other) and abs(Fraction(one) - Fraction(other)) <= privacy.sensitivity

    def in_range(self, value: Any) -> bool:
        span = self.stream.privacy.range
        return span is None or value is None or bool(float(span[0]) <= value <= float(span[1]))


def probe(stream: Input, monitors: Sequence[Spec]) -> Probe:
    """Range ends, values out of range, both sides of thresholds, listed keys, and new keys."""
    constants = [value for monitor in monitors for value in thresholds(monitor, stream.name)]
    keys = stream.privacy.keys
    if stream.ty == BOOL:
        return Probe(stream, (False, True))
    if stream.ty.is_number:
        numbers = [Fraction(c) for c in constants if not isinstance(c, bool | str) and abs(float(c)) < 2**62]
        return _numeric(stream, [Fraction(key) for key in keys], numbers)
    texts = list(dict.fromkeys([*keys, *(c for c in constants if isinstance(c, str) and c), "a", "b", "new"]))
    values = texts if stream.ty == STRING else [str(text).encode() for text in texts]
    return Probe(stream, (values[0], values[1]), tuple(values[2:]))


def thresholds(monitor: Spec, name: str) -> list[Scalar]:
    """The constants that `name`, or a stream computed from it, is compared with or picks instances by. Near first."""
    graph: nx.DiGraph[str] = nx.DiGraph((read.stream, s.name) for s in monitor.outputs for read in s.reads)
    graph.add_node(name)
    distance = nx.single_source_shortest_path_length(graph, name)
    found: list[tuple[int, Scalar]] = []
    for node in (n for stream in monitor.outputs for expr in stream.expressions() for n in walk(expr)):
        if isinstance(node, Access) or (isinstance(node, Op) and node.op in (*COMPARISONS, "matches")):
            near = [distance[read.stream] for read in accesses(node) if read.stream in distance]
            for arg in node.args if near else ():
                match arg:
                    case Const(_, value):
                        found.append((min(near), value))
                    case Op(_, "neg", (Const(_, value),)) if not isinstance(value, str):
                        found.append((min(near), -value))
    return [value for _, value in sorted(found, key=lambda pair: pair[0])]


def _numeric(stream: Input, keys: list[Fraction], constants: list[Fraction]) -> Probe:
    privacy = stream.privacy
    reach = None if privacy.public else privacy.sensitivity
    listed = list(dict.fromkeys([*keys, *constants[:2], Fraction(0), Fraction(1)]))
    unranged = (listed[0], listed[1]) if keys else (Fraction(0), max(reach or Fraction(0), *listed))
    low, high = privacy.range or unranged
    far = _FAR * max(high - low, Fraction(1))
    nudge = Fraction(1) if stream.ty.is_integer else (abs(high - low) or Fraction(1)) / 1024
    others = [high + far, low - far, *keys, (low + high) / 2, Fraction(0)]
    others += [value + side for value in constants for side in (0, nudge, -nudge)]
    if reach is not None:
        # Only close values are adjacent, so each one needs a partner.
        others = [value + side for value in (high, low, *others) for side in (0, -reach, reach)]
        high = min(high, low + reach)
    ends = _typed(stream, (low, high))
    if reach is not None and stream.ty.is_integer:
        ends[-1] = min(ends[-1], ends[0] + math.floor(reach))
    while reach is not None and Fraction(ends[-1]) - Fraction(ends[0]) > reach:
        ends[-1] = math.nextafter(ends[-1], -math.inf)
    typed = _typed(stream, others)
    if reach is None:
        typed[2:2] = (
            [math.inf, -math.inf] if stream.ty.is_float else _typed(stream, (Fraction(2**64), -Fraction(2**64)))
        )
    return Probe(stream, (ends[0], ends[-1]), tuple(value for value in dict.fromkeys(typed) if value not in ends))


def _typed(stream: Input, values: Iterable[Fraction]) -> list[Any]:
    """The nearest values that the interpreter takes for the input."""
    unsigned = stream.ty.name.startswith("U")
    least, most = (0, 2**64 - 1) if unsigned else (-(2**63), 2**63 - 1)
    if stream.ty.is_fixed:
        least, most = max(least, -(2**31)), 2**31 - 1
    held = (value if stream.ty.is_float else min(max(value, Fraction(least)), Fraction(most)) for value in values)
    return [math.floor(value) if stream.ty.is_integer else float(value) for value in held]
