"""The list of operations that cannot crash the interpreter. Whatever is not on it can, also on public operands.

A crash shows to everybody, so no private value may reach such an operation, or decide whether it is evaluated. Each
reason names the code of `rtlola-interpreter` 0.11.0, built for release, that it rests on.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from rtlola_dp.analysis.intervals import INF, UNIT, Interval
from rtlola_dp.analysis.operators import RULES
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Op, Window
from rtlola_dp.language.spec import Output, Stream
from rtlola_dp.language.types import STRING, Pacing, Periodic, Type

#: Fixed-point arithmetic panics on overflow, near 7.9e28.
FIXED_LIMIT = 10**26

_ORDERINGS = ("<", "<=", ">", ">=")
_FLOAT_ONLY = ("arcsin", "arccos", "arctan", "abs", "min", "max", "round")


def is_safe(node: Op, *operands: Interval) -> bool:
    """Whether the operator gives a value for all operands in these ranges, and the same one for -0.0 as for 0.0."""
    if lacking(node) or is_mistyped(node) or node.op not in _SAFE or not _SAFE[node.op](node, *operands):
        return False
    if not node.ty.is_fixed or node.op == "clamp":
        return True
    # `Decimal` panics on overflow, and its `sqrt`, `sin` and `pow` in more ways than that.
    fits = all(span.magnitude <= FIXED_LIMIT for span in (*operands, RULES[node.op](node, *operands).range))
    return fits and node.op not in (*ir.MATH, "**")


def lacking(node: Op) -> str:
    """What to write instead, if the frontend accepts the operator and the interpreter fails on any operand."""
    source, target = node.args[0].ty if node.args else node.ty, node.ty
    if node.op == "cast" and (source.is_float, target.is_float) == (True, True):  # closuregen.rs, `Convert`
        return "give both streams the same float type, and drop the cast"
    if node.op == "cast" and target.is_fixed and not source.is_float and source.kind != target.kind:
        return "cast to Float64 first"
    if node.op in _ORDERINGS and any(map(ir.may_be_absent, node.args)):  # value.rs, `cmp`
        return "give each side a default, with `.defaults(to: ...)`"
    if node.op in _ORDERINGS and not (source.is_number or source == STRING):
        return "compare numbers or strings, or use `==`"
    if node.op == "neg" and target.is_unsigned:  # value.rs, `neg`
        return "cast to Int64 first"
    if node.op in _FLOAT_ONLY and source.is_fixed:  # closuregen.rs, `Function`
        return "cast to Float64 first"
    if node.op == "round" and not (
        source.is_float and isinstance(node.args[1], Const) and int(node.args[1].value) < 20
    ):
        return "round a float, to a constant number of at most 19 digits"
    return ""


def is_mistyped(node: Op) -> bool:
    """The frontend lets `max(1, 2)` pass for unsigned. Its value is signed, and crashes whatever computes with it."""
    return node.op in ir.MATH and node.op != "round" and any(arg.ty.kind != node.ty.kind for arg in node.args)


def is_mistyped_aggregate(read: Access, target: Type) -> bool:
    """The frontend lets that pass for an aggregate of literals."""
    same = getattr(read.how, "using", "") in ("sum", "avg", "min", "max", "last", "pctl")
    return same and target.kind != read.ty.kind


def window_fault(window: Window, reader: Output, pacing: Pacing, target: Stream) -> str:
    """Why the window's storage could crash the interpreter. Without `close`, it lives as long as its reader."""
    family = isinstance(target, Output) and bool(target.params)
    # evaluator.rs, `eval_close`: a closed reader's discrete window is deactivated, and its next value panics.
    if reader.close and (window.discrete or window.using == "pctl" or family or reader.params):
        return "a window in a stream with `close` can crash the interpreter"
    # stores.rs, `get_or_create`: an instance that is spawned again still loses its window when the old one expires.
    if isinstance(target, Output) and family and target.close:
        return f"a window over `{target.origin}`, whose instances close, can crash the interpreter"
    # window.rs, `PercentileWindow`: an inactive one panics, and on a local clock that of a missing instance is.
    if window.using == "pctl" and family and isinstance(pacing, Periodic) and pacing.local:
        return "a percentile over an instance can crash the interpreter on a local clock"
    return ""


