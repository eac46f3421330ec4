"""From text to IR, through the official frontend."""

from __future__ import annotations

import json
import math
import sys
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

from rtlola_dp import _shim
from rtlola_dp.errors import SpecError
from rtlola_dp.language.additions import Disguised, disguise, uses_additions
from rtlola_dp.language.expressions import Access, Const, Expr, Offset, Op, Window, walk
from rtlola_dp.language.limits import MAX_DEPTH, SPLIT, check_limits
from rtlola_dp.language.mir import Reader
from rtlola_dp.language.source import Bracket, Edit, Item, Source, apply_edits
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Periodic

MAX_WINDOW_BUCKETS = 4_000_000
MAX_SCHEDULE_STEPS = 9_999_999

#: Each pass recurses a few frames per level of an expression.
_RECURSION_LIMIT = 20 * MAX_DEPTH
_ALL_AGGREGATES = ("sum", "count", "avg", "min", "max", "exists", "forall")
_FEW_BRACKETS = 6
_SPACED = ("import", "constant", "input", "output", "trigger", "mirrors", "when", "with")
_ADDITION_FIXES = {
    "clamp": "give `clamp` three numbers of one type, as in `clamp(x, 0.0, 5.0)` for a float",
    "laplace": "give `laplace` a float",
    "hold": "`hold(for_discrete: n)` reads a stream by name, and needs a default of its type and a pacing",
    "all": "`over_discrete: all` reads a stream by name; write out the reader's pacing, as in `@1h`",
}

#: A message of the frontend, its labels as (start byte, end byte, text), and its notes.
_Report: TypeAlias = tuple[str, list[tuple[int, int, str]], list[str]]


def load(source: Source) -> Spec:
    """The IR of a specification, which may use the language additions."""
    _check_text(source)
    return _loaded(disguise(source))[1]


def check(source: Source) -> tuple[_shim.Checked, Spec]:
    """A specification in the released language, ready for the interpreter, and its IR."""
    _check_text(source)
    return _loaded(Disguised(source, text=source.text))


def _check_text(source: Source) -> None:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
    try:
        source.text.encode()
    except UnicodeEncodeError as error:
        place = source.place(error.start, error.end)
        raise SpecError("this text is not valid Unicode", place=place, fix="save the file as UTF-8") from None
    check_limits(source)
    if uses_additions(source.tokens) or sum(token.text == "(" for token in source.tokens) > _FEW_BRACKETS:
        _check_syntax(source)


def _check_syntax(source: Source) -> None:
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
    outer = [edit for declaration in outputs for edit in cut(source.bracketed(declaration), is_inner=False)]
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


def _loaded(disguised: Disguised) -> tuple[_shim.Checked, Spec]:
    source = disguised.source
    try:
        checked = _shim.Checked(disguised.text)
        reader = Reader(json.loads(checked.ir()), disguised.marks, disguised.calls)
        spec = reader.spec()
    except _shim.Panicked as panic:
        raise _panic_error(source, str(panic)) from None
    except _shim.Rejected as rejection:
        raise _rejection(disguised, rejection.args[0]) from None
    except RecursionError:
        raise SpecError(f"{source.file} nests deeper than the limit of {MAX_DEPTH}", fix=SPLIT) from None
    if not spec.streams:
        raise SpecError(
            f"{source.file} declares no streams", place=source.place(0, 1), fix="check that it is the right file"
        )
    for end in disguised.marks.keys() - reader.found:
        at = disguised.original_offset(end - 1)
        raise SpecError("this access cannot be used here", place=source.place(at, at + 1), fix="give it its own stream")
    for stream in spec.outputs:
        _check_stream(source, stream)
    _check_schedule(source, spec)
    return checked, spec


