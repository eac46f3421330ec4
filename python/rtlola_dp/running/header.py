"""Finds the header of a trace, its delimiter, and the column of each input."""

from __future__ import annotations

import csv
import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rtlola_dp.errors import Place, TraceError
from rtlola_dp.language.spec import KEY_INPUTS, Input

TIME_NAMES = ("time", "ts", "timestamp")

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 50
_MAX_HEADER_LENGTH = 1 << 20


@dataclass(frozen=True)
class Layout:
    """The header is on `line`, and `time` is the index of the time column.

    `columns` says what to take from each row: the index of a cell and its type ("" if unknown), or None for no value.
    """

    file: str
    line: int
    delimiter: str
    names: tuple[str, ...]
    time: int | None
    columns: tuple[tuple[int, str] | None, ...] = ()

    @property
    def width(self) -> int:
        return len(self.names)

    def error(self, message: str, fix: str, index: int = 0) -> TraceError:
        return TraceError(message, place=Place(self.file, self.line, index + 1), fix=fix)


def find_header(pieces: Iterator[str], file: str, time_names: Sequence[str]) -> tuple[Layout, str]:
    """The first line that names a time column (without `time_names`, the first of all), and the text read past it."""
    text, line, blank = "", 0, True
    while line < _MAX_TITLE_LINES and len(text) <= _MAX_HEADER_LENGTH:
        if "\n" not in text:
            if (piece := next(pieces, None)) is None:
                break
            text += piece
            continue
        head, _, text = text.partition("\n")
        line += 1
        if layout := _as_header(head, file, line, time_names):
            return _without_keys(layout), text
        blank = blank and not head.strip()
    if blank and not text:
        raise TraceError(f"{file} is empty", fix="start it with a header, such as `time,speed`")
    wanted = " or ".join(f"`{name}`" for name in time_names)
    raise TraceError(
        f"{file} has no header" + (f" with a column {wanted}" if time_names else ""),
        place=Place(file, 1, 1),
        notes=["columns are separated by commas, semicolons, tabs or `|`"],
        fix="start it with a header, such as `time,speed`, or name the time column with --time-column",
    )


def with_inputs(layout: Layout, inputs: Sequence[Input]) -> Layout:
    """`layout` with one column for each of `inputs`. The key inputs get none."""
    names = {stream.name for stream in inputs}
    return replace(layout, columns=tuple(None if i.name in KEY_INPUTS else _column(layout, i, names) for i in inputs))


def _as_header(text: str, file: str, line: int, time_names: Sequence[str]) -> Layout | None:
    wanted = [_folded(name) for name in time_names]
    found = []
    for delimiter in _DELIMITERS:
        try:
            names = [name.strip(" \t\ufeff\xa0") for name in next(csv.reader([text], delimiter=delimiter), [])]
        except csv.Error:
            continue
        names = [name.strip('"') for name in names]
        while names and not names[-1]:
            names.pop()
        time = next((index for index, name in enumerate(names) if _folded(name) in wanted), None)
        if time is not None or (names and not wanted and not text.startswith("sep=")):
            found.append(Layout(file, line, delimiter, tuple(names), time))
    return max(found, key=lambda layout: layout.width, default=None)


def _without_keys(layout: Layout) -> Layout:
    for index, name in enumerate(layout.names):
        if _folded(name) in KEY_INPUTS:
            fix = "use the trace without its key columns: two runs with one key give away their difference"
            raise layout.error("this trace already has keys", fix, index)
    return layout


def _column(layout: Layout, stream: Input, inputs: set[str]) -> tuple[int, str]:
    if stream.ty.is_tuple:
        fix = "declare one input for each component"
        raise TraceError(f"a trace cannot hold the tuple `{stream.name}`: the interpreter reads none", fix=fix)
    spare = {index: _folded(name) for index, name in enumerate(layout.names) if name not in inputs}
    found = [index for index, name in enumerate(layout.names) if name == stream.name]
    found = found or [index for index, name in spare.items() if name == _folded(stream.name)]
    if len(found) > 1:
        raise layout.error(f"two columns are named `{stream.name}`", "rename or remove one", found[1])
    if not found:
        spare.pop(-1 if layout.time is None else layout.time, None)
        close = difflib.get_close_matches(_folded(stream.name), spare.values(), 1)
        fix = f"rename the column `{close[0]}`" if close else "add one; `#` stands for no value"
        if not all(name.isprintable() for name in layout.names):
            fix = "save the file as UTF-8, or add the column"
        raise layout.error(f"the header has no column for the input `{stream.name}`", fix)
    return found[0], stream.ty.name


def _folded(name: str) -> str:
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", name).casefold().lstrip("# "))
