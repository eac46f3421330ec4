"""The text of a specification: decoding it, its tokens, and where its declarations stand."""

from __future__ import annotations

import codecs
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple, Protocol

from rtlola_dp.errors import Place, SpecError

MAX_FILE_BYTES = 4_000_000
MAX_TOKENS = 500_000
MAX_STREAMS = 20_000

#: An operand follows each of these words, so a bracket after one is no call.
OPERATOR_WORDS = frozenset(["if", "then", "else", "when", "with", "and", "or", "not", "implies", "mirrors"])

_TOKEN = r"""(?=[^ \t\n]) (?:
        (?P<comment>//[^\n]*|/\*.*?\*/)
      | (?P<string>r(?P<fence>\#*)".*?"(?P=fence)|"(?:\\"|[^"])*+")
      | (?P<open>/\*|r\#*"|").*
      | (?P<number>[0-9]+(?:\.(?![a-zA-Z])[0-9]*)?(?:e[+-]?[0-9]+)?[^\W\d_]*)
      | (?P<name>[A-Za-z_{first}](?:[A-Za-z0-9_'{later}]|::)*+)
      | (?P<mark>\#!|:=|&&|\|\||\*\*|=>|.) )"""
#: The frontend skips white space and comments after an opening quote, and may skip the closing one with them.
_COMMENT_IN_STRING = re.compile(r'r?#*"(?:[ \t\n]|/\*.*?\*/)*+/[/*]', re.DOTALL)
_UNDECODED = re.compile("[\udc80-\udcff]")
_KEYWORDS = ("import", "input", "output", "trigger", "constant", "type", "include")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Stretch(Protocol):
    @property
    def start(self) -> int: ...

    @property
    def end(self) -> int: ...


class Token(NamedTuple):
    """The `text` of a name is in the composed form, NFC, in which the frontend compares names."""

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
    def tagged_public(self) -> bool:
        return any(token.text == "public" for token in self.tags)

    @property
    def start(self) -> int:
        return (self.tags or self.body)[0].start

    @property
    def end(self) -> int:
        return self.body[-1].end


