"""The wording for a refused row. It is built from the place and the cause alone, so it cannot hold a private value."""

from __future__ import annotations

from rtlola_dp.errors import Place, TraceError
from rtlola_dp.running.header import Layout

_ISO = "write dates year first, as in 2024-01-31 14:30:00"
_CAUSES = {
    "few": ("this row has fewer cells than the header", "write `#`, or nothing, between the delimiters for no value"),
    "many": ("this row has more cells than the header", "put quotes around a cell that holds the delimiter"),
    "long": ("this row is over the limit of 1 MiB or 65,536 cells", "look for a quote that is never closed"),
    "quote": ("a quote in this row is never closed", 'close it; inside quotes, write `""` for a quote'),
    "encoding": ("{cell} is not UTF-8", "save the file as UTF-8"),
    "grouped": ("{cell} has several points or commas", "write numbers without thousands separators"),
    "marks": (
        "{cell} has another decimal mark than its column",
        "use one mark throughout, and no thousands separators",
    ),
    "ambiguous-number": (
        "the mark in {cell} may be a decimal mark or a thousands separator",
        "pass --decimal-mark point or --decimal-mark comma, and write no thousands separators",
    ),
    "no-time": ("this row has no time", "give every row a time, and remove notes and totals"),
    "time": (
        "{cell} is not a time",
        "remove rows of units or totals, and write seconds from 0 up or dates year first; see also --time-format",
    ),
    "date": ("{cell} is not a date", _ISO),
    "ambiguous-date": ("the date in {cell} does not show which part is the day, the month and the year", _ISO),
    "ambiguous-time": (
        "the first time is so large that it may be a Unix time, or nanoseconds",
        "pass --time-format absolute, relative-nanos or relative",
    ),
    "late": ("{cell} is out of range", "keep times under 584 years, and dates from 1970 to 2553"),
    "backwards": (
        "time runs backwards",
        "sort the rows by time, from --start-time on; if times are gaps between rows, pass --time-format offset",
    ),
}
_SPELLINGS = {
    "Bool": "true or false",
    "Int": "a whole number that fits in 64 bits",
    "UInt": "a whole number from 0 up that fits in 64 bits",
    "Bytes": "pairs of hexadecimal digits",
}


def row_error(layout: Layout, cause: str, line: int, index: int) -> TraceError:
    """The place's column counts cells, as a spreadsheet does."""
    cell = f"the cell in column {index + 1}" + (f" (`{layout.names[index]}`)" if index < layout.width else "")
    if cause == "value":
        ty = next(column[1] for column in layout.columns if column and column[0] == index)
        spelling = _SPELLINGS.get(ty.rstrip("0123456789"), "a plain number other than NaN")
        message, fix = f"{cell} is not of type {ty}", f"write {spelling}, or `#` for no value"
    else:
        message, fix = _CAUSES[cause][0].format(cell=cell), _CAUSES[cause][1]
    return TraceError(message, place=Place(layout.file, line, index + 1), fix=fix)
