"""From the bytes of a trace to text with Unix line ends, piece by piece as they arrive."""

from __future__ import annotations

import codecs
import io
import os
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from typing import IO, TypeAlias

from rtlola_dp.errors import TraceError

#: A path, or a file that is open in binary mode.
TraceFile: TypeAlias = str | os.PathLike[str] | IO[bytes]

_PIECE_BYTES = 1 << 16
_GZIP = b"\x1f\x8b"
_UTF16 = ((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
_UTF32 = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"))
_READ_BLIND = (
    "warning: the trace starts as gzip or UTF-16 does, but where times are hidden, --header reads it as UTF-8; "
    "unpack it or end its name in .gz, and save it as UTF-8"
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "a workbook"),
    (b"BZh91AY&SY", "compressed with bzip2"),
    (b"\xfd7zX", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"PAR1\x15", "a Parquet file"),
)


def name_of(trace: TraceFile) -> str:
    name = os.fspath(trace) if isinstance(trace, str | os.PathLike) else getattr(trace, "name", None)
    return name if isinstance(name, str) else "<trace>"


@contextmanager
def opened(trace: TraceFile) -> Iterator[IO[bytes]]:
    """A path is read without a buffer, whose lock a live run's reading thread would still hold at exit."""
    if isinstance(trace, io.TextIOBase):
        raise TraceError(f"{name_of(trace)} is open as text", fix='open it with mode "rb"')
    with ExitStack() as stack:
        with _explained(name_of(trace)):
            file = stack.enter_context(open(trace, "rb", 0)) if isinstance(trace, str | os.PathLike) else trace
        yield file


def position(file: IO[bytes]) -> int | None:
    """Where to go back to, for a second reading. A pipe has no such place."""
    try:
        is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    except (OSError, AttributeError):
        is_regular = True
    return file.tell() if is_regular and hasattr(file, "seekable") and file.seekable() else None


def decoded(
    file: IO[bytes], name: str, tell: Callable[[str], None], *, headless: bool = False, hidden: bool = False
) -> Iterator[str]:
    """The text, which ends in a newline. Bytes that are not UTF-8 stay, as surrogates: they may be in unused cells.

    A `headless` file starts with a cell, which may be private, so only a byte-order mark tells its encoding.
    That of UTF-32 does not: it is also that of UTF-16 before a NUL. If its first row is also `hidden`, no byte has
    a say: the text is UTF-8, and its name tells whether it is compressed.
    All text before a fault is yielded. If its whole piece were lost, the last row would show the lengths of cells.
    """
    read = getattr(file, "read1", file.read)  # `read1` returns what a live stream has, without waiting for more.
    with _explained(name):
        start, pieces = _peeked(iter(lambda: read(_PIECE_BYTES), b""))
        blind = headless and hidden
        if name.lower().endswith(".gz") if blind else start.startswith(_GZIP):
            start, pieces = _peeked(_unzipped(chain([start], pieces)))
        if blind and start.startswith((_GZIP, *dict(_UTF16))):
            tell(_READ_BLIND)
        marks = () if blind else _UTF16 if headless else _UTF32 + _UTF16
        encoding = next((encoding for mark, encoding in marks if start.startswith(mark)), "utf-8-sig")
        yield from _decode(start, pieces, name, encoding, headless)


def encoded(text: str) -> bytes:
    """Half a surrogate pair, which JSON can spell, becomes bytes that are not UTF-8."""
    try:
        return text.encode("utf-8", "surrogateescape")
    except UnicodeError:
        return text.encode("utf-8", "surrogatepass")


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TraceError(f"cannot read {name}: {error.strerror or error}", fix="check the path") from None
    except UnicodeError:
        raise TraceError(f"{name} is not valid Unicode", fix="save the file as UTF-8") from None
    except (zlib.error, EOFError):
        raise TraceError(f"{name} is compressed, and damaged or cut short", fix="copy or compress it again") from None


def _peeked(pieces: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough bytes to tell the kind of file by, and the rest. A short header is enough, as no mark has a newline."""
    start = b""
    while len(start) < 4 and not set(start[1:]) & set(b"\r\n") and (piece := next(pieces, b"")):
        start += piece
    return start, pieces


def _unzipped(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Unlike `gzip.open`, this hands on what a pipe has sent so far. A file may have several members."""
    member = zlib.decompressobj(wbits=31)
    for piece in pieces:
        text = b""
        while piece or (text and not member.eof):
            if member.eof:
                if not (piece := piece.lstrip(b"\0")):  # Tapes and block devices pad a file.
                    break
                member = zlib.decompressobj(wbits=31)
            before = member.copy()
            try:
                text = member.decompress(piece, _PIECE_BYTES)
            except zlib.error:
                yield _before_damage(before, piece)
                raise
            if text:
                yield text
            piece = member.unused_data if member.eof else member.unconsumed_tail
    if not member.eof:
        raise EOFError


def _before_damage(member: zlib._Decompress, piece: bytes) -> bytes:
    """A call that fails returns nothing, so each takes and gives one byte."""
    text = bytearray()
    with suppress(zlib.error):
        # The first call takes none: the member may still hold text from the piece before.
        for taken in chain([b""], (piece[at : at + 1] for at in range(len(piece)))):
            byte = member.decompress(taken, 1)
            while byte:
                text += byte
                byte = member.decompress(member.unconsumed_tail, 1)
    return bytes(text)


def _texts(pieces: Iterator[bytes], decoder: codecs.IncrementalDecoder) -> Iterator[str]:
    for piece in pieces:
        before = decoder.getstate()
        try:
            yield decoder.decode(piece)
        except UnicodeError:
            decoder.setstate(before)
            yield from (decoder.decode(piece[at : at + 1]) for at in range(len(piece)))
            raise
    yield decoder.decode(b"", final=True)


def _decode(start: bytes, pieces: Iterator[bytes], name: str, encoding: str, headless: bool) -> Iterator[str]:
    for magic, what in () if headless else _NOT_TEXT:
        if start.startswith(magic):
            raise TraceError(f"{name} is {what}, not CSV text", fix="save or unpack it as a CSV file")
    if encoding == "utf-8-sig" and b"\0" in start[:2] and not headless:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
    texts = _texts(chain([start], pieces), codecs.getincrementaldecoder(encoding)(errors))
    # A mark at the start is dropped, and a cell must read the same in the first row as in any other.
    yield from _with_newlines(text.replace("\ufeff", "") if headless else text for text in texts)
    yield "\n"


def _with_newlines(texts: Iterator[str]) -> Iterator[str]:
    """A CR ends its line at once. To wait for an LF would give a live row the time of the next."""
    begun = ""
    for text in filter(None, texts):
        yield text.removeprefix(begun).replace("\r\n", "\n").replace("\r", "\n")
        begun = "\n" if text.endswith("\r") else ""
