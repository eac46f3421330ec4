"""From text to IR, through the official frontend."""

from __future__ import annotations

import json
import sys
from itertools import pairwise

from rtlola_dp import _shim
from rtlola_dp.errors import SpecError
from rtlola_dp.language.additions import Disguised, disguise, uses_additions
from rtlola_dp.language.diagnostics import check_syntax, panic_error, rejection_error
from rtlola_dp.language.limits import MAX_DEPTH, SPLIT, check_limits
from rtlola_dp.language.mir import Reader
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Spec
from rtlola_dp.language.validation import validate
from rtlola_dp.language.watching import WATCHER

#: Each pass recurses a few frames per level of an expression.
_RECURSION_LIMIT = 20 * MAX_DEPTH
_FEW_BRACKETS = 6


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
    for declaration in (d for d in source.declarations if d.keyword == "input"):
        for before, token in pairwise(declaration.body[1:]):
            if token.text == "(" and before.kind == "name":
                raise source.error("an input has no parameters", token, "remove them")
    if uses_additions(source.tokens) or sum(token.text == "(" for token in source.tokens) > _FEW_BRACKETS:
        check_syntax(source)


def _loaded(disguised: Disguised) -> tuple[_shim.Checked, Spec]:
    source = disguised.source
    try:
        with WATCHER.get()():
            checked = _shim.Checked(disguised.text)
        reader = Reader(json.loads(checked.ir()), disguised.marks, disguised.calls)
        spec = reader.spec()
    except _shim.Panicked as panic:
        raise panic_error(source, str(panic)) from None
    except _shim.Rejected as rejection:
        raise rejection_error(disguised, rejection.args[0]) from None
    except RecursionError:
        raise SpecError(f"{source.file} nests deeper than the limit of {MAX_DEPTH}", fix=SPLIT) from None
    for end in disguised.marks.keys() - reader.found:
        at = disguised.original_offset(end - 1)
        raise SpecError("this access cannot be used here", place=source.place(at, at + 1), fix="give it its own stream")
    validate(source, spec)
    return checked, spec
