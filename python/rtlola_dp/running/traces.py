"""The one way in for traces: `key`, `run` and `evaluate` all read through here.

Python decodes the text and finds the header. The shim splits the rows and reads their cells.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import TypeAlias

from rtlola_dp import _shim
from rtlola_dp.errors import UsageError
from rtlola_dp.language.spec import Input
from rtlola_dp.running.decoding import TraceFile, decoded, encoded, name_of
from rtlola_dp.running.dialect import Dialect, TimeFormat, time_format_named
from rtlola_dp.running.faults import row_error
from rtlola_dp.running.header import TIME_NAMES, Layout, find_header, with_inputs

#: Nanoseconds, and one value or None for each input.
Event: TypeAlias = tuple[int, list[object]]

_MARKS = {"point": ".", "comma": ","}


def read_events(
    path: TraceFile, inputs: Sequence[Input], time_format: TimeFormat | None = None, *, dialect: Dialect | None = None
) -> list[Event]:
    """A whole trace, as `_shim.simulate` takes it. Key inputs among `inputs` are None throughout."""
    dialect = dialect or Dialect()
    dialect = replace(dialect, time_format=time_format or dialect.time_format)
    with open_trace(path, dialect, lambda layout: with_inputs(layout, inputs)) as trace:
        return [event for _ in trace.arrivals() for event in iter(trace.rows.event, None)]


@dataclass(frozen=True)
class OpenTrace:
    layout: Layout
    rows: _shim.Trace
    pieces: Iterator[str]

    def arrivals(self) -> Iterator[None]:
        """Yields whenever more text has come into `rows`. The caller takes all of them before it goes on."""
        for piece in self.pieces:
            self.rows.feed(encoded(piece))
            yield
        self.rows.close()


@contextmanager
def open_trace(
    trace: TraceFile, dialect: Dialect, choose: Callable[[Layout], Layout], *, timed: bool = True
) -> Iterator[OpenTrace]:
    """Reads up to the header, and lets `choose` pick the columns. In the block, a bad row raises a TraceError."""
    time_names = (dialect.time_column,) if dialect.time_column else TIME_NAMES
    with closing(decoded(trace)) as pieces:
        layout, rest = find_header(pieces, name_of(trace), time_names if timed else ())
        layout = choose(layout)
        time_format = time_format_named(dialect.time_format)
        try:
            rows = _shim.Trace(layout, time_format, dialect.start_time, _MARKS.get(dialect.decimal_mark))
        except ValueError:
            fix = "give a Unix time, or a date such as 2024-01-31T00:00:00Z"
            raise UsageError(f"--start-time cannot be {dialect.start_time!r}", fix=fix) from None
        try:
            yield OpenTrace(layout, rows, chain([rest], pieces))
        except _shim.BadRow as fault:
            raise row_error(layout, *fault.args) from None
