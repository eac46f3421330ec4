"""Which column holds the time, and which holds each input."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from rtlola_dp.errors import Place, TraceError, UsageError
from rtlola_dp.language.spec import KEY_INPUTS, Input

#: The index of a cell, and its type, which is "" if unknown.
Column: TypeAlias = tuple[int, str]

#: The names that `rtlola-cli` knows.
TIME_NAMES = ("time", "ts", "timestamp")

_CLOCK_NAMES = ("time", "timeofday", "localtime")
_OTHER_TIME_NAMES = ("datetime", "eventtime", "unixtime", "unixtimestamp", "epoch", *_CLOCK_NAMES)
_NANOSECONDS = {
    name + plural: nanoseconds
    for symbols, words, nanoseconds in (
        ("ns", "nsec nano nanosec nanosecond", 1),
        ("us μs", "usec μsec micro microsec microsecond", 10**3),
        ("ms", "msec milli millisec millisecond", 10**6),
        ("s", "sec second", 10**9),
        ("", "min minute", 60 * 10**9),
        ("h", "hr hour", 3600 * 10**9),
        ("d", "day", 86400 * 10**9),
        ("", "wk week", 7 * 86400 * 10**9),
    )
    for names, plurals in ((symbols, ("",)), (words, ("", "s")))
    for name in names.split()
    for plural in plurals
}
#: `speed (km/h)`, `speed [km/h]`, `speed / km/h`, `speed, km/h`, `speed in km/h`, and R's `speed..km.h.`
_UNIT = re.compile(r"\s*(?:[(\[]|\s/|,|\sin\s|\.\.|\n)(.*?)[)\].]?$", re.DOTALL)
#: In `time_of_day` and `date_week`, the last word is no unit.
_SUFFIX = re.compile(rf"[\s_./-]+(?!(?:day|week)$)({'|'.join(_NANOSECONDS)}|utc|gmt|local)$", re.IGNORECASE)
#: The last word of `elapsedMs`, or all of `millis`. A `day` alone, or in `timeOfDay`, may be a date or a clock time.
_LAST_WORD = re.compile(r"(?:^|[\W_]|(?<=[a-z\d])(?=[A-Z]))([A-Zμµ]?[a-z]+|[A-Z]+)$")
_CALENDAR_DAY = re.compile(r"(?:^|of|date)(?:day|week)$")
_ZONE = re.compile(r"timezone|^tz(?:name|id|offset)?$|(?:utc|gmt|zone)offset")
_DATE = re.compile(r"(?:dates?|day|datum|datetime|fecha)(?![a-z])")
_CLOCK = re.compile(r"(?:time|timestamp|clock|zeit)(?![a-z])")


@dataclass(frozen=True)
class Layout:
    """The header ends on `line`, is `quoted` if it starts with a quote, and has `unnamed` empty cells at its end.

    The cells of the columns `time` are the time, with spaces between them. If they make no date, `time_alone` is.
    The header may give a `time_unit` in nanoseconds, or say that the time is `dated`.
    `columns` says what to take from each row, with None for no value. `renamed` are those that `--column` names.
    The first object of JSON Lines lacks the keys `absent`.
    `key` writes the header `titles`, with the time at `time_at`.
    """

    file: str
    line: int
    delimiter: str
    names: tuple[str, ...]
    quoted: bool = False
    unnamed: int = 0
    time: tuple[int, ...] = ()
    time_alone: int | None = None
    time_unit: int | None = None
    dated: bool = False
    columns: tuple[Column | None, ...] = ()
    renamed: tuple[tuple[str, int], ...] = ()
    absent: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    time_at: int | None = None

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def leaves_hours(self) -> bool:
        """Whether the time is a date, beside a column of hours that is not read."""
        return self.dated and len(self.time) == 1 and any(_bare(name) in ("hour", "hr") for name in self.names)

    @property
    def spare_dates(self) -> list[str]:
        """The names of the columns that are not read, and seem to hold a date."""
        return [name for name in self._spare if _DATE.search(folded(name))]

    @property
    def spare_clocks(self) -> list[str]:
        """The same for a time of day beside a date, and for its half of the day."""
        lacks_clock = self.dated and len(self.time) == 1
        spare = self._spare if self.time else []
        return [name for name in spare if _letters(name) == "ampm" or (lacks_clock and _CLOCK.search(folded(name)))]

    @property
    def spare_zones(self) -> list[str]:
        """The same for a time zone."""
        return [name for name in self._spare if self.time and _ZONE.search(_letters(name))]

    def doubt_on_clock_times(self, pattern: str | None) -> str | None:
        """The note for times that turn out to have no date."""
        has_no_hours = not pattern and re.match(r"m+(?:in)?:s", _unit(self.names[self.time[-1]]))
        return "minutes" if has_no_hours else "date-column" if self.spare_dates else None

    @property
    def doubt_on_numbers(self) -> str | None:
        """The note for times that turn out to count from the start."""
        name = self.names[self.time[-1]]
        if self.time_unit is None and (_unit(name) or _letters(name) in ("day", "week")):
            return "unknown-unit"
        return "date-or-number" if self.spare_dates else None

    @property
    def _spare(self) -> list[str]:
        read = {*self.time, *(column[0] for column in self.columns if column and column[1])}
        return [name for index, name in enumerate(self.names) if index not in read]

    def error(self, message: str, fix: str, index: int = 0) -> TraceError:
        return TraceError(message, place=Place(self.file, max(1, self.line), index + 1), fix=fix)


def with_time(layout: Layout, named: str | None, inputs: Sequence[str]) -> Layout:
    """`layout` with its time, if it has one. An input's column may be private, so it is never a guess."""
    names = layout.names
    taken = {index for name in inputs for index in matches(names, name)}
    taken |= {index for _, index in layout.renamed} | {column[0] for column in layout.columns if column}
    roles = {index: _bare(_SUFFIX.sub("", name)) for index, name in enumerate(names) if index not in taken}
    # `Time in queue` is the time only if nothing else is.
    plain = {index: role for index, role in roles.items() if not _is_duration(names[index])}
    roles = plain if set(plain.values()) & {*TIME_NAMES, *_OTHER_TIME_NAMES, "date", "dates"} else roles

    def first(*wanted: str) -> list[int]:
        return [index for index, role in roles.items() if role in wanted][:1]

    layout = replace(layout, time_alone=None, time_unit=None, dated=False)
    dates, clocks = first("date") or first("dates"), first("time") or first(*_CLOCK_NAMES)
    if named:
        parts = [matches(names, part)[:1] for part in named.split(",")]
        time = matches(names, named)[:1] or ([part[0] for part in parts] if all(parts) else [])
    else:
        time = [index for index, name in enumerate(names) if folded(name) in TIME_NAMES][:1]
        time = time or first(*TIME_NAMES, *_OTHER_TIME_NAMES) or dates
    if len(time) != 1:
        return replace(layout, time=tuple(time))
    nanoseconds = _NANOSECONDS.get(_unit(names[time[0]]))
    layout = replace(layout, time=tuple(time), time_unit=nanoseconds, dated=time == dates)
    if dates and clocks and time in (dates, clocks) and not nanoseconds:
        return replace(layout, time=(*dates, *clocks), time_alone=time[0])
    return layout


