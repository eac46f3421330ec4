"""Finds the header of a trace, and its delimiter. No row below the header has a say, as its cells may be private."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain

from rtlola_dp.errors import Place, TraceError, UsageError
from rtlola_dp.language.spec import KEY_INPUTS
from rtlola_dp.running.columns import TIME_NAMES, Layout, folded, matches, with_time
from rtlola_dp.running.dialect import Dialect

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 50
_MAX_HEADER_LINES = 50
_MAX_HEADER_LENGTH = 1 << 20
#: A quote that opens a cell and is not closed.
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
#: R writes `"time" "speed"`.
_SPACED = re.compile(r'"[^"]*"(?: "[^"]*")+')


class _Lines:
    """The first lines of a text, read no further than is asked for: the rest of a live trace may be long in coming."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces, self._lines, self._text = pieces, list[str](), ""

    def get(self, index: int) -> str | None:
        while len(self._lines) <= index:
            if "\n" in self._text:
                line, _, self._text = self._text.partition("\n")
                self._lines.append(line)
            elif len(self._text) > _MAX_HEADER_LENGTH or (piece := next(self._pieces, None)) is None:
                return None
            else:
                self._text += piece
        return self._lines[index]

    def joined(self, index: int) -> list[str]:
        """The lines from `index` to the one in which its quotes are closed."""
        lines: list[str] = []
        while len(lines) < _MAX_HEADER_LINES and (line := self.get(index + len(lines))) is not None:
            lines.append(line)
            text = "\n".join(lines)
            if text.count('"') % 2 == 0 or not _OPEN_QUOTE.search(text):
                return lines
        return lines[:1]

    def rest(self, index: int) -> Iterator[str]:
        return chain(["\n".join([*self._lines[index:], self._text])], self._pieces)


def find_header(
    pieces: Iterator[str], file: str, dialect: Dialect, inputs: Sequence[str], *, timed: bool, hide_events: bool
) -> tuple[Layout, Iterator[str]]:
    """The first line that names a time column (if not `timed`, the first of all), and the CSV text below it.

    `inputs` are the names of the columns that are wanted.
    """

    def as_header(text: str, line: int) -> Layout | None:
        found = _layouts(text, file, line)
        if timed:
            found = [
                layout for layout in (with_time(each, dialect.time_column, inputs) for each in found) if layout.time
            ]
        best = max(found, key=lambda layout: layout.width, default=None)
        return best and _without_keys(best)

    if dialect.header is not None:
        if not (layout := as_header(dialect.header, 0)):
            fix = 'write it with the trace\'s own delimiter, as in --header "time;speed"'
            raise UsageError("--header names no time column" if timed else "--header names no column", fix=fix)
        return layout, pieces
    lines, blank, fallback = _Lines(pieces), True, None
    for index in range(_MAX_TITLE_LINES):
        if (first := lines.get(index)) is None:
            break
        if blank and first.lstrip().startswith("{"):  # Before any wait for a closing quote, which a cell could cause.
            from rtlola_dp.running.json_lines import as_fixed_table, as_table

            rest, place = lines.rest(index), Place(file, index + 1, 1)
            if hide_events and not timed:
                message = "live JSON Lines cannot hide events: the output would start with the first"
                raise TraceError(message, place=place, fix="send CSV, and name its columns with --header")
            if hide_events:
                times = (dialect.time_column or "time").split(",")
                layout, rows = as_fixed_table(first, rest, place, [*times, *inputs])
            else:
                layout, rows = as_table(first, rest, place, inputs)
            layout = with_time(layout, dialect.time_column, inputs) if timed else layout
            if timed and not layout.time:
                raise layout.error(f"the first object has no key {_wanted(dialect)}", "name it with --time-column")
            return _without_keys(layout), rows
        blank, joined = blank and not first.strip(), lines.joined(index)
        for count in dict.fromkeys((len(joined), 1)):
            if layout := as_header("\n".join(joined[:count]), index + count):
                if not timed or dialect.time_column or _is_sure(layout, inputs):
                    return layout, lines.rest(index + count)
                fallback = fallback or layout
    if fallback:
        return fallback, lines.rest(fallback.line)
    if blank and not next(lines.rest(0)).strip():
        names = [dialect.time_column or "time", *inputs]
        if hide_events:
            return Layout(file, 0, ",", tuple(dict.fromkeys(names)), time=(0,) if timed else ()), iter(())
        raise TraceError(f"{file} is empty", fix="start it with a header, such as `time,speed`")
    example = ",".join(["time", *(inputs or ["speed"])])
    raise TraceError(
        f"{file} has no header" + (f" with a column {_wanted(dialect)}" if timed else ""),
        place=Place(file, 1, 1),
        notes=["columns are separated by commas, semicolons, tabs or `|`; JSON has one object on each line"],
        fix=f"name the time column with --time-column; if there is no header, give one, as in --header {example}; "
        "if there are no times, see --live",
    )


def _wanted(dialect: Dialect) -> str:
    return " or ".join(f"`{name}`" for name in ((dialect.time_column,) if dialect.time_column else TIME_NAMES))


def _is_sure(layout: Layout, inputs: Sequence[str]) -> bool:
    """A title such as `Date,2024-01-31` also has a name for a time."""
    if any(folded(layout.names[index]) in TIME_NAMES for index in layout.time):
        return True
    if inputs:
        return any(name.isdecimal() or matches(layout.names, name) for name in inputs)
    return layout.width > 1 and not any(name[:1].isdigit() for name in layout.names)


def _layouts(text: str, file: str, line: int) -> list[Layout]:
    """The line as a header, under each delimiter."""
    found = []
    for delimiter in " " if _SPACED.fullmatch(text) else _DELIMITERS:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=delimiter != " "), [])
        except csv.Error:
            continue
        names = [name.strip(" \t\n\ufeff\xa0").strip('"') for name in cells]
        while names and not names[-1]:
            names.pop()
        if names and not text.startswith("sep="):
            found.append(Layout(file, line, delimiter, tuple(names), quoted=text.startswith('"')))
    return found


def _without_keys(layout: Layout) -> Layout:
    for index, name in enumerate(layout.names):
        if folded(name) in KEY_INPUTS:
            fix = "use the trace without its key columns: two runs with one key give away their difference"
            raise layout.error("this trace already has keys", fix, index)
    return layout
