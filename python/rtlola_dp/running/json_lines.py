"""JSON Lines as the rows of a table, so that their cells are read as any others are."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from rtlola_dp.errors import Place, TraceError
from rtlola_dp.running.columns import Layout, matches

#: Python's own limit would depend on the stack that is left, and so on whether other rows need sorting.
_MAX_DEPTH = 100
_TEXT_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]')
_STEPS = {"{": 1, "[": 1, "}": -1, "]": -1}
_MAX_LINE_LENGTH = 1 << 20
_NESTED = "note: an object in the place of an input's value is no value; name a key in it, as in --column x=x.value"
#: Numbers stay as they are written.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def as_table(
    first: str,
    pieces: Iterator[str],
    place: Place,
    wanted: Sequence[str],
    tell: Callable[[str], None],
    *,
    hide_events: bool,
) -> tuple[Layout, Iterator[str]]:
    """The columns are the keys of the `first` line, and the `wanted` ones that it lacks. `pieces` start with it.

    Where events are hidden, no object is the header: the columns are those `wanted`, and the first decides on a note.
    """
    found = _cells(first, place, place.line)
    keys = [] if hide_events else list(found)
    names = (*keys, *(name for name in dict.fromkeys(wanted) if not matches(keys, name)))
    optional = hide_events and names[:2] == ("date", "time") and wanted.count("date") == 1
    absent = tuple(name for name in names[optional:] if name not in found)
    return Layout(place.file, place.line - 1, ",", names, absent=absent), _rows(pieces, names, place, wanted, tell)


def _rows(
    pieces: Iterator[str], names: Sequence[str], place: Place, wanted: Sequence[str], tell: Callable[[str], None]
) -> Iterator[str]:
    """One piece of CSV for each piece of text, and one line for each line."""
    # Only the first object's keys match loosely. A later look-alike could overwrite an id, or feed a public input.
    columns = {key: index for index, key in enumerate(names)}
    nested = tuple(f"{name}." for name in wanted)
    number, rest = place.line, ""
    for piece in pieces:
        *lines, rest = (rest + piece).split("\n")
        rows = []
        try:
            for line in lines:
                _check_length(line, place, number)
                row = ["#"] * (len(names) + 1)  # The last cell takes the keys without a column.
                for key, cell in _cells(line, place, number).items() if line.strip() else ():
                    row[columns.get(key, -1)] = cell.replace('"', '""')
                    if key.startswith(nested) and key not in wanted:
                        tell(_NESTED)
                rows.append('"' + '","'.join(row[:-1]) + '"\n' if line.strip() else "\n")
                number += 1
            _check_length(rest, place, number)
        except TraceError:
            yield _checked("".join(rows))
            raise
        yield _checked("".join(rows))


def _check_length(line: str, place: Place, number: int) -> None:
    if len(line) > _MAX_LINE_LENGTH:
        fix = "write one object on each line"
        raise TraceError("this line is over the limit of 1 MiB", place=replace(place, line=number), fix=fix)


def _checked(text: str) -> str:
    """JSON can spell half a surrogate pair. It becomes bytes that are not UTF-8, as in any other trace."""
    return text if text.isascii() else text.encode("utf-8", "surrogatepass").decode("utf-8", "surrogateescape")


def _cells(line: str, place: Place, number: int) -> dict[str, str]:
    if line.count("{") + line.count("[") > _MAX_DEPTH and _depth(line) > _MAX_DEPTH:
        message = f"this line is nested more than {_MAX_DEPTH} deep"
        raise TraceError(message, place=replace(place, line=number), fix="keep just the keys that the monitor reads")
    try:
        if isinstance(found := _DECODER.decode(line), dict):
            return _flat(found, "")
    except ValueError:
        pass  # Its message may quote the line.
    fix = "write one object on each line, as `jq -c` does"
    raise TraceError("this line is not a JSON object", place=replace(place, line=number), fix=fix)


def _depth(line: str) -> int:
    return max(accumulate(_STEPS.get(token, 0) for token in _TEXT_OR_BRACKET.findall(line)))


def _flat(found: dict[str, object], path: str) -> dict[str, str]:
    """An object within an object gives keys such as `meter.kwh`."""
    cells = {}
    for key, value in found.items():
        if isinstance(value, str):
            cells[path + key] = value
        elif isinstance(value, dict):
            cells |= _flat(value, f"{path}{key}.")
        else:
            cells[path + key] = "#" if value is None else json.dumps(value)
    return cells
