"""What a trace cannot say about itself, and the forms that verdicts can take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from rtlola_dp.errors import UsageError

TimeFormat: TypeAlias = Literal[
    "auto",
    "relative",
    "relative-millis",
    "relative-micros",
    "relative-nanos",
    "offset",
    "offset-nanos",
    "absolute",
    "absolute-millis",
    "absolute-micros",
    "absolute-nanos",
    "absolute-rfc3339",
    "spreadsheet",
]
DateOrder: TypeAlias = Literal["auto", "dmy", "mdy", "ymd"]
DecimalMark: TypeAlias = Literal["auto", "point", "comma"]
OutputFormat: TypeAlias = Literal["text", "csv", "jsonl"]
OutputTime: TypeAlias = Literal["relative", "relative-nanos", "absolute", "absolute-rfc3339"]

#: The other names that `rtlola-cli` has for the formats.
_ALIASES: dict[str, TimeFormat] = {
    "relative-secs": "relative",
    "relative-float-secs": "relative",
    "relative-uint-nanos": "relative-nanos",
    "offset-secs": "offset",
    "offset-float-secs": "offset",
    "offset-uint-nanos": "offset-nanos",
    "absolute-unix": "absolute",
    "absolute-rfc": "absolute-rfc3339",
}


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How to read a trace. Each field is the command-line option of its name, and `columns` is `--column`.

    `start_time` is the date or Unix time of the monitor's time 0, and `until` is the end of the run.
    `header` is the line that the trace lacks. `columns` maps an input to the name or number of its column.
    `row_names` says what rows have beyond the header's cells: a name first if True, and empty cells last if False.
    """

    time_format: TimeFormat = "auto"
    time_column: str | None = None
    start_time: str | None = None
    decimal_mark: DecimalMark = "auto"
    until: str | None = None
    time_pattern: str | None = None
    time_zone: str | None = None
    date_order: DateOrder = "auto"
    header: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    row_names: bool | None = None

    def __post_init__(self) -> None:
        time_format_named(self.time_format)
        if self.decimal_mark not in get_args(DecimalMark):
            raise UsageError(f"--decimal-mark cannot be {self.decimal_mark!r}", fix="use point or comma")
        if self.date_order not in get_args(DateOrder):
            raise UsageError(f"--date-order cannot be {self.date_order!r}", fix="use dmy, mdy or ymd")
        if self.time_pattern is not None and self.time_format not in ("auto", "absolute-rfc3339"):
            raise UsageError("--time-pattern is for dates, and --time-format names numbers", fix="drop one of them")


def time_format_named(name: str) -> TimeFormat:
    formats: dict[str, TimeFormat] = {known: known for known in get_args(TimeFormat)}
    if name not in formats | _ALIASES:
        raise UsageError(f"there is no time format {name!r}", fix=f"use one of {', '.join(formats)}")
    return (formats | _ALIASES)[name]
