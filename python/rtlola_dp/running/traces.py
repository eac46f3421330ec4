"""The one way in for traces: `key`, `run` and `evaluate` all read through here.

Python decodes the text and finds the header. The shim splits the rows and reads their cells.

The layout is fixed from what is public, and then each row is read by itself. The header, the options and the
specification are always public. In the default unit, so are the shape of the rows and their times, and a file is
surveyed for those first. Where events are hidden, nothing of a row is. `rust/table.rs` keeps to that.
"""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Literal, TypeAlias, TypeVar

from rtlola_dp import _shim
from rtlola_dp.errors import TraceError, UsageError
from rtlola_dp.language.spec import KEY_INPUTS, Input
from rtlola_dp.running.columns import Layout, folded, with_inputs, with_time
from rtlola_dp.running.decoding import TraceFile, decoded, encoded, name_of, opened, position
from rtlola_dp.running.dialect import Dialect, TimeFormat, time_format_named
from rtlola_dp.running.faults import note, option_error, row_error, tell
from rtlola_dp.running.header import find_header
from rtlola_dp.running.live import Arrivals

T = TypeVar("T")

#: Nanoseconds, and one value or None for each input.
Event: TypeAlias = tuple[int, list[object]]

_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Purpose:
    """What a trace is read for. `inputs` and `monitors` are None where there is no specification.

    The periods of `monitors` set the start of a dated trace. `times` are read from a column, or stamped `live`.
    `key` may keep their format `verbatim`, and may write no `fillers`, the rows that only move a live clock on.

    With `hide_events`, a row changes nothing but its own event. The key has a row of its own at time 0. A row outside
    the run is left out wherever it stands. The rows of a `preprocessed` trace are no events, so their times are hidden.
    """

    inputs: Sequence[Input] | None
    monitors: Sequence[_shim.Checked] | None
    times: Literal["read", "live", "none"] = "read"
    hide_events: bool = False
    verbatim: bool = False
    fillers: bool = True
    preprocessed: bool = False

    @property
    def hides_times(self) -> bool:
        return self.hide_events or self.preprocessed


@dataclass(frozen=True)
class _Settings:
    """The dialect and the purpose, for the shim. A live run has been going on since the Unix time `live_since`."""

    time_format: str
    time_pattern: str | None
    time_zone: str | None
    date_orders: Sequence[str]
    start: str | None
    until: str | None
    decimal_mark: str | None
    row_names: bool | None
    live_since: int | None
    hide_events: bool
    hide_times: bool
    verbatim: bool
    fillers: bool


def read_events(
    path: TraceFile, inputs: Sequence[Input], time_format: TimeFormat | None = None, *, dialect: Dialect | None = None
) -> list[Event]:
    """A whole trace, as `_shim.simulate` takes it. Key inputs among `inputs` are None throughout."""
    dialect = dialect or Dialect()
    return read_run(path, replace(dialect, time_format=time_format or dialect.time_format), Purpose(inputs, ()))[0]


def read_run(path: TraceFile, dialect: Dialect, purpose: Purpose) -> tuple[list[Event], int | None]:
    """The events, and the time to which the run goes on after them."""
    with open_trace(path, dialect, purpose) as trace:
        steps = [step for _ in trace.arrivals() for step in iter(trace.rows.event, None)]
    end = steps[-1][0] if steps and steps[-1][1] is None else None
    return [(time, values) for time, values in steps if values is not None], end


@dataclass(frozen=True)
class OpenTrace:
    layout: Layout
    rows: _shim.Trace
    purpose: Purpose
    feeding: Iterator[None]
    dialect: Dialect

    def arrivals(self) -> Iterator[None]:
        """Yields whenever `rows` may have more steps. The caller takes all of them before it goes on."""
        yield
        for _ in self.feeding:
            yield
            self.tell_notes()
        self.rows.close()
        yield
        self.tell_notes()

    def tell_notes(self) -> None:
        purpose = self.purpose
        # The causes that get another note here, or none.
        swaps: dict[str, str | None] = dict.fromkeys(("zero", "unfinished") if purpose.monitors is None else ())
        swaps["start"] = None if purpose.verbatim else "hidden-start" if purpose.hides_times else "start"
        for cause in self.rows.take_notes():
            if cause == "undated":
                doubt = self.layout.doubt_on_clock_times(self.dialect.time_pattern)
                swaps[cause] = doubt or ("one-day" if purpose.hides_times else cause)
            elif cause == "same-day" and (self.layout.leaves_hours or self.layout.spare_clocks):
                swaps[cause] = None
            elif cause == "relative":
                swaps[cause] = self.layout.doubt_on_numbers
            if told := swaps.get(cause, cause):
                tell(note(self.layout, told, self.rows.start))


