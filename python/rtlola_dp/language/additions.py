"""The language additions, disguised so that the released frontend checks them.

Each addition is replaced by released RTLola that has the same types and pacing, and `mir.py` turns it back:

    clamp(e, lo, hi)                    (if "<clamp>" == "" then e else if false then lo else hi)
    laplace(scale)                      (if "<laplace>" == "" then scale else 0.0)
    s.hold(for_discrete: n)             s.hold()
    s.aggregate(over_discrete: all, …)  s.aggregate(over_discrete: 1, …), or `over: 1s` under a periodic annotation

The calls are recognised by a string that the user's text lacks, and the accesses by the byte at which they end.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count, takewhile

from rtlola_dp.language.brackets import Bracket, Item, bracketed
from rtlola_dp.language.source import Edit, Source, Token, apply_edits

MAX_HOLD = 1_000_000

#: For each call: what stands for its commas and for its closing bracket, and how it is written.
_CALLS = {
    "clamp": ([") else if false then (", ") else ("], "))", "clamp(value, low, high)"),
    "laplace": ([], ") else 0.0)", "laplace(scale)"),
}
_HOLD_USAGE = "write `hold(for_discrete: n)` or `hold(for_discrete: n, or: default)`"
_ALL_USAGE = "write, for example, `aggregate(over_discrete: all, using: sum)`"


@dataclass
class Disguised:
    """`marks` maps the end of each disguised access to the limit of its hold, or to None for `all`.

    `calls` maps the string that stands for a call to its name, and `uses` has the stretch of each addition.
    """

    source: Source
    edits: list[Edit] = field(default_factory=list)
    marks: dict[int, int | None] = field(default_factory=dict)
    calls: dict[str, str] = field(default_factory=dict)
    uses: list[Token] = field(default_factory=list)
    text: str = ""

    def original_offset(self, byte: int, *, is_end: bool = False) -> int:
        """The position in the user's text of a byte of the disguised text, or of the end of a stretch."""
        offset, shift = len(self.text.encode()[:byte].decode(errors="ignore")), 0
        for edit in self.edits:
            if offset < edit.start + shift + is_end:
                break
            if offset < edit.start + shift + len(edit.text):
                return edit.end if is_end else edit.start
            shift += len(edit.text) - (edit.end - edit.start)
        return offset - shift


def disguise(source: Source) -> Disguised:
    """The brackets of `source` must match, and its syntax must be right: a comma is then a comma between arguments."""
    finder = _Finder(source)
    for declaration in takewhile(lambda d: d.keyword == "import", source.declarations):
        if [token.text for token in declaration.body] == ["import", "noise"]:
            finder.result.edits.append(Edit(declaration.body[0].start, declaration.end, ""))
    for declaration in source.declarations:
        if declaration.keyword in ("output", "trigger") and uses_additions(declaration.body):
            finder.search(bracketed(source, declaration), periodic=False)
    result = finder.result
    result.edits.sort()
    result.text = apply_edits(source.text, result.edits)
    position = byte = 0
    for edit in result.edits:
        byte += len((source.text[position : edit.start] + edit.text).encode())
        position = edit.end
        if edit.end in finder.ends:
            result.marks[byte] = finder.ends[edit.end]
    return result


def uses_additions(tokens: Sequence[Token]) -> bool:
    """False only if there is sure to be none."""
    words = [token.text for token in tokens]
    released = {at + 2 for at, word in enumerate(words) if word == "over_instances"}
    alls = (word == "all" and at not in released for at, word in enumerate(words))
    return any(alls) or not {"clamp", "laplace", "for_discrete"}.isdisjoint(words)