def with_inputs(layout: Layout, inputs: Sequence[Input] | None, chosen: Mapping[str, str]) -> Layout:
    """`layout` with one column for each of `inputs`. The key inputs get none."""
    names = {stream.name for stream in inputs or ()}
    for name in chosen:
        if inputs is not None and name not in names - set(KEY_INPUTS):
            known = ", ".join(sorted(names - set(KEY_INPUTS)))
            raise UsageError(
                f"--column names `{name}`, which is no input", fix=f"write INPUT=COLUMN, for one of: {known}"
            )
    layout = replace(layout, renamed=tuple((name, _chosen(layout, column)) for name, column in chosen.items()))
    columns = (None if i.name in KEY_INPUTS else _column(layout, i, names) for i in inputs or ())
    return replace(layout, columns=tuple(columns))


def matches(names: Sequence[str], wanted: str) -> list[int]:
    """The columns that are called `wanted`: exactly, or else but for letter case, or else but for a unit."""
    spellings: tuple[Callable[[str], str], ...] = (str, folded, _letters)
    for spell in spellings:
        if found := [index for index, name in enumerate(names) if name and spell(name) == spell(wanted)]:
            return found
    return [index for index, name in enumerate(names) if name and _bare(name) == _letters(wanted)]


def folded(name: str) -> str:
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", name).casefold().strip().lstrip("# "))


def _letters(name: str) -> str:
    """The sign of a legacy code page stays, since it may stand for a letter."""
    return re.sub(r"[\s_.@#'/()\[\]-]+", "", folded(name))


def _bare(name: str) -> str:
    return _letters(_UNIT.sub("", name))


def _unit(name: str) -> str:
    """`ms` for `time_ms`, `time (in ms)` and `time [ms since start]`."""
    found = _SUFFIX.search(name) or _UNIT.search(name)
    if not found and len(name) > 1 and (word := _LAST_WORD.search(name)) and not _CALENDAR_DAY.search(_letters(name)):
        return folded(word[1]) if folded(word[1]) in _NANOSECONDS else ""
    text = unicodedata.normalize("NFKC", found[1]).strip(" ([.").lower() if found else ""
    return re.sub(r"^in | (?:since|from|after) .*", "", text)


def _is_duration(name: str) -> bool:
    return " in " in name.lower() and _unit(name) not in (*_NANOSECONDS, "utc", "gmt")


def _chosen(layout: Layout, column: str) -> int:
    found = matches(layout.names, column)
    if not found and column.isdecimal() and len(column) < 9 and 1 <= int(column) <= layout.width:
        return int(column) - 1
    if len(found) != 1:
        message = f"the header has {'several columns' if found else 'no column'} `{column}`, which --column names"
        raise layout.error(message, f"give a column's name, or its number from 1 to {layout.width}")
    return found[0]


def _column(layout: Layout, stream: Input, inputs: set[str]) -> Column:
    if stream.ty.is_tuple:
        fix = "declare one input for each component"
        raise TraceError(f"a trace cannot hold the tuple `{stream.name}`: the interpreter reads none", fix=fix)
    if (chosen := dict(layout.renamed).get(stream.name)) is not None:
        return chosen, stream.ty.name
    spare = [name if name == stream.name or name not in inputs else "" for name in layout.names]
    found, option = matches(spare, stream.name), f"--column {stream.name}="
    if len(found) > 1:
        fix = f"rename or remove one, or choose by number, as in {option}{found[0] + 1}"
        raise layout.error(f"two columns are named `{stream.name}`", fix, found[1])
    if not found:
        others = {folded(name): name for index, name in enumerate(spare) if index not in layout.time}
        close = [others[name] for name in difflib.get_close_matches(folded(stream.name), others, 1)]
        fix = f"name its column, as in {option}NAME, or add one; `#` stands for no value"
        if close:
            fix = f"rename the column `{close[0]}`, or pass {option}{close[0]!r}"
        if not all("".join(name.split()).isprintable() for name in layout.names):
            fix = f"save the file as UTF-8, or give the column's number, as in {option}2"
        raise layout.error(f"the header has no column for the input `{stream.name}`", fix)
    return found[0], stream.ty.name
