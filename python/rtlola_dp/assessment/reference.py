"""The trace and the exact run that `evaluate` compares with, and why that run and a private one may differ."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rtlola_dp import compiling
from rtlola_dp.assessment.limits import limited, limits
from rtlola_dp.assessment.results import Limit
from rtlola_dp.assessment.sampling import Printed, Subject
from rtlola_dp.errors import TraceError
from rtlola_dp.language.source import Source
from rtlola_dp.language.unit_tags import NoLimit
from rtlola_dp.options import Options
from rtlola_dp.running.decoding import TraceFile, name_of
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.monitors import Monitor
from rtlola_dp.running.traces import Event, Purpose, read_run
from rtlola_dp.running.verdicts import preprocessed


class Reference:
    """`exact` is the run on the whole trace. Where a person is protected, `limited` is that on what the gate admits.

    If nobody has said how many events a person may have, `options` has the number that suits the trace.
    """

    def __init__(
        self, source: Source, trace: TraceFile, options: Options, dialect: Dialect, first: Source | None
    ) -> None:
        self.source, self.file, self.options = source, name_of(trace), options
        try:
            self.spec, self._chosen = compiling.tagged(source, options), False
        except NoLimit:
            self.spec, self._chosen = compiling.tagged(source, replace(options, max_events=1)), True
        text, self._moved = compiling.reference_monitor(self.spec)
        self.monitor = Subject(Source(text, source.file), self.spec.inputs)
        if first is None:
            purpose = Purpose(self.spec.inputs, [self.monitor.checked], hide_events=self.spec.unit.hides_events)
            events, self.monitor.until = read_run(trace, dialect, purpose)
        else:
            events, self.monitor.until = preprocessed(Monitor.of(first), self.monitor.spec, trace, dialect)
        self.events = events[self.spec.unit.hides_events and first is None :]  # The first is the row for the key.
        if not self.events:
            raise TraceError(f"{self.file} has no events", fix="add rows under the header")
        if self.monitor.until is None:
            self.monitor.until = self.events[-1][0]
        self.exact = self._run(self.events)
        self.limits: tuple[Limit, ...] = ()
        self.limited: Printed | None = None
        if self.spec.unit.kind == "person":
            self._limit()

    def _limit(self) -> None:
        epsilon = self.options.epsilon
        if self._chosen:
            most = next((limit.suggested for limit in limits(self.spec, self.events, epsilon)), 1)
            self.options = replace(self.options, max_events=int(most))
            self.spec = compiling.tagged(self.source, self.options)
        self.limits = tuple(limits(self.spec, self.events, epsilon))
        kept = limited(self.spec, self.events)
        self.limited = self.exact if kept == self.events else self._run(kept)

    def _run(self, events: list[Event]) -> Printed:
        arranged = self.monitor.arrange(events)
        printed = self.monitor.run(arranged)
        if printed is None:
            survived, _ = self.monitor.before_crash(arranged)
            raise TraceError(
                f"the exact monitor crashes at event {survived + 1} of {self.file}: there is nothing to compare with",
                notes=["the interpreter's message is withheld, as it may hold a private value"],
                fix=f"in {self.source.file}, guard each `sqrt` and division, as in `if n > 0.0 then s / n else 0.0`",
            )
        return printed

    def notes(self) -> Iterator[str]:
        seen = {slot[0] for slot in self.exact}
        if silent := [s.name for s in self.spec.outputs if s.printed and not s.is_trigger and s.name not in seen]:
            yield f"The exact run has no value for {', '.join(silent)}: try a longer trace."
        if self._moved:
            yield (
                f"The local clock of {', '.join(self._moved)} starts when a key first comes, which is private. The "
                "private monitor uses the global clock, and so does the exact run here. Write `@Global(...)` to say so."
            )
        for column, source in enumerate(self.spec.inputs):
            if source.privacy.range and not source.ty.is_tuple:
                low, high = map(float, source.privacy.range)
                values = [value for _, row in self.events if isinstance(value := row[column], int | float)]
                if cut := sum(not low <= value <= high for value in values):
                    yield (
                        f"The range of {source.name}, {low:g} to {high:g}, cuts {cut} of its {len(values)} values, "
                        f"which run from {min(values):g} to {max(values):g}. That is bias, and no epsilon removes it."
                    )
        if self._chosen:
            yield f"No max_events was given, so these runs use the suggested {self.options.max_events}."
        if self.limits:
            yield "A limit that is chosen on real data says something about that data: prefer an old or made-up trace."