@contextmanager
def open_trace(
    trace: TraceFile, dialect: Dialect, purpose: Purpose, choose: Callable[[Layout], Layout] = lambda layout: layout
) -> Iterator[OpenTrace]:
    """Reads up to the first row, and lets `choose` pick the columns. In the block, a bad row raises a TraceError."""
    name, timed = name_of(trace), purpose.times == "read"
    wanted = [dialect.columns.get(i.name, i.name) for i in purpose.inputs or () if i.name not in KEY_INPUTS]
    _check_options(dialect, purpose, wanted)
    tell_once = cache(tell)  # A file is read several times.
    with ExitStack() as stack:
        file = stack.enter_context(opened(trace))
        begin = position(file) if timed else None
        headless, hidden = dialect.header is not None, purpose.hides_times
        decode = partial(decoded, file, name, tell_once, headless=headless, hidden=hidden)
        live = None
        if purpose.times == "live":
            # To print the remaining periods when the text ends would show when its last row came.
            live = stack.enter_context(closing(Arrivals(decode(), endless=hidden and dialect.until is not None)))

        def from_the_top() -> tuple[Layout, Iterator[str]]:
            if begin is not None:
                file.seek(begin)
            text = iter(live or decode())
            return find_header(text, name, dialect, wanted, tell_once, timed=timed, hide_events=hidden)

        layout, pieces = from_the_top()
        layout = with_inputs(layout, purpose.inputs, dialect.columns)
        if timed and (apart := with_time(layout, dialect.time_column, wanted)).time:
            layout = apart  # Only now are the columns of all inputs known.
        if dialect.time_format.endswith("-secs"):
            layout = replace(layout, time_unit=10**9)
        _check_clock(layout, purpose, dialect)
        layout = choose(layout)
        settings, survey, order = _settings(dialect, purpose, live), None, "sorted"
        try:
            if begin is not None:
                settings, survey = _surveyed(layout, settings, dialect, lambda: from_the_top()[1])
                order, pieces = survey.order(), from_the_top()[1]
            rows = _with_options(dialect, lambda: _shim.Trace(layout, settings, purpose.monitors))
            if survey and order != "sorted":
                rows.start_by(survey)
            if live and hidden:
                pieces = live.at_ticks(rows.tick_after)  # The header is an option, so no text has been taken.
            for cause, applies in (
                ("absent", layout.absent),
                ("hour-column", layout.leaves_hours),
                ("clock-column", layout.spare_clocks),
                ("zone-column", layout.spare_zones),
                ("sorted", order != "sorted"),
                ("hidden-end", hidden and dialect.until is None),
            ):
                if applies:
                    tell(note(layout, cause))
            feeding = _fed(rows, pieces, live) if order == "sorted" else _fed_sorted(rows, pieces, order == "reversed")
            found = OpenTrace(layout, rows, purpose, feeding, dialect)
            try:
                yield found
            finally:
                found.tell_notes()
        except _shim.BadRow as fault:
            raise row_error(layout, *fault.args) from None


def _check_options(dialect: Dialect, purpose: Purpose, wanted: Sequence[str]) -> None:
    """These refusals come before any text is read, so they show nothing of it."""
    if purpose.times == "live" and (dialect.time_column or dialect.time_format != "auto"):
        raise UsageError("--live stamps the rows itself, and reads no time column", fix="drop --live or the options")
    if purpose.hides_times and purpose.times == "live" and dialect.header is None:
        raise UsageError(
            "where times are hidden, --live needs --header: output that waits for the first line shows when it came",
            fix=f"pass --header {shlex.quote(','.join(wanted))}, and send only rows of CSV",
        )
    if purpose.hide_events and time_format_named(dialect.time_format).startswith("offset"):
        raise UsageError(
            "where events are hidden, times cannot be offsets: one row would move all later ones",
            fix="write each time from the start, and pass --time-format relative",
        )


