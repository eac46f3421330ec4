"""Runs a private monitor over a trace, on the official interpreter, in constant memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from rtlola_dp import _shim
from rtlola_dp.errors import Place, SpecError, TraceError, UsageError
from rtlola_dp.language.forms import SpecLike, as_source
from rtlola_dp.language.printing import print_pacing
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Spec
from rtlola_dp.language.types import EVERY_EVENT, Periodic, on_global_clock
from rtlola_dp.options import Options
from rtlola_dp.running.columns import Layout
from rtlola_dp.running.decoding import TraceFile
from rtlola_dp.running.dialect import Dialect, OutputFormat, OutputTime
from rtlola_dp.running.feeder import rules
from rtlola_dp.running.keys import Key, chosen_key
from rtlola_dp.running.monitors import Monitor, feeds
from rtlola_dp.running.traces import Event, Purpose, open_trace


@dataclass(frozen=True, slots=True)
class Verdict:
    """One public value, `time` seconds after the start. A trigger's `stream` is `trigger #0`, its value the message."""

    time: float
    stream: str
    parameters: tuple[Any, ...]
    value: Any


def run(
    spec: SpecLike,
    trace: TraceFile,
    options: Options | None = None,
    *,
    preprocess: SpecLike | None = None,
    dialect: Dialect | None = None,
    key: Key | None = None,
    allow_non_private: bool = False,
    live: bool = False,
) -> Iterator[Verdict]:
    """What the monitor publishes, as the trace arrives. Consume it on one thread.

    `spec` is an output of `transform`, or a source that its tags or `options` make private; a `str` is its text.
    The streams of `preprocess` feed its inputs. Each call draws a fresh key; a fixed `key` is not private.
    A `live` trace needs no times: each row is stamped as it arrives. Notes go to the logger `rtlola_dp`.
    """
    main = Monitor.private(as_source(spec), options, allow_non_private)
    first = None if preprocess is None else Monitor.of(as_source(preprocess))
    return (
        Verdict(nanoseconds / 1e9, stream, parameters, value)
        for runner, _ in _batches(main, first, trace, dialect or Dialect(), key, live=live)
        for nanoseconds, stream, parameters, value in runner.take_values()
    )


def printed(
    main: Monitor,
    first: Monitor | None,
    trace: TraceFile,
    dialect: Dialect,
    key: Key | None,
    form: OutputFormat,
    times: OutputTime,
    *,
    live: bool = False,
) -> Iterator[bytes]:
    """What `run` yields, as batches of whole lines in UTF-8."""
    header = b"time,stream,parameters,value\n" if form == "csv" else b""
    for runner, rows in _batches(main, first, trace, dialect, key, live=live):
        try:
            lines = header + runner.take_lines(rows, form, times)
        except ValueError:
            fix = "pass --start-time, or use a trace with dates or Unix times"
            raise UsageError("absolute output times need to know when the trace starts", fix=fix) from None
        header = b""
        if lines:
            yield lines


def preprocessed(first: Monitor, main: Spec, trace: TraceFile, dialect: Dialect) -> tuple[list[Event], int]:
    """The events that `first` gives to a monitor with the inputs and periods of `main`, and when the run ends."""
    lines = [f"#[public] input {stream.name}: {stream.ty}" for stream in main.inputs]
    clocks = {on_global_clock(s.pacing) for s in main.outputs if isinstance(s.pacing, Periodic)}
    marks = [
        f"#[public] output dp_mark_{n} {print_pacing(pacing)} := true"
        for n, pacing in enumerate((EVERY_EVENT, *clocks))
    ]
    echo = Monitor.of(Source("\n".join(lines + marks), "the second monitor"))
    events: list[Event] = []
    row: dict[str, object] = {}
    end = 0
    for runner, _ in _batches(echo, first, trace, dialect, None, live=False):
        for end, stream, _parameters, value in runner.take_values():
            row[stream] = value
            if stream == "dp_mark_0":  # It is printed after the inputs of its event.
                events.append((end, [row.pop(source.name, None) for source in main.inputs]))
    return events, end


def _batches(
    main: Monitor,
    first: Monitor | None,
    trace: TraceFile,
    dialect: Dialect,
    key: Key | None,
    *,
    live: bool,
) -> Iterator[tuple[_shim.Runner, _shim.Trace]]:
    """Yields whenever the runner may hold values, and also before an error, so that none is lost."""
    runner = _runner(main, first, chosen_key(key))
    inputs = (first or main).given
    monitors = [monitor.checked for monitor in (main, first) if monitor]
    purpose = Purpose(inputs, monitors, "live" if live else "read", main.unit.hides_events, preprocessed=bool(first))

    def with_fed(layout: Layout) -> Layout:
        columns = dict(zip((stream.name for stream in inputs), layout.columns, strict=True))
        return replace(layout, columns=tuple(columns.get(stream.name) for stream in (first or main).spec.inputs))

    with open_trace(trace, dialect, purpose, with_fed) as opened:
        batch = runner, opened.rows
        try:
            for _ in opened.arrivals():
                while runner.advance(opened.rows):
                    yield batch
                yield batch
            runner.finish()
        except _shim.BadRow:
            yield batch
            raise
        except _shim.Panicked:
            yield batch
            raise TraceError(
                "the interpreter crashed at this row; its message is withheld, as it may hold a private value",
                place=Place(opened.layout.file, opened.rows.line, 1),
                fix="guard each division, and each operation that can give NaN, in monitors that are not transformed",
            ) from None
        yield batch


def _runner(main: Monitor, first: Monitor | None, key: Key) -> _shim.Runner:
    words = dict(zip(KEY_INPUTS, key, strict=True))
    initial = [(index, words[stream.name]) for index, stream in enumerate(main.spec.inputs) if stream.name in words]
    wiring = None if first is None else (first.checked, feeds(first, main))
    try:
        return _shim.Runner(
            main.checked, initial, wiring, rules(main.unit, [stream.name for stream in main.spec.inputs])
        )
    except (_shim.Panicked, ValueError) as error:  # No row has been read, so the message holds nothing private.
        message = f"the interpreter cannot start {main.source.file}: {error}"
        raise SpecError(message, fix="check its tags, periods and windows with `rtlola-cli monitor`") from None
