"""From the bytes of a trace to text with Unix line ends, piece by piece as they arrive."""

from __future__ import annotations

import codecs
import io
import os
from collections.abc import Generator, Iterator
from itertools import chain
from typing import IO, TypeAlias

from rtlola_dp.errors import TraceError

#: A path, or a file that is open in binary mode.
TraceFile: TypeAlias = str | os.PathLike[str] | IO[bytes]

_PIECE_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "a workbook"),
    (b"\x1f\x8b", "compressed"),
)


def name_of(trace: TraceFile) -> str:
    name = os.fspath(trace) if isinstance(trace, str | os.PathLike) else getattr(trace, "name", None)
    return name if isinstance(name, str) else "<trace>"


def decoded(trace: TraceFile) -> Generator[str, None, None]:
    """The text, which ends in a newline. Bytes that are not UTF-8 stay, as surrogates: they may be in unused cells."""
    try:
        if isinstance(trace, str | os.PathLike):
            with open(trace, "rb") as file:
                yield from _decode(file, name_of(trace))
        else:
            yield from _decode(trace, name_of(trace))
    except OSError as error:
        raise TraceError(f"cannot read {name_of(trace)}: {error.strerror or error}", fix="check the path") from None
    except UnicodeError:
        raise TraceError(f"{name_of(trace)} is not valid Unicode", fix="save the file as UTF-8") from None


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _decode(file: IO[bytes], name: str) -> Iterator[str]:
    read = getattr(file, "read1", file.read)  # `read1` returns what a live stream has, without waiting for more.
    if isinstance(file, io.TextIOBase):
        raise TraceError(f"{name} is open as text", fix='open it with mode "rb"')
    pieces = iter(lambda: read(_PIECE_BYTES), b"")
    start = b""
    while len(start) < 4 and (piece := next(pieces, b"")):
        start += piece
    for magic, what in _NOT_TEXT:
        if start.startswith(magic):
            raise TraceError(f"{name} is {what}, not CSV text", fix="save or unpack it as a CSV file")
    encoding = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in start[:2]:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    for piece in chain([start], pieces):
        yield decoder.decode(piece)
    yield decoder.decode(b"", final=True) + "\n"
