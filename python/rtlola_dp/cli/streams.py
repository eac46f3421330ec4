"""Standard input, output and error."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import IO, cast

from rtlola_dp.cli.values import parse_key
from rtlola_dp.errors import UsageError, printable


def say(line: str) -> None:
    """One line on standard error, which cannot steer the terminal."""
    print(printable(line), file=sys.stderr)


def write(pieces: Iterable[bytes]) -> None:
    """Data on standard output, each piece as soon as it is there. It is UTF-8 whatever the locale."""
    for piece in pieces:
        sys.stdout.buffer.write(piece)
        sys.stdout.buffer.flush()


def trace_file(path: Path) -> Path | IO[bytes]:
    """`-` is standard input."""
    if str(path) != "-":
        return path
    if sys.stdin is None:
        raise UsageError("there is no trace: standard input is closed", fix="name the trace file")
    if sys.stdin.isatty():
        say("reading the trace from the terminal: type its header, then its rows, and end with Ctrl-D")
    # A live run reads on a thread, which must not hold the lock of a buffer at exit.
    return cast(IO[bytes], getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))


def fixed_key(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    key = parse_key(text)
    say("warning: with --key the noise is predictable and the output is not private; use it only in tests")
    return key


def write_json(data: object) -> None:
    """Strict JSON: a number that is not finite is `null`, which stands for unbounded."""
    import json

    finite = json.loads(json.dumps(data), parse_constant=lambda _: None)
    write([json.dumps(finite, indent=2).encode() + b"\n"])
