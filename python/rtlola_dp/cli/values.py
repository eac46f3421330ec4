"""The values of `--range`, `--rate`, `--column` and `--key`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TypeVar

from rtlola_dp.errors import UsageError

T = TypeVar("T")

_NUMBER = r"(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,3})?"
_NAME = r"\s*([^=\s]+)\s*=\s*"
_RANGE = re.compile(rf"{_NAME}([+-]?{_NUMBER})\s*:\s*([+-]?{_NUMBER})\s*")
_RATE = re.compile(rf"{_NAME}({_NUMBER})\s*(?:([a-zA-Z]+)\s*|/\s*(?:({_NUMBER})\s*)?([a-zA-Z]+)\s*)?")
_KEY = re.compile(r"\s*([0-9]{1,20})\s*,\s*([0-9]{1,20})\s*")

_HERTZ = {"mHz": 1e-3, "Hz": 1.0, "hz": 1.0, "kHz": 1e3, "khz": 1e3, "MHz": 1e6}
_SECONDS = {
    name: seconds
    for names, seconds in (
        ("ms", 1e-3),
        ("s sec second seconds", 1.0),
        ("min minute minutes", 60.0),
        ("h hour hours", 3600.0),
        ("d day days", 86400.0),
        ("w week weeks", 604800.0),
    )
    for name in names.split()
}


def parse_range(text: str) -> tuple[str, tuple[float, float]]:
    """`speed=0:130`. Whole numbers stay exact, however large."""
    match = _RANGE.fullmatch(text)
    if not match:
        raise UsageError(f"--range cannot be {text!r}", fix="write STREAM=LO:HI, as in --range speed=0:130.5")
    low, high = (int(end) if end.lstrip("+-").isdigit() else float(end) for end in match.group(2, 3))
    return match[1], (low, high)


def parse_rate(text: str) -> tuple[str, float]:
    """`speed=10Hz`, `speed=0.5`, `speed=100/h` or `speed=1/15min`, in events per second."""
    if match := _RATE.fullmatch(text):
        name, count, hertz, periods, unit = match.groups()
        if unit is None and (hertz or "Hz") in _HERTZ:
            return name, float(count) * _HERTZ[hertz or "Hz"]
        if seconds := float(periods or 1) * _SECONDS.get(unit, 0):
            return name, float(count) / seconds
    fix = "write INPUT=FREQUENCY, as in --rate speed=10Hz; or a count per ms, s, min, h, d or w, as in speed=100/h"
    raise UsageError(f"--rate cannot be {text!r}", fix=fix)


def parse_column(text: str) -> tuple[str, str]:
    """`speed=Velocity (km/h)` or `speed=3`."""
    name, _, column = (part.strip() for part in text.partition("="))
    if not (name and column):
        raise UsageError(f"--column cannot be {text!r}", fix='write INPUT=COLUMN, as in --column "speed=Speed (mph)"')
    return name, column


def parse_key(text: str) -> tuple[int, int]:
    match = _KEY.fullmatch(text)
    if not match or max(int(match[1]), int(match[2])) >= 2**64:
        raise UsageError("--key must be two whole numbers from 0 to 2^64 - 1", fix="write, for example, --key 1,2")
    return int(match[1]), int(match[2])


def per_stream(option: str, pairs: Iterable[tuple[str, T]]) -> dict[str, T]:
    found: dict[str, T] = {}
    for name, value in pairs:
        if found.setdefault(name, value) != value:
            raise UsageError(f"{option} gives `{name}` two different values", fix="keep one")
    return found