class Source:
    """A specification's text with Unix line ends, and the file name that errors show."""

    def __init__(self, text: str, file: str = "<specification>") -> None:
        text = text.lstrip("\ufeff")
        self._has_returns, text = "\r" in text, text.replace("\r\n", "\n")
        self._lone_return, self.text, self.file = text.find("\r"), text.replace("\r", "\n"), file
        if len(self.text) > MAX_FILE_BYTES:
            raise _too_long(file)

    def misread_line_end(self) -> Place | None:
        """Where the file itself means something else to `rtlola-cli`: a CR ends no comment, and stays in a string."""
        tokens = self.tokens if self._has_returns else []
        strings = (
            token.start
            for token, before in zip(tokens[1:], tokens, strict=False)
            if (token.kind == "string" and "\n" in token.text)
            # The frontend takes `r #"`, with a space, for the start of a raw string, which can then end anywhere.
            or (before.text == "r" and token.text == "#" and not self.text.startswith("[", token.end))
        )
        at = self._lone_return if self._lone_return >= 0 else next(strings, None)
        return None if at is None else self.place(at, at + 1)

    @staticmethod
    def read(path: Path) -> Source:
        try:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise SpecError(f"cannot read {path}: {error.strerror}", fix="check the path") from None
        if len(data) > MAX_FILE_BYTES:
            raise _too_long(str(path))
        return Source._decode(data, str(path))

    @staticmethod
    def _decode(data: bytes, file: str) -> Source:
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
        if encoding == "utf-8" and b"\0" in data[:2]:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        if encoding != "utf-8":
            try:
                return Source(data.decode(encoding), file)
            except UnicodeDecodeError:
                raise SpecError(f"{file} is not valid Unicode text", fix="save the file as UTF-8") from None
        source = Source(data.decode(encoding, "surrogateescape"), file)
        if not _UNDECODED.search(source.text):
            return source
        # Which legacy code page it is cannot be known. In a comment, a wrong guess does no harm.
        for token in source.tokens:
            if found := _UNDECODED.search(token.text):
                place = source.place(token.start + found.start(), token.start + found.end())
                raise SpecError("this text is not valid Unicode", place=place, fix="save the file as UTF-8")
        guesses = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return Source(data.decode(encoding, "surrogateescape").translate(guesses), file)

    @cached_property
    def _lexed(self) -> list[Token]:
        found: list[Token] = []
        for match in self._matches():
            kind, text = match.lastgroup or "", match[0]
            if kind == "name" and not text.isascii():
                text = unicodedata.normalize("NFC", text)
            token = Token._make((kind, text, match.start(), match.end()))
            if kind == "string" and _COMMENT_IN_STRING.match(text):
                raise self.error("RTLola reads the start of this string as a comment", token, "start it with a word")
            found.append(token)
        return found

    def _matches(self) -> list[re.Match[str]]:
        """A match is cheaper than a `Token`, so a file with too many is refused before any token is made."""
        found = list(islice(_token_pattern(self.text).finditer(self.text), MAX_TOKENS + 1))
        if found and found[-1].lastgroup == "open":
            place = self.place(*found[-1].span("open"))
            raise SpecError("this comment or string never ends", place=place, fix='close it with `*/` or `"`')
        if len(found) > MAX_TOKENS:
            place = self.place(*found[-1].span())
            raise SpecError(f"over the limit of {MAX_TOKENS:,} tokens", place=place, fix="split the specification")
        return found

    @cached_property
    def tokens(self) -> list[Token]:
        return [token for token in self._lexed if token.kind != "comment"]

    @cached_property
    def comments(self) -> list[Token]:
        return [token for token in self._lexed if token.kind == "comment"]

    def comments_within(self, start: int, end: int) -> list[Token]:
        first, last = (bisect_left(self.comments, at, key=lambda token: token.start) for at in (start, end))
        return self.comments[first:last]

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
            elif token.text in _KEYWORDS and (tags or not parts or self._declares(parts[-1][1], token, following)):
                parts.append((tags, [token]))
                tags = []
                if len(parts) > MAX_STREAMS:
                    message = f"over the limit of {MAX_STREAMS:,} declarations"
                    raise self.error(message, token, "split the specification")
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
                names = [name.text for name, colon in pairwise(body) if colon.text == ":"]
            found.append(Declaration(tuple(tags), tuple(body), tuple(names)))
        return found

    def _declares(self, before: list[Token], keyword: Token, following: Token | None) -> bool:
        """RTLola reserves no words: where an operand or a name is due, `type` or `input` is a stream's name."""
        last = before[-1]
        if len(before) > 1 and last.text not in OPERATOR_WORDS and (last.kind != "mark" or last.text in ")]}?⊤⊥"):
            return True
        # The declaration before may be unfinished.
        named = following and following.kind == "name" and following.text not in (*OPERATOR_WORDS, *_KEYWORDS)
        return bool(named) and self.text[keyword.start - 1 : keyword.end + 1] == f"\n{keyword.text} "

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

    def error(self, message: str, token: Stretch, fix: str) -> SpecError:
        return SpecError(message, place=self.place(token.start, token.end), fix=fix)


def _too_long(file: str) -> SpecError:
    message = f"{file} is over the limit of {MAX_FILE_BYTES:,} bytes"
    return SpecError(message, fix="check that this is the specification, and not a trace; if so, split it")


def _token_pattern(text: str) -> re.Pattern[str]:
    """RTLola has the letters of Python's own names, for which `re` has no class."""
    letters = [] if text.isascii() else sorted(char for char in set(text) if not char.isascii())
    first, later = ("".join(char for char in letters if (start + char).isidentifier()) for start in ("", "a"))
    return re.compile(_TOKEN.format(first=first, later=later), re.VERBOSE | re.DOTALL)


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """`text` after `edits`, which must not overlap."""
    pieces, position = [], 0
    for edit in sorted(edits):
        pieces += [text[position : edit.start], edit.text]
        position = edit.end
    return "".join(pieces) + text[position:]
