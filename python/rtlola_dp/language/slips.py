"""The slips that new users make most, for which the frontend names the wrong place or a fix that cannot work."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rtlola_dp.errors import SpecError
from rtlola_dp.language.source import Source, Token

_INCOMPATIBLE = re.compile(r"Found incompatible types: (\S+) and (\S+)")
_OPTIONAL_READS = ("aggregate", "offset", "hold", "get", "at", "[")

#: Where a label of the frontend stands in the user's text, and what it says.
Label = tuple[int, int, str]


def tag_slip(source: Source) -> SpecError | None:
    """The parser gives up at the start of a list of tags, whatever is wrong inside."""
    tokens = source.tokens
    for start in (at for at, token in enumerate(tokens[:-1]) if token.text == "#" and tokens[at + 1].text == "["):
        end = next((at for at in range(start, len(tokens)) if tokens[at].text == "]"), start)
        for name, mark, value, following in zip(
            *(tokens[start + 2 + skip : end + 1 + skip] for skip in range(4)), strict=False
        ):
            if name.kind == "name" and mark.text in ("=", ":") and (value.kind != "string" or mark.text == ":"):
                written = re.match(r"[^,\]\n]*", source.text[value.start :])
                text = written[0].strip().strip("'\"“”‘’") if written else ""
                where = value._replace(end=value.start + len(written[0].rstrip())) if written else value
                return source.error(
                    "the value of a tag stands in double quotes, after `=`", where, f'write `{name.text}="{text}"`'
                )
            if mark.text == "=" and following.kind == "name":
                return source.error("tags are parted by commas", following, f"write a comma before `{following.text}`")
    return None


def type_slip(source: Source, message: str, labels: Sequence[Label]) -> SpecError | None:
    """The frontend points at the declaration from which a type came, and suggests a cast that does not exist."""
    clash = _INCOMPATIBLE.search(message)
    if not clash and "optional type is not allowed" not in message:
        return None
    types = clash.groups() if clash else ("Option",)

    def within(word: str) -> list[Token]:
        start, end, _ = next((label for label in labels if word in label[2]), labels[0])
        return [token for token in source.tokens if start <= token.start < end]

    if sum(name.startswith("Option") for name in types) == 1:
        return _no_default(source, within("Option"))
    for literal, kinds in (("Integer", ("Float", "Fixed", "UFixed")), ("FractionalNumeric", ("Int", "UInt"))):
        other = next((name for name in types if name != literal and name.startswith(kinds)), None)
        numbers = [token for token in within(f"found {literal} ") if token.kind == "number"]
        if literal in types and other and numbers:
            text = numbers[-1].text
            fix = f"write `{text}.0`" if literal == "Integer" else "write a whole number, or make the stream a Float64"
            return source.error(f"`{text}` does not have the type {other} of the value that it meets", numbers[-1], fix)
    return None


def _no_default(source: Source, tokens: Sequence[Token]) -> SpecError | None:
    reads = [token for token in tokens if token.text in _OPTIONAL_READS and source.text[token.start - 1] != "#"]
    fix = "say what stands in for no value: add `.defaults(to: 0.0)`, or `.defaults(to: 0)` for a whole number"
    message = "this read can have no value, as at the start or in an empty window"
    return source.error(message, reads[-1], fix) if reads else None
