"""Fresh keys, and putting one into a trace for `rtlola-cli`."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from rtlola_dp import _shim
from rtlola_dp.errors import UsageError
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Input
from rtlola_dp.running.decoding import TraceFile, encoded
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.header import TIME_NAMES, Layout, with_inputs
from rtlola_dp.running.traces import open_trace

Key: TypeAlias = tuple[int, int]


def add_keys(
    trace: TraceFile,
    *,
    spec: str | Path | Source | None = None,
    dialect: Dialect | None = None,
    online: bool = False,
    key: Key | None = None,
) -> Iterator[bytes]:
    """`trace` as the CSV that `rtlola-cli` reads, with a fresh key on its first row.

    Each item is the whole lines that have arrived. With `spec`, columns get the names of its inputs and cells are
    checked against their types. An `online` trace has no time column. A fixed `key` is for tests: it is not private.
    """
    cells = b"%d,%d\n" % chosen_key(key)
    inputs = () if spec is None else _inputs(spec)
    with open_trace(trace, dialect or Dialect(), lambda found: _kept(found, inputs), timed=not online) as opened:
        yield _header(opened.layout)
        for _ in opened.arrivals():
            lines: list[bytes] = []
            try:
                for row in iter(opened.rows.row, None):
                    lines += row, cells
                    cells = b"#,#\n"
            except _shim.BadRow:
                yield b"".join(lines)
                raise
            if lines:
                yield b"".join(lines)


def chosen_key(fixed: Key | None) -> Key:
    """`fixed`, or else 128 bits from the operating system."""
    if fixed is None:
        return int.from_bytes(os.urandom(8)), int.from_bytes(os.urandom(8))
    if len(fixed) != 2 or not all(isinstance(word, int) and 0 <= word < 2**64 for word in fixed):
        raise UsageError("a key is two whole numbers from 0 to 2^64 - 1", fix="write, for example, --key 1,2")
    return fixed[0], fixed[1]


def _inputs(spec: str | Path | Source) -> Sequence[Input]:
    # Without a specification, `key` need not wait for the compiler.
    from rtlola_dp.language.forms import as_source
    from rtlola_dp.running.monitors import Monitor

    return Monitor.of(as_source(spec)).spec.inputs


def _kept(layout: Layout, inputs: Sequence[Input]) -> Layout:
    """The time and the columns of `inputs`, with their names and types. Without inputs, every named column."""
    names = list(layout.names)
    types = {index: "" for index, name in enumerate(names) if name and not inputs}
    if layout.time is not None:
        types[layout.time] = ""
        names[layout.time] = names[layout.time] if names[layout.time].lower() in TIME_NAMES else "time"
    for stream, column in zip(inputs, with_inputs(layout, inputs).columns, strict=True):
        if column:
            names[column[0]], types[column[0]] = stream.name, column[1]
    order = sorted(types)
    # `rtlola-cli` takes its times from the first column with one of these names.
    timed = [index for index in order if names[index].lower() in TIME_NAMES]
    if layout.time is not None and timed[:1] != [layout.time]:
        if layout.time not in timed or any(names[index] == names[layout.time] for index in timed[:1]):
            raise layout.error("`rtlola-cli` would take another column for the time", "rename it", layout.time)
        order.sort(key=lambda index: index != layout.time)
    return replace(layout, names=tuple(names), columns=tuple((index, types[index]) for index in order))


def _header(layout: Layout) -> bytes:
    line = io.StringIO()
    names = [layout.names[column[0]] for column in layout.columns if column]
    csv.writer(line, lineterminator="\n").writerow([*names, *KEY_INPUTS])
    return encoded(line.getvalue())
