"""Options that stand in the file, as `#![epsilon="0.5"]`, so that a review sees them. A given option overrides them."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from rtlola_dp.errors import UsageError
from rtlola_dp.language.source import Edit, Source, Token, apply_edits
from rtlola_dp.options import Options

_READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("epsilon", "delta"), float),
    **dict.fromkeys(("group", "horizon", "max_events"), int),
    **dict.fromkeys(("strategy", "aggregation", "unit", "per", "tally"), str),
    **dict.fromkeys(("hide_events", "unbiased"), {"true": True, "false": False}.__getitem__),
}
_USAGE = 'write, for example, `#![epsilon="0.5"]`'


def settled(source: Source, options: Options) -> tuple[Source, Options]:
    """The options with the file's settings, and the text with blanks in their place: the interpreter knows none."""
    edits, seen = [], set()
    for whole, items in _lists(source):
        edits.append(Edit(whole.start, whole.end, re.sub(r"[^\n]", " ", source.text[whole.start : whole.end])))
        for name, text in items:
            if name.text not in _READERS:
                close = difflib.get_close_matches(name.text.lower(), list(_READERS), 1, 0.5)
                fix = f"did you mean `{close[0]}`?" if close else f"use {', '.join(_READERS)}"
                raise source.error(f"unknown setting `{name.text}`", name, fix)
            if name.text in seen:
                raise source.error(f"`{name.text}` is set twice", name, "keep one")
            seen.add(name.text)
            try:
                setting: dict[str, Any] = {name.text: _READERS[name.text](text)}
                Options(**setting)
            except (ValueError, KeyError):
                raise source.error(f"`{name.text}` cannot be {text!r}", name, _USAGE) from None
            except UsageError as error:
                raise source.error(error.message.removeprefix("--"), name, error.fix) from None
            options = options if options._gives(name.text) else replace(options, **setting)
    return (Source(apply_edits(source.text, edits), source.file) if edits else source), options


def _lists(source: Source) -> Iterator[tuple[Token, list[tuple[Token, str]]]]:
    """Each `#![...]`, with its names and their values. A name alone is `true`."""
    tokens = iter(source.tokens)
    for first in (token for token in tokens if token.text == "#!"):
        items: list[tuple[Token, str]] = []
        mark = next(tokens, first)
        while mark.text == ("," if items else "["):
            name, mark, value = next(tokens, first), next(tokens, first), '"true"'
            if mark.text == "=":
                value, mark = next(tokens, first).text, next(tokens, first)
            if name.kind != "name" or not value.startswith('"'):
                raise source.error("a setting is a name, and a value in quotes", name, _USAGE)
            items.append((name, value[1:-1]))
        if mark.text != "]" or not items:
            raise source.error("this list of settings is not complete", first, _USAGE)
        yield first._replace(end=mark.end), items
