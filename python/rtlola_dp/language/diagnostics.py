"""The frontend's rejections and panics, as errors with a place in the user's own text and a fix."""

from __future__ import annotations

import sys
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

from rtlola_dp import _shim
from rtlola_dp.errors import SpecError
from rtlola_dp.language.additions import Disguised
from rtlola_dp.language.brackets import Bracket, Item, bracketed
from rtlola_dp.language.slips import tag_slip, type_slip
from rtlola_dp.language.source import Edit, Source, apply_edits

_SPACED = ("import", "constant", "input", "output", "trigger", "mirrors", "when", "with")
_ADDITION_FIXES = {
    "clamp": "give `clamp` three numbers of one type, as in `clamp(x, 0.0, 5.0)` for a float",
    "laplace": "give `laplace` a float",
    "hold": "`hold(for_discrete: n)` reads a stream by name, and needs a default of its type and a pacing",
    "all": "`over_discrete: all` reads a stream by name; write out the reader's pacing, as in `@1h`",
}

#: A message of the frontend, its labels as (start byte, end byte, text), and its notes.
_Report: TypeAlias = tuple[str, list[tuple[int, int, str]], list[str]]


def check_syntax(source: Source) -> None:
    """Finds a slip in the user's own text, and quickly: the parser doubles its time with each bracket around one.

    So it gets each inner pair of brackets as a stream of its own. A last, stray character stops it before the analysis.
    """
    pieces: list[tuple[int, int, list[Edit]]] = []

    def cut(items: Sequence[Item], is_inner: bool) -> list[Edit]:
        edits = []
        for item, following in zip(items, [*items[1:], None], strict=False):
            if isinstance(item, Bracket):
                inner = cut(item.items, is_inner=True)
                declares = (following and following.text == "=>") or any(i.text == "?" for i in item.items)
                if is_inner and not item.is_call and not declares:
                    pieces.append((item.start, item.end, inner))
                    inner = [Edit(item.start, item.end, "(x)")]
                edits += inner
        return edits

    outputs = (d for d in source.declarations if d.keyword in ("output", "trigger"))
    outer = [edit for declaration in outputs for edit in cut(bracketed(source, declaration), is_inner=False)]
    pieces.insert(0, (0, len(source.text), outer))
    texts = [
        apply_edits(source.text[start:end], (Edit(e.start - start, e.end - start, e.text) for e in edits))
        for start, end, edits in pieces
    ]
    joint = "\noutput x := "
    try:
        _shim.Checked(f"{joint.join(texts)}{joint}x $")
    except _shim.Rejected as rejection:
        byte = rejection.args[0][0][1][0][0]
        for (start, end, edits), text in zip(pieces, texts, strict=True):
            if byte < len(text.encode()) + len(joint):
                moved = [Edit(e.start - start, e.end - start, e.text) for e in edits]
                at = start + Disguised(source, moved, text=text).original_offset(byte)
                raise _syntax_error(source, rejection.args[0][0][0], min(at, end)) from None
            byte -= len(text.encode()) + len(joint)


def rejection_error(disguised: Disguised, reports: list[_Report]) -> SpecError:
    source, fix = disguised.source, "mend this so that the RTLola frontend accepts it"
    message, labels, notes = min(reports, key=lambda report: report[1][0][0] if report[1] else sys.maxsize)
    spans = [
        (disguised.original_offset(start), disguised.original_offset(end, is_end=True)) for start, end, _ in labels
    ]
    if spans and labels[0][0] == labels[0][1] and message.startswith(("expected ", "unexpected ", "unknown parsing")):
        return _syntax_error(source, message, spans[0][0])
    placed = [(*span, label[2]) for span, label in zip(spans, labels, strict=True)]
    if placed and (slip := type_slip(source, message, placed)):
        return slip
    # An input's declaration is only where a type came from. The slip is where the input is used.
    declared = [(d.start, d.end) for d in source.declarations if d.keyword == "input"]
    spans.sort(key=lambda span: "type analysis" in message and any(a <= span[0] < b for a, b in declared))
    for _, end in spans[:1]:
        around = [use for use in disguised.uses if use.start < end <= use.end]
        fix = _ADDITION_FIXES[max(around, key=lambda use: use.start).text] if around else fix
    notes = [text for _, _, text in labels if text] + notes
    notes += [f"the RTLola frontend found {len(reports) - 1} more"] if len(reports) > 1 else []
    return SpecError(message, place=source.place(*spans[0]) if spans else None, notes=notes, fix=fix)


def _syntax_error(source: Source, expected: str, at: int) -> SpecError:
    """The parser names its own rules, and stops where the last of them began, so the cause may be a token further."""
    if slip := tag_slip(source):
        return slip
    notes = [f"the RTLola parser {expected}"]
    near = [token for token in source.tokens if token.end >= at][:3]
    for token in near:
        if token.kind == "mark" and token.text not in "∧∨¬→≤≥≠⊤⊥" and not ("!" <= token.text[0] <= "~"):
            name = f"U+{ord(token.text):04X} {unicodedata.name(token.text, '')}".strip()
            fix = 'remove it, or type a plain space, `"` or operator in its place'
            return SpecError(f"RTLola has no character {name}", place=source.place(token.start, token.end), fix=fix)
        if token.text in _SPACED and source.text[token.end : token.end + 1] in ("\t", "\n"):
            return source.error(f"RTLola needs a space right after `{token.text}`", token, "add one")
    found = next((token for token in near if token.end > at), None)
    if found is None:
        last = source.place(source.tokens[-1].start, source.tokens[-1].end)
        return SpecError("the specification ends too early", place=last, notes=notes, fix="finish this declaration")
    place = source.place(found.start, found.end)
    return SpecError(
        "this is not valid RTLola", place=place, notes=notes, fix="mend the syntax here, or in what follows"
    )


def panic_error(source: Source, message: str) -> SpecError:
    """A panic has no place, so this looks for the constructs that are known to cause one."""
    tokens = source.tokens
    for index, token in enumerate(tokens):
        words = [following.text for following in tokens[index : index + 4]]
        if words[0] == "include" and token.start in (d.body[0].start for d in source.declarations):
            return source.error("RTLola has not implemented `include`", token, "paste the file's text in its place")
        if (
            words[0] == "=>"
            and tokens[index - 1].text != ")"
            and "where" not in [t.text for t in tokens[index - 3 : index]]
        ):
            return source.error("`=>` belongs only in the filter of `over_instances`", token, "remove it")
        if words[:2] == ["by", ":"] or (words[0] == "[" and index and tokens[index - 1].text not in ("#", "#!")):
            sign, size = [*words[1 + (words[0] == "by") :], "", ""][:2]
            if sign != "0" and not (sign == "-" and size.isdecimal() and len(size) < 6 and int(size) < 2**15):
                fix = "look back by a whole number of values, from `offset(by: -1)` to `offset(by: -32767)`"
                return source.error("RTLola cannot handle this offset", token, fix)
    return SpecError(
        f"the RTLola frontend cannot handle {source.file}: {message}",
        fix="remove declarations until it passes, then write the one at fault in another way",
    )
