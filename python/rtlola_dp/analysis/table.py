"""What is known of the streams that have been analysed so far."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from rtlola_dp.analysis.bounds import THE_EVENT, UNBOUNDED, Bound, Diff, Pin, type_range
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.families import Idle
from rtlola_dp.analysis.intervals import INF, ZERO, Interval, Number, exactly
from rtlola_dp.analysis.timing import Schedule
from rtlola_dp.language.expressions import Access, Expr, Param, reads_only_timing, walk
from rtlola_dp.language.spec import Input, Output, Stream
from rtlola_dp.language.types import Type


class Table:
    """With `machine`, the bounds hold for what the interpreter computes, bit for bit, and inputs are not yet clamped.

    Without it they hold in real arithmetic, on traces that keep to their ranges: the figures that `explain` shows.
    `hidden` has the streams whose very instances are private, with their idle behaviour if they have one.
    `hollow` has the public streams that may lack a value where they should have one, with the reason.
    """

    def __init__(self, dependencies: Dependencies, *, machine: bool) -> None:
        self.dependencies, self.machine = dependencies, machine
        self.unit = dependencies.spec.unit
        self.schedule = Schedule(dependencies.spec)
        self.streams: dict[str, Stream] = dict(dependencies.spec.streams)
        self.bounds: dict[str, Bound] = {i.name: self._input(i, i.ty) for i in dependencies.spec.inputs}
        self.hidden: dict[str, Idle | None] = {}
        self.hollow: dict[str, str] = {}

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
        return 1 if all(any(pin == param and not self.moves(key) for key, pin in pins) for param in params) else 2

    def moves(self, key: Expr) -> bool:
        """Whether the event can have another key in the other trace. One that comes or goes has just one."""
        return not self.unit.hides_events and self.is_private(key)

    def is_private(self, expr: Expr) -> bool:
        return any(isinstance(node, Access) and self.target_bound(node).changes for node in walk(expr))

    def _input(self, stream: Input, ty: Type) -> Bound:
        privacy, span = stream.privacy, type_range(ty, self.machine)
        if privacy.range and ty.is_number and not self.machine:
            span = Interval.around(*map(exactly, privacy.range))
        parts = tuple(self._input(stream, part) for part in ty.parts)
        if privacy.public:
            return Bound(span, parts=parts)
        declared = privacy.sensitivity if ty.is_number else None
        return Bound(span, THE_EVENT, Diff(declared, declared) if declared else UNBOUNDED, parts=parts).tightened()
