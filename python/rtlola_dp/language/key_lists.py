"""The public list of a private input's values: `keys="1,2,10..20"`, or `keys_file="lines.txt"`, one on each line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from pathlib import Path

from rtlola_dp.errors import SpecError
from rtlola_dp.language.build import number
from rtlola_dp.language.expressions import Scalar
from rtlola_dp.language.literals import parse_number
from rtlola_dp.language.source import MAX_FILE_BYTES
from rtlola_dp.language.types import BOOL, STRING, Type

MAX_KEYS = 10_000

_RANGE = re.compile(r"(-?[0-9]{1,19})\s*\.\.\s*(-?[0-9]{1,19})")
_HOW = {
    "keys": 'list values with commas, as in `keys="1,2,3"`, or as `keys="1..20"`',
    "keys_file": "write one value on each line",
}


def read_keys(
    ty: Type, tags: Mapping[str, str], folder: Path, refuse: Callable[[str, str, str], SpecError]
) -> tuple[Scalar, ...]:
    """`refuse` makes an error of a message, its fix and the tag at fault. A file is looked for from `folder`."""
    given = [tag for tag in _HOW if tag in tags]
    if not given:
        return ()
    if given[1:]:
        raise refuse("the keys are listed twice", "keep `keys` or `keys_file`", "keys_file")
    (tag,) = given
    texts = tags[tag].split(",") if tag == "keys" else _lines(folder / tags[tag], refuse)
    keys: dict[Scalar, None] = {}
    for position, text in enumerate(map(str.strip, texts), 1):
        where = "a key" if tag == "keys" else f"line {position} of {tags[tag]}"
        for key in islice(_values(ty, text), MAX_KEYS + 1) if text or tag == "keys" else ():
            if key is None:
                raise refuse(f"{where} is not a {ty}", _HOW[tag], tag)
            if str(key).startswith(("//", "/*")):
                raise refuse("RTLola cannot spell a key that starts like a comment", "rename it", tag)
            if tag == "keys_file" and ty == STRING and (set(text) & set('"\\') or not text.isprintable()):
                raise refuse(f"{where} has a quote, a backslash or a control character", "write the bare key", tag)
            keys[key] = None
        if len(keys) > MAX_KEYS:
            raise refuse(f"over the limit of {MAX_KEYS:,} keys", "list fewer, or tag the input `#[public]`", tag)
    if not keys:
        raise refuse(f"{tags[tag]} has no keys", _HOW[tag], tag)
    return tuple(keys)


def _lines(path: Path, refuse: Callable[[str, str, str], SpecError]) -> list[str]:
    try:
        if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES:
            return path.read_text(encoding="utf-8-sig").split("\n")
        reason = "it is too large" if path.is_file() else "there is no such file"
    except OSError as error:
        reason = str(error.strerror)
    except UnicodeDecodeError:
        reason = "it is not UTF-8"
    fix = "name a UTF-8 file with one key on each line, by its path from the specification's folder"
    raise refuse(f"cannot read the keys in {path}: {reason}", fix, "keys_file")


def _values(ty: Type, text: str) -> Iterator[Scalar | None]:
    """None stands for what is no value of the type, such as a range that runs backwards."""
    if ty.is_integer and (ends := _RANGE.fullmatch(text)) and int(ends[1]) <= int(ends[2]):
        yield from (_key(ty, str(value)) for value in range(int(ends[1]), int(ends[2]) + 1))
    else:
        yield _key(ty, text)


def _key(ty: Type, text: str) -> Scalar | None:
    if ty == STRING:
        return text or None
    if ty == BOOL:
        return {"true": True, "false": False}.get(text)
    value = parse_number(text)
    if value is None or not ty.is_number or abs(value) >= 2**63:
        return None
    if (ty.is_integer and value.denominator != 1) or (ty.is_unsigned and value < 0):
        return None
    return number(ty, value).value