class _Finder:
    def __init__(self, source: Source) -> None:
        self.source, self.result = source, Disguised(source)
        self.ends: dict[int, int | None] = {}
        strings = "".join(token.text for token in source.tokens if token.kind == "string" and "<" in token.text)
        taken = set(strings.replace(">", "<").split("<"))
        self._tag = next(n for n in count() if taken.isdisjoint(f"{name} {n}" for name in _CALLS))
        self._all_is_free = not any(
            d.keyword == "constant" and d.body[1:2] and d.body[1].text == "all" for d in source.declarations
        )

    def search(self, items: Sequence[Item], periodic: bool) -> None:
        """`periodic` is whether the clause that holds `items` has a period written on it."""
        for index, item in enumerate(items):
            name = items[index - 1] if index else item
            is_method = index > 1 and items[index - 2].text == "."
            if item.text in ("eval", "spawn", "close"):
                periodic = False
            elif item.text == "@":
                periodic = _is_period(items[index + 1 : index + 3])
            elif isinstance(item, Bracket):
                if name.text in _CALLS and not is_method and name.text not in self.source.declared:
                    self._call(name, item)
                elif name.text == "hold" and is_method:
                    self._hold(name, item)
                elif name.text == "aggregate" and is_method:
                    self._all(name, item, periodic)
                self.search(item.items, periodic)

    def _call(self, name: Item, call: Bracket) -> None:
        joints, ending, usage = _CALLS[name.text]
        commas, arguments = _arguments(call)
        if len(commas) != len(joints) or not all(arguments):
            raise self.source.error(f"`{name.text}` has the wrong number of arguments", name, f"write `{usage}`")
        for argument in arguments:
            if _label(argument):
                raise self.source.error(
                    f"the arguments of `{name.text}` have no names", argument[0], f"write `{usage}`"
                )
        mark = f"<{name.text} {self._tag}>"
        self.result.calls[mark] = name.text
        self.result.uses.append(Token("name", name.text, name.start, call.end))
        self.result.edits += [
            Edit(name.start, call.opening.end, f'(if "{mark}" == "" then ('),
            *(Edit(comma.start, comma.end, joint) for comma, joint in zip(commas, joints, strict=True)),
            Edit(call.end - 1, call.end, ending),
        ]

    def _hold(self, name: Item, call: Bracket) -> None:
        commas, arguments = _arguments(call)
        labels = [_label(argument) for argument in arguments]
        if "for_discrete" not in labels:
            return
        for argument, label, wanted in zip(arguments, labels, ["for_discrete", "or", None], strict=False):
            if label != wanted:
                message = f"expected `{wanted}:` here" if wanted else "`hold` has too many arguments"
                raise self.source.error(message, argument[0] if argument else name, _HOLD_USAGE)
        value = arguments[0][2:]
        text = value[0].text if len(value) == 1 else ""
        if not (text.isascii() and text.isdigit() and len(text) < 10 and 1 <= int(text) <= MAX_HOLD):
            message = f"`for_discrete` takes a whole number from 1 to {MAX_HOLD:,}"
            raise self.source.error(message, value[0] if value else name, "write, for example, `hold(for_discrete: 3)`")
        stop = commas[0].end if commas else call.end
        self.ends[stop] = int(text)
        self.result.uses.append(Token("name", "hold", name.start, call.end))
        self.result.edits.append(Edit(call.opening.end, stop, ")"))
        if commas:
            self.result.edits.append(Edit(stop, arguments[1][0].end, ".defaults(to"))

    def _all(self, name: Item, call: Bracket, periodic: bool) -> None:
        arguments = _arguments(call)[1]
        labels = [_label(argument) for argument in arguments]
        length = next((a for a in arguments if a[2:] and a[2].text == "all" and _label(a).startswith("over")), None)
        if length is None or len(length) > 3 or "over_instances" in labels or not self._all_is_free:
            return
        if labels != ["over_discrete", "using"]:
            raise self.source.error("`all` goes only with `over_discrete:`, then `using:`", length[0], _ALL_USAGE)
        self.ends[call.end] = None
        self.result.uses.append(Token("name", "all", name.start, call.end))
        self.result.edits += [
            Edit(length[0].start, length[2].end, "over: 1s" if periodic else "over_discrete: 1"),
            Edit(call.end - 1, call.end, ")"),
        ]


def _is_period(pacing: Sequence[Item]) -> bool:
    first = next((item for item in pacing if item.text not in ("Global", "Local")), None)
    return _is_period(first.items) if isinstance(first, Bracket) else first is not None and first.kind == "number"


def _label(argument: Sequence[Item]) -> str:
    """The `or` of `or: 0`."""
    return argument[0].text if len(argument) > 1 and argument[1].text == ":" else ""


def _arguments(call: Bracket) -> tuple[list[Item], list[list[Item]]]:
    """The commas of a call, and what stands between them."""
    commas: list[Item] = []
    arguments: list[list[Item]] = [[]]
    for item in call.items:
        if item.text == ",":
            commas.append(item)
            arguments.append([])
        else:
            arguments[-1].append(item)
    return commas, arguments
