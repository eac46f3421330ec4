"""The errors that users see: the cause, the place, and the fix."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_MOST_NAMES = 12
REPORT_IT = "this is a fault in rtlola-dp, so please report it; another --strategy may avoid it"

_EXCERPT_WIDTH = 160


@dataclass(frozen=True)
class Place:
    """A stretch of one line of a file. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    text: str = ""
    length: int = 1

    def __str__(self) -> str:
        head = f"  --> {self.file}:{self.line}:{self.column}"
        if not self.text:
            return head
        skip = max(0, self.column - 1 - _EXCERPT_WIDTH // 2)
        shown = printable(self.text[skip : skip + _EXCERPT_WIDTH].replace("\t", " "))
        start = self.column - 1 - skip
        carets = " " * _width(shown[:start]) + "^" * max(1, _width(shown[start : start + self.length]))
        gutter = " " * len(str(self.line))
        return f"{head}\n {gutter} |\n {self.line} | {shown}\n {gutter} | {carets}"


class Error(Exception):
    """Anything that rtlola-dp refuses. `str()` gives the whole diagnostic."""

    def __init__(self, message: str, *, place: Place | None = None, fix: str = "", notes: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.message = message
        self.place = place
        self.fix = fix
        self.notes = tuple(notes)

    def __str__(self) -> str:
        lines = [f"error: {printable(self.message)}"]
        lines += [str(self.place)] if self.place else []
        lines += [f"  = note: {printable(note)}" for note in self.notes]
        lines += [f"  = fix: {printable(self.fix)}"] if self.fix else []
        return "\n".join(lines)


class SpecError(Error):
    """The specification is refused."""


class ProofError(SpecError):
    """A monitor cannot be proved private."""


class TraceError(Error):
    """The trace is refused."""


class UsageError(Error):
    """An option is wrong."""


def printable(text: str) -> str:
    """`text` on one line and without control characters, so that it cannot steer a terminal or end a comment."""
    return "".join(char if char.isprintable() else " " for char in text)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(f"`{name}`" for name in names[:_MOST_NAMES]) + more