def _rejection(disguised: Disguised, reports: list[_Report]) -> SpecError:
    source, fix = disguised.source, "mend this so that the RTLola frontend accepts it"
    message, labels, notes = min(reports, key=lambda report: report[1][0][0] if report[1] else sys.maxsize)
    spans = [
        (disguised.original_offset(start), disguised.original_offset(end, is_end=True)) for start, end, _ in labels
    ]
    if spans and labels[0][0] == labels[0][1] and message.startswith(("expected ", "unexpected ", "unknown parsing")):
        return _syntax_error(source, message, spans[0][0])
    for _, end in spans[:1]:
        around = [use for use in disguised.uses if use.start < end <= use.end]
        fix = _ADDITION_FIXES[max(around, key=lambda use: use.start).text] if around else fix
    notes = [text for _, _, text in labels if text] + notes
    notes += [f"the RTLola frontend found {len(reports) - 1} more"] if len(reports) > 1 else []
    return SpecError(message, place=source.place(*spans[0]) if spans else None, notes=notes, fix=fix)


def _syntax_error(source: Source, expected: str, at: int) -> SpecError:
    """The parser names its own rules, and stops where the last of them began, so the cause may be a token further."""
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


def _panic_error(source: Source, message: str) -> SpecError:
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


def _check_stream(source: Source, stream: Output) -> None:
    def refuse(message: str, fix: str, *words: str) -> SpecError:
        return SpecError(message, place=source.place_of(stream.name, *words), fix=fix)

    for expr in stream.expressions():
        if _depth(expr) > MAX_DEPTH:
            raise refuse(f"this expression nests deeper than the limit of {MAX_DEPTH}", SPLIT)
        for node in walk(expr):
            match node:
                case Op(ty, "clamp", _) if not ty.is_number:
                    raise refuse(f"`clamp` needs numbers, not {ty}", "remove it", "clamp")
                case Op(_, "clamp", (_, Const(_, low), Const(_, high))) if Fraction(low) > Fraction(high):
                    raise refuse(f"`clamp` from {low} to {high} is reversed", "swap the two ends", "clamp")
                case Access(how=Offset(by)) if by >= 2**15:
                    raise refuse("the interpreter cannot look back this far", "use an offset above -32768", "by")
                case Access(how=Window(using, None)) if using not in _ALL_AGGREGATES:
                    raise refuse(f"`all` does not go with `{using}`", f"use {', '.join(_ALL_AGGREGATES)}", "all")
                case Access(how=Window(_, length, discrete)) if length is not None:
                    step = stream.pacing.period if isinstance(stream.pacing, Periodic) else length or 1
                    if not 0 < (length if discrete else (length / step).numerator) <= MAX_WINDOW_BUCKETS:
                        message = f"a window must have from 1 to {MAX_WINDOW_BUCKETS:,} buckets"
                        raise refuse(message, "change its length, or evaluate it less often", "aggregate")


def _check_schedule(source: Source, spec: Spec) -> None:
    """The interpreter lists each step of the global clocks until they all meet again, and refuses a long list."""
    periods: set[Fraction] = set()
    for stream in spec.outputs:
        pacings = (part.pacing for part in (stream, stream.spawn, stream.close) if part)
        new = {pacing.period for pacing in pacings if isinstance(pacing, Periodic) and not pacing.local} - periods
        if new:
            periods |= new
            unit = math.lcm(*(period.denominator for period in periods))
            ticks = [int(period * unit) for period in periods]
            if math.lcm(*ticks) // math.gcd(*ticks) > MAX_SCHEDULE_STEPS:
                raise SpecError(
                    f"with this period, the interpreter's schedule is over its limit of {MAX_SCHEDULE_STEPS:,} steps",
                    place=source.place_of(stream.name, "@"),
                    fix="choose periods that divide each other, and are closer together",
                )


def _depth(expr: Expr) -> int:
    depth, level = 0, [expr]
    while level:
        depth, level = depth + 1, [arg for node in level if isinstance(node, Op | Access) for arg in node.args]
    return depth
