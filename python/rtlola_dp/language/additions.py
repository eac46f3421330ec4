"""The language additions, disguised so that the released frontend checks them.

Each addition is replaced by released RTLola that has the same types and pacing, and `mir.py` turns it back:

    clamp(e, lo, hi)                    (if "<clamp>" == "" then (e) else if false then (lo) else (hi))
    laplace(scale)                      (if "<laplace>" == "" then (scale) else 0.0)
    s.hold(for_discrete: n)             s.hold()
    s.aggregate(over_discrete: all, …)  s.aggregate(over_discrete: 1, …), or `over: 1s` under a periodic annotation

The last two are recognised by the byte at which the access ends.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from rtlola_dp.language.source import Declaration, Edit, Source, Token, apply_edits

CLAMP_MARK = "<rtlola-dp clamp>"
LAPLACE_MARK = "<rtlola-dp laplace>"
MAX_HOLD = 1_000_000


@dataclass
class Disguised:
    """`marks` maps the end of each disguised access to the limit of its hold, or to None for `all`."""

    source: Source
    edits: list[Edit] = field(default_factory=list)
    marks: dict[int, int | None] = field(default_factory=dict)
    text: str = ""

    def original_offset(self, byte: int) -> int:
        """The position in the user's text of a byte of the disguised text."""
        offset, shift = len(self.text.encode()[:byte].decode(errors="ignore")), 0
        for edit in self.edits:
            if offset < edit.start + shift:
                break
            if offset < edit.start + shift + len(edit.text):
                return edit.start
            shift += len(edit.text) - (edit.end - edit.start)
        return offset - shift


def disguise(source: Source) -> Disguised:
    result = Disguised(source)
    ends: dict[int, int | None] = {}
    for declaration in source.declarations:
        _disguise_declaration(result, declaration, ends)
    result.edits.sort()
    result.text = apply_edits(source.text, result.edits)
    for end, limit in ends.items():
        before = apply_edits(source.text[:end], [edit for edit in result.edits if edit.end <= end])
        result.marks[len(before.encode())] = limit
    return result


def _disguise_declaration(result: Disguised, declaration: Declaration, ends: dict[int, int | None]) -> None:
    source, body, edits = result.source, declaration.body, result.edits
    if [token.text for token in body] == ["import", "noise"]:
        edits.append(Edit(body[0].start, body[1].end, ""))
    periodic = False
    for index, token in enumerate(body):
        words = [following.text for following in body[index : index + 4]]
        if token.text in ("eval", "spawn", "close"):
            periodic = False
        elif token.text == "@":
            first = next((t for t in body[index + 1 :] if t.text not in ("(", "Global", "Local")), token)
            periodic = first.kind == "number"
        elif words[1:2] != ["("] or index < 2:
            continue
        elif token.text in ("clamp", "laplace") and token.text not in source.declared and body[index - 1].text != ".":
            edits += _disguise_call(source, body, index)
        elif token.text == "hold" and words[2:] == ["for_discrete", ":"]:
            commas, close = _arguments(body, index + 1)
            stop = commas[0] if commas else close
            limit = _hold_limit(source, token, [t for t in body[index + 4 :] if t.start < stop.start])
            edits.append(Edit(body[index + 1].end, stop.end, ")"))
            ends[stop.end] = limit
            if commas:
                label = body[body.index(stop) + 1]
                if label.text != "or":
                    raise source.error("expected `or:` here", label, "write `hold(for_discrete: n, or: default)`")
                edits.append(Edit(stop.end, label.end, ".defaults(to"))
        elif token.text == "aggregate" and [t.text for t in body[index + 2 : index + 5]] == _OVER_ALL:
            edits.append(
                Edit(body[index + 2].start, body[index + 4].end, "over: 1s" if periodic else "over_discrete: 1")
            )
            ends[_arguments(body, index + 1)[1].end] = None


_OVER_ALL = ["over_discrete", ":", "all"]


def _disguise_call(source: Source, body: tuple[Token, ...], index: int) -> list[Edit]:
    name = body[index]
    commas, close = _arguments(body, index + 1)
    mark, joints, ending, usage = {
        "clamp": (CLAMP_MARK, [") else if false then (", ") else ("], "))", "clamp(value, low, high)"),
        "laplace": (LAPLACE_MARK, [], ") else 0.0)", "laplace(scale)"),
    }[name.text]
    if len(commas) != len(joints):
        raise source.error(f"`{name.text}` has the wrong number of arguments", name, f"write `{usage}`")
    return [
        Edit(name.start, body[index + 1].end, f'(if "{mark}" == "" then ('),
        *(Edit(comma.start, comma.end, joint) for comma, joint in zip(commas, joints, strict=True)),
        Edit(close.start, close.end, ending),
    ]


def _arguments(body: tuple[Token, ...], opening: int) -> tuple[list[Token], Token]:
    """The commas between the arguments of a call, and its closing bracket. Brackets are known to match."""
    commas, depth, generic = [], 0, False
    for before, token in zip(body[opening - 1 :], body[opening:], strict=False):
        depth += (token.text == "(") - (token.text == ")")
        generic = (before.text == "cast" and token.text == "<") or (generic and token.text != ">")
        if depth == 0:
            break
        if depth == 1 and token.text == "," and not generic:
            commas.append(token)
    return commas, token


def _hold_limit(source: Source, hold: Token, argument: list[Token]) -> int:
    text = argument[0].text if len(argument) == 1 else ""
    if not (text.isascii() and text.isdigit() and len(text) < 10 and 1 <= int(text) <= MAX_HOLD):
        message = f"`for_discrete` takes a whole number from 1 to {MAX_HOLD:,}"
        raise source.error(message, argument[0] if argument else hold, "write, for example, `hold(for_discrete: 3)`")
    return int(text)
