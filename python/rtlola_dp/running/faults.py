"""The wording for a refused row, and for notes. It is built from the place and the cause alone, never from a cell."""

from __future__ import annotations

from rtlola_dp.errors import Error, Place, TraceError, UsageError, printable
from rtlola_dp.running.columns import Layout

_PATTERN = 'give its spelling, as in --time-pattern "%d.%m.%Y %H:%M"'
_ZONE = "name the zone, as in --time-zone Europe/Berlin"
_CAUSES = {
    "few": ("this row has fewer cells than the header", "write `#`, or nothing, between the delimiters for no value"),
    "many": (
        "this row has more cells than the header",
        "put quotes around a cell that holds the delimiter; pass --row-names if each row starts with a name, "
        "or --no-row-names if rows end in empty cells",
    ),
    "long": ("this row is over the limit of 1 MiB or 65,536 cells", "look for a quote that is never closed"),
    "quote": ("a quote in this row is never closed", 'close it; inside quotes, write `""` for a quote'),
    "encoding": ("{cell} is not UTF-8", "save the file as UTF-8"),
    "grouped": ("{cell} has points or commas that do not group thousands", "correct it, or see --decimal-mark"),
    "marks": ("{cell} has another decimal mark than --decimal-mark names", "use one mark, or drop the option"),
    "no-time": (
        "this row has no time",
        "give every row a time, and remove notes and totals; --time-column names another column or key",
    ),
    "time": (
        "{cell} is not a time",
        "remove rows of units or totals, and write seconds from 0 up or dates; see --time-format and --time-pattern",
    ),
    "date": ("{cell} is not a date", f"remove rows of totals, or {_PATTERN}; for seconds, pass --time-format relative"),
    "pattern": ("{cell} does not fit --time-pattern", "correct the cell, or the pattern"),
    "slot": (
        "{cell} may be a span of time, or a time with an offset",
        'keep only the start of a span; for an offset, pass a pattern, as in --time-pattern "%Y-%m-%d %H:%M%z"',
    ),
    "no-year": ("{cell} has no year", "give the first day, as in --start-time 2024-01-31"),
    "ambiguous-date": (
        "{cell} does not show which part is the day, the month and the year",
        f"pass --date-order dmy, mdy or ymd; or {_PATTERN}",
    ),
    "date-order": (
        "{cell} has its day and month in another order than the others, or than --date-order",
        "write all dates in one order",
    ),
    "ambiguous-time": (
        "the first time may be a Unix time, a date, or a time since the start",
        "pass --time-format absolute, absolute-millis, relative or relative-nanos; or --time-pattern, as in %Y%m%d%H",
    ),
    "ambiguous-clock": (
        "{cell} may be a clock time without colons, or seconds",
        "pass --time-pattern %H%M%S or %H%M, or --time-format relative",
    ),
    "zone-name": ("{cell} ends in an abbreviation that names no one time zone, or not the given one", _ZONE),
    "repeated-hour": (
        "an hour seems to repeat here, as it does when summer time ends",
        f"{_ZONE}; if the rows are merely out of order, pass --time-zone UTC",
    ),
    "clock-order": (
        "clock times without a date are out of order, so their days are not known",
        "add a column `date`, or sort the rows",
    ),
    "late": (
        "{cell} is out of range",
        "check the unit in --time-format, and keep a run under 584 years; `key` needs --relative before 1970",
    ),
    "backwards": (
        "time runs backwards, and a pipe cannot be sorted",
        "name the file in place of the pipe, or sort its rows; if summer time ends here, pass --time-zone; "
        "if times are gaps between rows, pass --time-format offset",
    ),
}
_OPTIONS = {
    "start_time": "give a Unix time, or a date such as 2024-01-31T00:00:00Z",
    "until": "give a duration such as 36h, or a time after the start; a date needs a dated trace or --start-time",
    "time_zone": "give a name of the IANA database, such as Europe/Berlin or UTC",
    "time_pattern": 'use the notation of strftime, as in "%d.%m.%Y %H:%M:%S"',
}
_NOTES = {
    "missing": "note: cells such as `NA`, `null`, `NaN`, `?` and `-` are read as no value",
    "decimal": "warning: numbers such as 1.234 or 1,234 are ambiguous here, and their mark is read as a decimal mark; "
    "if it groups thousands, name the decimal mark with --decimal-mark point or comma",
    "thousands": "warning: numbers such as 1,234 or 1.234 are ambiguous here, and their mark is read as a thousands "
    "separator; if it is a decimal mark, pass --decimal-mark comma or point",
    "rounded": "warning: an integer is written as 1.23457E+11 is; a spreadsheet may have cut its last digits, so that "
    "different ids are one; export the column with all its digits",
    "same-day": "note: several rows have one date and no time of day; if another column holds that, pass both, "
    "as in --time-column date,clock",
    "undated": "note: the times are clock times alone; if another column holds their dates, pass both, "
    'as in --time-column "day,{first}"',
    "zone-column": "warning: `{zone}` is not read; for one zone pass --time-zone, and for offsets --time-column "
    '"{all},{zone}"',
    "unix": "note: the times are read as Unix times; if they count from the start, pass --time-format",
    "compact": "note: the times are read as dates, as in 20240131; if they are seconds, pass --time-format relative",
    "seconds": "note: the times are read as seconds; if they are clock times or dates, pass --time-pattern, "
    "as in %H%M%S or %Y%m%d",
    "serial": "note: the times are read as seconds; if they are a spreadsheet's day numbers, pass --time-format "
    "spreadsheet",
    "unused-column": "warning: the columns {time} make no date together, so only `{alone}` is read; "
    "--time-pattern gives their spelling",
    "hour-column": "note: the column of hours is not read; to add it to the date, pass both, "
    'as in --time-column date,hour --time-pattern "%Y-%m-%d %H"',
    "clock-column": 'warning: `{clock}` is not read; if it is part of the time, pass --time-column "{all},{clock}"',
    "date-or-number": "warning: the times count from the start, and `{date}` is not read; if it holds the time, "
    'pass --time-column "{date}", or both columns and --time-pattern',
    "unknown-unit": "warning: `{first}` names no known unit, and is read as seconds; --time-format names another, "
    "and `relative` confirms this one",
    "minutes": "warning: a time such as 01:30 is read as hours and minutes; for minutes and seconds, pass "
    "--time-pattern %M:%S",
    "absent": "note: the first object has no key {absent}; an object without a key has no value for it, and --column "
    "names another key",
    "row-names": "warning: the rows are read as if they ended in an empty cell that the header lacks; pass --row-names "
    "if they start with a name, and otherwise --no-row-names",
    "one-day": "warning: where times are hidden, clock times without a date are all in one day; add a column `date` "
    "for more",
    "folded-hour": "note: where times are hidden, those in the hour that repeats when summer time ends are read as "
    "its first instant; offsets such as +02:00 would tell them apart",
    "date-column": "warning: the times are clock times alone, and `{date}` is not read; if it holds their dates, "
    'pass both, as in --time-column "{date},{first}"',
    "midnight": "note: where the clock times go back by over 12 hours, a new day begins",
    "repeated-hour": "note: some times are in the hour that repeats when summer time ends; offsets such as +02:00 "
    "would leave no doubt about them",
    "skipped-hour": "note: some times are in an hour that --time-zone skips, and are read as if its clocks had not "
    "been changed yet",
    "sorted": "note: the rows are not in the order of time, and are sorted; if their times are gaps between rows, "
    "pass --time-format offset; if they are local times, pass --time-zone",
    "start": "note: time 0 is {start}, by the trace's first row; --start-time sets it",
    "hidden-start": "warning: the start of the run is taken from the first row, and shows about when that came; "
    "pass --start-time",
    "hidden-end": "warning: the end of the run is taken from the trace, and shows when its rows end; pass --until",
    "early": "note: rows before the start are left out; --start-time sets it",
    "late": "note: rows after --until are left out",
    "zero": "note: a row at time 0 is in no window that begins there, so sums and counts may miss it; "
    "give it a time just after 0",
    "unfinished": "note: the last rows are in a period that has not ended, so it is not printed; "
    "pass --until to run to its end",
    "no-rows": "note: {file} has no rows to run",
    "verbatim-dates": "note: the times are passed on in their own format, which `rtlola-cli --offline relative` may "
    "refuse or misread, and as absolute times the first row is in no window; pass --relative to convert them",
    "verbatim-offsets": "note: `rtlola-cli --offline offset` counts the last offset twice, and may print more periods "
    "than `run`; pass --relative, and use --offline relative",
}
_SPELLINGS = {
    "Bool": "true or false",
    "Int": "a whole number that fits in 64 bits",
    "UInt": "a whole number from 0 up that fits in 64 bits",
    "Bytes": "pairs of hexadecimal digits",
}


