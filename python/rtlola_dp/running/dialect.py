"""What a trace cannot say about itself, and the forms that verdicts can take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from rtlola_dp.errors import UsageError

TimeFormat: TypeAlias = Literal[
    "auto", "relative", "relative-nanos", "offset", "offset-nanos", "absolute", "absolute-rfc3339"
]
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
    """How to read a trace. `start_time` is the date or Unix time of the monitor's time 0."""

    time_format: TimeFormat = "auto"
    time_column: str | None = None
    start_time: str | None = None
    decimal_mark: DecimalMark = "auto"

    def __post_init__(self) -> None:
        time_format_named(self.time_format)
        if self.decimal_mark not in get_args(DecimalMark):
            raise UsageError(f"--decimal-mark cannot be {self.decimal_mark!r}", fix="use point or comma")


def time_format_named(name: str) -> TimeFormat:
    formats: dict[str, TimeFormat] = {known: known for known in get_args(TimeFormat)}
    if name not in formats | _ALIASES:
        raise UsageError(f"there is no time format {name!r}", fix=f"use one of {', '.join(formats)}")
    return (formats | _ALIASES)[name]
