"""Finds the header of a trace, and its delimiter. No row has a say, as its cells may be private."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Sequence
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
#: How a date or a clock time starts, and hardly any name.
_TIME_CELL = re.compile(r"\d+[-./ ]\w+[-./ ]\d|\d+:\d\d|\d{8}|(?:[A-Za-z]{3,9}[.,]? )+\d\d?,? \d\d")


class _Lines:
    """The first lines of a text, read no further than is asked for: the rest of a live trace may be long in coming.

    A hidden row may stand above any number of empty lines. So they count against no limit, and `top` is below them.
    """

    def __init__(self, pieces: Iterator[str], file: str) -> None:
        self._pieces, self._file, self._lines, self._text, self.top = pieces, file, list[str](), "", 0
        while True:
            empty = self._text.rfind("\n", 0, len(self._text) - len(self._text.lstrip())) + 1
            self.top, self._text = self.top + self._text.count("\n", 0, empty), self._text[empty:]
            if self._text.strip() or not self._read():
                break

    def get(self, index: int) -> str | None:
        """None at the end of the text."""
        while self.top + len(self._lines) <= index:
            if "\n" in self._text:
                line, _, self._text = self._text.partition("\n")
                self._lines.append(line)
            elif not self._read():
                return None
        return self._lines[index - self.top]

    def _read(self) -> bool:
        if len(self._text) > _MAX_HEADER_LENGTH:
            place = Place(self._file, self.top + len(self._lines) + 1, 1)
            raise TraceError("this line is over the limit of 1 MiB", place=place, fix="write one row on each line")
        piece = next(self._pieces, None)
        self._text += piece or ""
        return piece is not None

    def joined(self, index: int, is_header: Callable[[str], object]) -> list[str]:
        """The lines from `index` to the one in which its quotes are closed. A title's quote ends above the header."""
        lines: list[str] = []
        while len(lines) < _MAX_HEADER_LINES and (line := self.get(index + len(lines))) is not None:
            if lines and line.count('"') % 2 == 0 and is_header(line):
                break
            lines.append(line)
            text = "\n".join(lines)
            if text.count('"') % 2 == 0 or not _OPEN_QUOTE.search(text):
                return lines
        return lines[:1]

    def rest(self, index: int) -> Iterator[str]:
        return chain(["\n".join([*self._lines[index - self.top :], self._text])], self._pieces)


def find_header(
    pieces: Iterator[str],
    file: str,
    dialect: Dialect,
    inputs: Sequence[str],
    tell: Callable[[str], None],
    *,
    timed: bool,
    hide_events: bool,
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

    def as_objects(layout: Layout, rows: Iterator[str]) -> tuple[Layout, Iterator[str]]:
        layout = with_time(layout, dialect.time_column, inputs) if timed else layout
        if timed and not layout.time:
            raise layout.error(f"the first object has no key {_wanted(dialect)}", "name it with --time-column")
        return _without_keys(layout), rows

    times = ["date", "time"] if (dialect.time_column or "time") == "time" else str(dialect.time_column).split(",")
    keys = [*times, *inputs] if hide_events else inputs
    lines, fallback = _Lines(pieces, file), None
    top = lines.top
    for index in range(top, top + _MAX_TITLE_LINES):
        if (first := lines.get(index)) is None:
            break
        if index == top and first.lstrip().startswith("{"):  # Before a cell could cause a wait for a closing quote.
            from rtlola_dp.running.json_lines import as_table

            place = Place(file, index + 1, 1)
            return as_objects(*as_table(first, lines.rest(index), place, keys, tell, hide_events=hide_events))
        joined = lines.joined(index, lambda line: timed and as_header(line, 0))
        for length in dict.fromkeys((len(joined), 1)):
            if layout := as_header("\n".join(joined[:length]), index + length):
                if not timed or _is_sure(layout, dialect, inputs):
                    return layout, lines.rest(layout.line)
                if not inputs:  # If it is the header, a private cell below it could pass for one.
                    fix = "name the time column with --time-column, or pass the monitor to --spec"
                    raise layout.error("this line may be a title or the header", fix)
                fallback = fallback or layout
    if fallback:
        return fallback, lines.rest(fallback.line)
    if lines.get(top) is None:
        if hide_events:  # It is JSON Lines without its only event.
            return as_objects(Layout(file, 0, ",", tuple(dict.fromkeys(keys))), iter(()))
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


def _is_sure(layout: Layout, dialect: Dialect, inputs: Sequence[str]) -> bool:
    """A title such as `Date,2024-01-31` also has a name for a time. Only the line itself can tell it from a header."""
    if dialect.time_column or any(folded(layout.names[index]) in TIME_NAMES for index in layout.time):
        return True
    if inputs:
        return any(name.isdecimal() or matches(layout.names, name) for name in inputs)
    return not _TIME_CELL.match(", ".join(layout.names[max(layout.time) + 1 :]))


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
            found.append(Layout(file, line, delimiter, tuple(names), text.startswith('"'), len(cells) - len(names)))
    return found


def _without_keys(layout: Layout) -> Layout:
    for index, name in enumerate(layout.names):
        if folded(name) in KEY_INPUTS:
            fix = "use the trace without its key columns: two runs with one key give away their difference"
            raise layout.error("this trace already has keys", fix, index)
    return layout