def _check_clock(layout: Layout, purpose: Purpose, dialect: Dialect) -> None:
    """Times are printed, or choose a period. An input may read them, but its column must not be taken for them."""
    inputs = purpose.inputs or ()
    named = (
        {folded(name) for name in (dialect.time_column, *dialect.time_column.split(","))} if dialect.time_column else ()
    )
    for stream, column in zip(inputs, layout.columns, strict=True):
        private = purpose.preprocessed or not stream.printed  # The tags of a first monitor mean nothing.
        if column and column[0] in layout.time and private and folded(layout.names[column[0]]) not in named:
            message = f"the private input `{stream.name}` and the clock would both read `{layout.names[column[0]]}`"
            others = tuple("" if index == column[0] else name for index, name in enumerate(layout.names))
            if with_time(replace(layout, names=others), None, [each.name for each in inputs]).time:
                raise layout.error(message, "say which column is the time, with --time-column", column[0])
            effect = (
                "its values choose the periods"
                if purpose.hide_events
                else "times are public, so its values are not hidden"
            )
            tell(f"warning: {message.replace('would both', 'both')}; {effect}")


def _settings(dialect: Dialect, purpose: Purpose, live: Arrivals | None) -> _Settings:
    return _Settings(
        time_format=time_format_named(dialect.time_format),
        time_pattern=dialect.time_pattern,
        time_zone=dialect.time_zone,
        date_orders=("dmy", "mdy", "ymd") if dialect.date_order == "auto" else (dialect.date_order,),
        start=None if dialect.start_time is None else str(dialect.start_time).strip(),
        until=None if dialect.until is None else str(dialect.until).strip(),
        decimal_mark=_MARKS.get(dialect.decimal_mark),
        row_names=bool(dialect.row_names) if purpose.preprocessed else dialect.row_names,
        live_since=live.since if live else None,
        hide_events=purpose.hide_events,
        hide_times=purpose.hides_times and not time_format_named(dialect.time_format).startswith("offset"),
        verbatim=purpose.verbatim,
        fillers=purpose.fillers,
    )


def _with_options(dialect: Dialect, build: Callable[[], T]) -> T:
    try:
        return build()
    except UnicodeError:
        raise UsageError("an option about times is not valid Unicode", fix="type it again") from None
    except ValueError as error:
        raise option_error(error.args[0], getattr(dialect, error.args[0])) from None


def _surveyed(
    layout: Layout, settings: _Settings, dialect: Dialect, rows: Callable[[], Iterator[str]]
) -> tuple[_Settings, _shim.Survey]:
    """The settings that the shape of a file's `rows` and their times leave, and the survey of those times."""

    def fresh() -> _shim.Survey:
        return _with_options(dialect, lambda: _shim.Survey(layout, settings))

    def pieces() -> Iterator[bytes]:
        with suppress(TraceError):  # The last reading reports it, after the rows before it.
            yield from map(encoded, rows())

    if settings.row_names is None and not settings.hide_times:
        answers = map(fresh().has_row_names, pieces())
        if next((answer for answer in answers if answer is not None), False):
            settings = replace(settings, row_names=True)
    all(map((survey := fresh()).feed, pieces()))
    settings = replace(settings, date_orders=survey.date_orders)
    if survey.undecided and len(survey.date_orders) == 1:
        all(map((survey := fresh()).feed, pieces()))
    return settings, survey


def _fed(rows: _shim.Trace, pieces: Iterator[str], live: Arrivals | None) -> Iterator[None]:
    for piece in pieces:
        rows.feed(encoded(piece), live.stamp if live else 0)
        yield
        if rows.over:
            return


def _fed_sorted(rows: _shim.Trace, pieces: Iterator[str], reverse: bool) -> Iterator[None]:
    """The rows above a fault are run before it is raised, as they would be if none were out of order."""
    from rtlola_dp.running.sorting import in_order

    faults: list[Exception] = []

    def records() -> Iterator[bytes]:
        try:
            for _ in _fed(rows, pieces, None):
                while packed := rows.pack(reverse):
                    yield from packed
        except (_shim.BadRow, TraceError) as fault:
            faults.append(fault)

    for batch in in_order(records()):
        rows.feed_sorted(batch)
        yield
        if rows.over:
            break
    if faults:
        raise faults[0]
