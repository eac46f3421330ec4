"""The text of a specification: decoding it, its tokens, and where its declarations stand."""

from __future__ import annotations

import codecs
import re
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from rtlola_dp.errors import Place, SpecError

MAX_FILE_BYTES = 4_000_000

_TOKEN = re.compile(
    r"""(?P<comment>//[^\n]*|/\*.*?\*/)
      | (?P<string>r(?P<fence>\#*)".*?"(?P=fence)|"(?:\\"|[^"])*+")
      | (?P<open>/\*|r\#*"|")
      | (?P<number>[0-9]+(?:\.(?![a-zA-Z])[0-9]*)?(?:e[+-]?[0-9]+)?[^\W\d_]*)
      | (?P<name>[^\W\d](?:\w|::|'|[\u00b7\u0300-\u036f\u0900-\u0dff\u0e31-\u0e4e])*)
      | (?P<mark>\#!|:=|\S)""",
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = ("import", "input", "output", "trigger", "constant", "type", "include")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


class Edit(NamedTuple):
    start: int
    end: int
    text: str


@dataclass(frozen=True)
class Declaration:
    """One declaration. `tags` are the tokens of its tag lists, and `body` starts at its keyword."""

    tags: tuple[Token, ...]
    body: tuple[Token, ...]
    names: tuple[str, ...]

    @property
    def keyword(self) -> str:
        return self.body[0].text

    @property
    def start(self) -> int:
        return (self.tags or self.body)[0].start

    @property
    def end(self) -> int:
        return self.body[-1].end


class Source:
    """A specification's text with Unix line ends, and the file name that errors show."""

    def __init__(self, text: str, file: str = "<specification>") -> None:
        self.text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        self.file = file

    @staticmethod
    def read(path: Path) -> Source:
        try:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise SpecError(f"cannot read {path}: {error.strerror}", fix="check the path") from None
        if len(data) > MAX_FILE_BYTES:
            raise SpecError(f"{path} is over the limit of {MAX_FILE_BYTES:,} bytes", fix="split the specification")
        return Source._decode(data, str(path))

    @staticmethod
    def _decode(data: bytes, file: str) -> Source:
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
        if encoding == "utf-8" and b"\0" in data[:2]:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        try:
            return Source(data.decode(encoding), file)
        except UnicodeDecodeError:
            source = Source(data.decode("cp1252" if encoding == "utf-8" else encoding, "replace"), file)
        # Which legacy code page it is cannot be known. In a comment, a wrong guess does no harm.
        for token in source.tokens:
            if not token.text.isascii():
                raise source.error("this text is not valid Unicode", token, "save the file as UTF-8")
        return source

    @cached_property
    def _lexed(self) -> list[Token]:
        found = []
        for match in _TOKEN.finditer(self.text):
            token = Token(match.lastgroup or "", match.group(), match.start(), match.end())
            if token.kind == "open":
                raise self.error("this comment or string never ends", token, 'close it with `*/` or `"`')
            found.append(token)
        return found

    @cached_property
    def tokens(self) -> list[Token]:
        return [token for token in self._lexed if token.kind != "comment"]

    def comments_within(self, start: int, end: int) -> list[Token]:
        first, last = (bisect_left(self._lexed, at, key=lambda token: token.start) for at in (start, end))
        return [token for token in self._lexed[first:last] if token.kind == "comment"]

    @cached_property
    def declarations(self) -> list[Declaration]:
        parts: list[tuple[list[Token], list[Token]]] = []
        tags: list[Token] = []
        inside = ""
        for token, following in zip(self.tokens, [*self.tokens[1:], None], strict=False):
            if inside or (token.text in ("#", "#!") and following and following.text == "["):
                inside = inside or token.text
                tags += [token] if inside == "#" else []
                inside = "" if token.text == "]" else inside
            elif token.text in _KEYWORDS:
                parts.append((tags, [token]))
                tags = []
            elif parts:
                parts[-1][1].append(token)
        found, triggers = [], 0
        for tags, body in parts:
            keyword, names = body[0].text, []
            if keyword == "trigger":
                names, triggers = [f"trigger #{triggers}"], triggers + 1
            elif keyword == "output":
                names = [token.text for token in body[1:2]]
            elif keyword == "input":
                names = [name.text for name, colon in zip(body, body[1:], strict=False) if colon.text == ":"]
            found.append(Declaration(tuple(tags), tuple(body), tuple(names)))
        return found

    @cached_property
    def declared(self) -> dict[str, Declaration]:
        return {name: declaration for declaration in self.declarations for name in declaration.names}

    def place(self, start: int, end: int) -> Place:
        line_start = self.text.rfind("\n", 0, start) + 1
        line = self.text[line_start:].partition("\n")[0]
        return Place(self.file, self.text.count("\n", 0, start) + 1, start - line_start + 1, line, end - start)

    def place_of(self, stream: str, *words: str) -> Place | None:
        """Where `stream` is declared: at the first of `words` that its declaration holds, or else at its name."""
        declaration = self.declared.get(stream)
        if declaration is None:
            return None
        tokens = declaration.tags + declaration.body
        token = next((t for word in (*words, stream) for t in tokens if t.text == word), declaration.body[0])
        return self.place(token.start, token.end)

    def error(self, message: str, token: Token, fix: str) -> SpecError:
        return SpecError(message, place=self.place(token.start, token.end), fix=fix)


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """`text` after `edits`, which must not overlap."""
    pieces, position = [], 0
    for edit in sorted(edits):
        pieces += [text[position : edit.start], edit.text]
        position = edit.end
    return "".join(pieces) + text[position:]
