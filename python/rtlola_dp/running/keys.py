"""Fresh keys, and putting one into a trace for `rtlola-cli`."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from rtlola_dp.errors import UsageError
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Input, Output
from rtlola_dp.language.types import EVERY_EVENT
from rtlola_dp.language.unit import Unit
from rtlola_dp.running.columns import TIME_NAMES, Layout
from rtlola_dp.running.decoding import TraceFile, encoded
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.faults import tell
from rtlola_dp.running.feeder import rules
from rtlola_dp.running.traces import Purpose, open_trace

if TYPE_CHECKING:
    from rtlola_dp.running.monitors import Monitor

Key: TypeAlias = tuple[int, int]

_ONLINE = (
    "warning: the guarantee does not cover `rtlola-cli --online`: after a burst of rows or a pause, it prints one "
    "window again and again with fresh noise; use `key --live` with `--offline relative`"
)
_NO_FILLERS = (
    "warning: `{}` is `@true` and would count rows that only move the clock, so there are none, and periodic values "
    "wait for the next row; `rtlola-dp run --live` needs no such rows"
)
_NO_MONITOR = (
    "warning: {} is no private monitor, so events are taken as public; if it is transformed with --unit or "
    "--hide-events, pass that output to --spec"
)
_FILLERS = "note: rows without values move the clock on, and an `@true` stream would count them; --spec checks for that"


def add_keys(
    trace: TraceFile,
    *,
    spec: str | Path | Source | None = None,
    dialect: Dialect | None = None,
    online: bool = False,
    key: Key | None = None,
    live: bool = False,
    relative: bool = False,
) -> Iterator[bytes]:
    """`trace` as the CSV that `rtlola-cli` reads, with a fresh key on its first row.

    Each item is the whole lines that have arrived. With `spec`, columns get the names of its inputs and cells are
    checked against their types. Times keep their format, unless `relative`, a start or an end makes them seconds from
    the start. A `live` trace needs no times: each row is stamped as it arrives. An `online` trace gets none, and the
    guarantee does not cover it. A fixed `key` is for tests: it is not private. Notes go to the logger `rtlola_dp`.
    """
    monitor = None if spec is None else _monitor(spec)
    yield from keyed(trace, monitor, dialect or Dialect(), key, online=online, live=live, relative=relative)


def keyed(
    trace: TraceFile,
    monitor: Monitor | None,
    dialect: Dialect,
    key: Key | None,
    *,
    online: bool = False,
    live: bool = False,
    relative: bool = False,
) -> Iterator[bytes]:
    """What `add_keys` yields, for a monitor that is loaded."""
    cells = ",".join(map(str, chosen_key(key)))
    unit = monitor.unit if monitor else Unit()
    hide_events = unit.hides_events
    relative = relative or live or hide_events or dialect.start_time is not None or dialect.until is not None
    if online and relative:
        fix = "use --live in its place, with `rtlola-cli monitor --offline relative`"
        raise UsageError("--online writes no times, so it cannot start, end or stamp a run", fix=fix)
    if online:
        tell(_ONLINE)
    counting = [stream.name for stream in monitor.spec.outputs if _sees_every_row(stream)] if monitor else []
    fillers = hide_events or not counting
    if live and not fillers:
        tell(_NO_FILLERS.format(counting[0]))
    elif live and not monitor:
        tell(_FILLERS)
    if counting and dialect.until is not None:
        tell(f"note: the row that carries the run to --until is one more event for `{counting[0]}`, which is `@true`")
    purpose = Purpose(
        monitor.given if monitor else None,
        [monitor.checked] if monitor else None,
        times="live" if live else "none" if online else "read",
        hide_events=hide_events,
        verbatim=not relative,
        fillers=fillers,
    )
    kept = partial(_kept, inputs=purpose.inputs, timed=not online, fed=unit.fed)
    with open_trace(trace, dialect, purpose, kept) as opened:
        if unit.fed:
            names = [name for at, name in enumerate(opened.layout.titles) if at != opened.layout.time_at]
            opened.rows.keep_tally(rules(unit, names))
        yield _header(opened.layout)
        for _ in opened.arrivals():
            yield from iter(partial(opened.rows.lines, opened.layout.time_at, cells), b"")


def chosen_key(fixed: Key | None) -> Key:
    """`fixed`, or else 128 bits from the operating system."""
    if fixed is None:
        return int.from_bytes(os.urandom(8)), int.from_bytes(os.urandom(8))
    if len(fixed) != 2 or not all(isinstance(word, int) and 0 <= word < 2**64 for word in fixed):
        raise UsageError("a key is two whole numbers from 0 to 2^64 - 1", fix="write, for example, --key 1,2")
    return fixed[0], fixed[1]


def _monitor(spec: str | Path | Source) -> Monitor:
    # Without a specification, `key` need not wait for the compiler.
    from rtlola_dp.language.forms import as_source, asks_to_hide_events
    from rtlola_dp.running.monitors import Monitor

    source = as_source(spec)
    if asks_to_hide_events(source):
        message = f"{source.file} hides events, and --spec needs its private monitor to keep them hidden"
        raise UsageError(message, fix="pass the output of `rtlola-dp transform` to --spec")
    monitor = Monitor.of(source)
    if not monitor.spec.is_keyed:
        tell(_NO_MONITOR.format(source.file))
    return monitor


def _sees_every_row(stream: Output) -> bool:
    """Generated streams do not mind an empty row: they make noise, or spawn listed keys, or look for the key."""
    is_generated = stream.name.startswith("dp_") or (
        stream.is_trigger and {r.stream for r in stream.reads} == {"dp_keyed"}
    )
    spawn = stream.spawn if stream.spawn and stream.spawn.value is None else None
    return not is_generated and any(
        part.pacing == EVERY_EVENT for part in (*stream.clauses, spawn, stream.close) if part
    )


def _kept(layout: Layout, inputs: Sequence[Input] | None, timed: bool, fed: Sequence[str]) -> Layout:
    """The columns of `inputs` in the order of the trace, a column for the time, and one for each `fed` input."""
    own = layout.time[-1] if layout.time else None
    if inputs is None:
        stamped = {at for at, name in enumerate(layout.names) if timed and own is None and name.lower() in TIME_NAMES}
        # Of two columns with one name, `rtlola-cli` would read the first, whichever --column has chosen.
        renamed = {part for pair in layout.renamed for part in pair}
        titles = [(name, at) for at, name in enumerate(layout.names) if renamed.isdisjoint((name, at))]
        named = [(name, (at, "")) for name, at in (*titles, *layout.renamed) if name and at not in {own, *stamped}]
    else:
        named = [(stream.name, column) for stream, column in zip(inputs, layout.columns, strict=True) if column]
    kept = sorted(named, key=lambda pair: pair[1])
    names, at = [name for name, _ in kept], None
    if timed:
        # `rtlola-cli` takes its times from the first column with one of these names, in any letter case.
        usual = [*([] if own is None else [layout.names[own]]), *TIME_NAMES, "TIME"]
        at = sum(column[0] < (own or 0) for _, column in kept)
        at = 0 if any(name.lower() in TIME_NAMES for name in names[:at]) else at
        names.insert(at, next((name for name in usual if name.lower() in TIME_NAMES and name not in names), "tIME"))
    return replace(
        layout, columns=(*(column for _, column in kept), *[None] * len(fed)), titles=(*names, *fed), time_at=at
    )


def _header(layout: Layout) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([*layout.titles, *KEY_INPUTS])
    return encoded(line.getvalue())