def _always(node: Op, *operands: Interval) -> bool:
    return True


def _adds(node: Op, a: Interval, b: Interval) -> bool:
    b = b if node.op == "+" else -b
    return not ((a.hi == INF and b.lo == -INF) or (a.lo == -INF and b.hi == INF))


def _multiplies(node: Op, a: Interval, b: Interval) -> bool:
    return not ((a.has_zero and not b.finite) or (b.has_zero and not a.finite))


def _divides(node: Op, a: Interval, b: Interval) -> bool:
    overflows = node.ty.is_integer and a.lo <= -(2**63) and b.lo <= -1 <= b.hi
    return not b.has_zero and not overflows and (a.finite or (b.finite and node.op == "/"))


def _raises(node: Op, a: Interval, b: Interval) -> bool:
    real = a.lo >= 0 or (b.width == 0 and b.lo % 1 == 0)
    return node.ty.is_integer or (real and not shows_sign_of_zero(node, a, b))


def shows_sign_of_zero(node: Op, a: Interval, b: Interval) -> bool:
    """`(-0.0) ** -1.0` is minus infinity, yet every clamp and every bound takes -0.0 for 0.0. Adding 0.0 ends that."""
    match node.args[0]:
        case Op(_, "+", (_, Const(_, float(zero)))) if zero == 0 and math.copysign(1, zero) > 0:
            return False
    return node.ty.is_float and a.has_zero and b.lo < 0


def _converts(node: Op, a: Interval) -> bool:
    if node.args[0].ty.is_fixed and node.ty.is_integer:
        return not node.ty.is_unsigned and a.within(Interval(-(2**62), 2**62))
    return True


def _selects(node: Op, *operands: Interval) -> bool:
    later = (part for arg in node.args[1:] for part in ir.walk(arg))
    return not any(isinstance(part, Op) and part.op == "matches" for part in later)


_SAFE: dict[str, Callable[..., bool]] = {
    # value.rs: integers wrap, and a float panics only as NaN: from opposite infinities, or from zero times infinity.
    **dict.fromkeys(("+", "-"), _adds),
    "*": _multiplies,
    # Integers panic on a divisor of 0 and on `MIN / -1`. Floats give NaN for `0 / 0`, `inf / inf` and `inf % b`.
    **dict.fromkeys(("/", "%"), _divides),
    # value.rs, `pow`: integers wrap. A negative float gives NaN unless the exponent is whole.
    "**": _raises,
    # These wrap, mask the distance of a shift, or give a number for every float.
    **dict.fromkeys(("neg", "abs", "bitnot", "&", "|", "^", "arctan", "round"), _always),
    **dict.fromkeys(("<<", ">>"), lambda node, *_: node.ty.is_unsigned),
    # closuregen.rs, `create_binary_arith`: the second argument is compiled at each call, and a bad regex panics then.
    **dict.fromkeys(("min", "max", "clamp"), _selects),
    # Outside these domains the result is NaN.
    "sqrt": lambda node, a: a.lo >= 0,
    **dict.fromkeys(("sin", "cos", "tan"), lambda node, a: a.finite),
    **dict.fromkeys(("arcsin", "arccos"), lambda node, a: a.within(UNIT)),
    # closuregen.rs, `Convert`: `as` wraps or saturates. A `Decimal` must fit its integer, and a negative zero fits no
    # `u64`.
    "cast": _converts,
    # value.rs: equality is derived for all values. `lacking` has the orderings that panic.
    **dict.fromkeys((*ir.COMPARISONS, "not", "&&", "||"), _always),
    # A bad regex panics at the start of every run, and an index past the end gives no value.
    **dict.fromkeys(("matches", "at"), _always),
}
