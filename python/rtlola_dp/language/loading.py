"""From text to IR, through the official frontend."""

from __future__ import annotations

import json
import sys

from rtlola_dp import _shim
from rtlola_dp.errors import SpecError
from rtlola_dp.language.additions import Disguised, disguise
from rtlola_dp.language.expressions import Access, Const, Expr, Offset, Op, Window, walk
from rtlola_dp.language.limits import check_limits
from rtlola_dp.language.mir import Reader
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Periodic

MAX_DEPTH = 400
MAX_WINDOW_BUCKETS = 4_000_000

#: Each pass recurses a few frames per level of an expression.
_RECURSION_LIMIT = 20 * MAX_DEPTH
_ALL_AGGREGATES = ("sum", "count", "avg", "min", "max", "exists", "forall")


def load(source: Source) -> Spec:
    """The IR of a specification, which may use the language additions."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
    check_limits(source)
    disguised = disguise(source)
    try:
        reader = Reader(json.loads(_checked(disguised).ir()), disguised.marks)
        spec = reader.spec()
    except RecursionError:
        raise SpecError(f"{source.file} nests deeper than the limit of {MAX_DEPTH}", fix="split the stream") from None
    for end in disguised.marks.keys() - reader.found:
        at = disguised.original_offset(end - 1)
        raise SpecError("this access cannot be used here", place=source.place(at, at + 1), fix="give it its own stream")
    for stream in spec.outputs:
        _check_stream(source, stream)
    return spec


def check(source: Source) -> _shim.Checked:
    """A specification in the released language, ready for the interpreter."""
    check_limits(source)
    return _checked(Disguised(source, text=source.text))


def _checked(disguised: Disguised) -> _shim.Checked:
    source = disguised.source
    try:
        return _shim.Checked(disguised.text)
    except _shim.Panicked as panic:
        raise _panic_error(source, str(panic)) from None
    except UnicodeEncodeError:
        raise SpecError(f"{source.file} is not valid Unicode", fix="save the file as UTF-8") from None
    except _shim.Rejected as rejection:
        reports = sorted(
            rejection.args[0], key=lambda report: [start for start, _, _ in report[1]][:1] or [sys.maxsize]
        )
    message, labels, notes = reports[0]
    place = labels and source.place(disguised.original_offset(labels[0][0]), disguised.original_offset(labels[0][1]))
    notes = [text for _, _, text in labels if text] + notes
    notes += [f"the RTLola frontend found {len(reports) - 1} more"] if len(reports) > 1 else []
    raise SpecError(message, place=place or None, notes=notes, fix="mend this so that the RTLola frontend accepts it")


def _panic_error(source: Source, message: str) -> SpecError:
    if "offset" in message:
        for before, token in zip(source.tokens[1:], source.tokens[3:], strict=False):
            if before.text == "by" and token.kind == "number":
                return source.error(f"RTLola: {message}", token, "look back only, as in `offset(by: -1)`")
    return SpecError(
        f"the RTLola frontend cannot handle {source.file}: {message}",
        fix="remove the construct that the message names; offsets must be negative whole numbers",
    )


def _check_stream(source: Source, stream: Output) -> None:
    def refuse(message: str, fix: str, *words: str) -> SpecError:
        return SpecError(message, place=source.place_of(stream.name, *words), fix=fix)

    for expr in stream.expressions():
        if _depth(expr) > MAX_DEPTH:
            raise refuse(f"this expression nests deeper than the limit of {MAX_DEPTH}", "split it into several streams")
        for node in walk(expr):
            match node:
                case Op(ty, "clamp", _) if not ty.is_number:
                    raise refuse(f"`clamp` needs numbers, not {ty}", "remove it", "clamp")
                case Op(_, "clamp", (_, Const(_, low), Const(_, high))) if float(low) > float(high):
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


def _depth(expr: Expr) -> int:
    depth, level = 0, [expr]
    while level:
        depth, level = depth + 1, [arg for node in level if isinstance(node, Op | Access) for arg in node.args]
    return depth