def row_error(layout: Layout, cause: str, line: int, index: int) -> Error:
    """The place's column counts cells, as a spreadsheet does."""
    if cause == "until":
        return UsageError("--until does not fit the times of this trace", fix=_OPTIONS[cause])
    cell = f"the cell in column {index + 1}" + (f" (`{layout.names[index]}`)" if index < layout.width else "")
    if cause == "value":
        ty = next(column[1] for column in layout.columns if column and column[0] == index)
        spelling = _SPELLINGS.get(ty.rstrip("0123456789"), "a plain number")
        message, fix = f"{cell} is not of type {ty}", f"write {spelling}, or `#` for no value"
    else:
        message, fix = _CAUSES[cause][0].format(cell=cell), _CAUSES[cause][1]
    return TraceError(message, place=Place(layout.file, line, index + 1), fix=fix)


def option_error(field: str, value: object) -> UsageError:
    return UsageError(f"--{field.replace('_', '-')} cannot be {value!r}", fix=_OPTIONS[field])


def note(layout: Layout, cause: str, start: str | None = None) -> str:
    time = " and ".join(f"`{layout.names[index]}`" for index in layout.time)
    alone = "" if layout.time_alone is None else layout.names[layout.time_alone]
    absent = " or ".join(f"`{name}`" for name in layout.absent)
    date, first = next(iter(layout.spare_dates), ""), "".join(layout.names[index] for index in layout.time[:1])
    fields = {"absent": absent, "time": time, "alone": alone, "date": date, "first": first}
    fields["zone"] = next(iter(layout.spare_zones), "")
    fields |= {"clock": next(iter(layout.spare_clocks), ""), "all": ",".join(layout.names[i] for i in layout.time)}
    return _NOTES[cause].format(file=layout.file, start=start, **fields)


def tell(line: str) -> None:
    """A line for standard error, unless a program has set up `logging` to take it elsewhere."""
    import logging

    logging.getLogger("rtlola_dp").warning("%s", printable(line))
