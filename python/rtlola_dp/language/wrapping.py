"""Breaks long lines of printed RTLola for a reader. It changes only white space.

A line is broken at its loosest joints outside all brackets. Where it has none, its longest bracket is opened.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

WIDTH = 110

_INDENT = "    "
#: From the loosest to the tightest. A line ends after the first two, and before the others.
_JOINTS = (
    [" := "],
    [", "],
    [" when ", " with "],
    [" else "],
    [" then "],
    [" || "],
    [" && "],
    [" == ", " != ", " < ", " <= ", " > ", " >= "],
    [" + ", " - "],
    [" * ", " / ", " % "],
)
_PIECE = re.compile(r'r(#+)".*?"\1|"[^"]*"|[()]|, | [^\s()",]+(?= )', re.DOTALL)


def wrapped(text: str) -> str:
    """`text` is what `print_stream` gives. A string can hold a line break, so such a stream stays as it is."""
    if any("\n" in piece[0] for piece in _PIECE.finditer(re.sub(r"(?m)^//.*", "", text))):
        return text
    lines = text.split("\n")
    return "\n".join(line if line.startswith(("//", "#")) else "\n".join(_lines(line, "")) for line in lines)


def _lines(text: str, indent: str) -> Iterator[str]:
    indent, text = indent + text[: len(text) - len(text.lstrip())], text.strip()
    joints, brackets = _outermost(text) if len(indent + text) > WIDTH else ([], [])
    for level, loosest in enumerate(_JOINTS):
        if cuts := [at + len(joint) * (level < 2) for at, joint in joints if joint in loosest]:
            aligned = loosest[0] == ", " or (loosest[0] in (" else ", " then ") and text.startswith(("if ", "else ")))
            hanging = "" if aligned else _INDENT
            for start, end in zip([0, *cuts], [*cuts, len(text)], strict=True):
                yield from _lines(text[start:end].strip(), indent + hanging * (start > 0))
            return
    start, end = max(brackets, key=lambda ends: ends[1] - ends[0], default=(0, 0))
    if end - start < WIDTH // 4 or len(indent) > WIDTH // 2:
        yield indent + text
    else:
        yield indent + text[: start + 1]
        yield from _lines(text[start + 1 : end], indent + _INDENT)
        yield indent + text[end:]


def _outermost(text: str) -> tuple[list[tuple[int, str]], list[tuple[int, int]]]:
    """The places of the joints and of the brackets that are inside no bracket."""
    joints, brackets, opened = [], [], []
    for piece in _PIECE.finditer(text):
        if piece[0] == "(":
            opened.append(piece.start())
        elif piece[0] == ")":
            brackets += [(opened[0], piece.start())] if len(opened) == 1 else []
            opened.pop()
        elif not opened:
            joints.append((piece.start(), piece[0].removesuffix(" ") + " "))
    return joints, brackets
