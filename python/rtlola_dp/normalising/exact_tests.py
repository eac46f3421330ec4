"""Tests of a float for one exact value. Any noise on the float, however small, decides them.

So `hoist` makes each a stream of its own, and the planner puts the noise after it.

    x == 1.0        x >= 1.0, where the input's range ends at 1
"""

from __future__ import annotations

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language.expressions import COMPARISONS, Access, Const, Expr, Op, Param, Sync, walk
from rtlola_dp.language.spec import Input, Output, Spec

#: The kind of the part that holds one.
EXACT_TEST = "exact"


def is_exact_test(expr: Expr, owner: Output, spec: Spec) -> bool:
    """A test that guards a division is none: a noisy divisor is still a fair one."""
    if not (isinstance(expr, Op) and expr.op in COMPARISONS and _has_fractions(expr.args[0])):
        return False
    if any(isinstance(node, Param) for node in walk(expr)):
        return False
    nodes = (node for whole in owner.expressions() for node in walk(whole))
    divisors = (node.args[1] for node in nodes if isinstance(node, Op) and node.op in ("/", "%"))
    exact = expr.op in ("==", "!=") or _is_at_end(expr, spec)
    return exact and not any(divisor in expr.args and not isinstance(divisor, Const) for divisor in divisors)


def needs_exact_floats(stream: Output, private: Dependencies) -> bool:
    """Whether the stream compares a private float for equality, or has one as its key."""
    nodes = (node for whole in stream.expressions() for node in walk(whole))
    compared = [arg for node in nodes if isinstance(node, Op) and node.op in ("==", "!=") for arg in node.args]
    keys = [stream.spawn.value] if stream.spawn and stream.spawn.value else []
    return any(_has_fractions(expr) and private.depends(expr) for expr in compared + keys)


def _has_fractions(expr: Expr) -> bool:
    return not all(ty.is_integer for ty in expr.ty.numbers)


def _is_at_end(test: Op, spec: Spec) -> bool:
    for (value, limit), at_top in ((test.args, ("<", ">=")), (test.args[::-1], (">", "<="))):
        source = spec.streams.get(value.stream) if isinstance(value, Access) and value.how == Sync() else None
        if isinstance(source, Input) and source.privacy.range and isinstance(limit, Const):
            return float(limit.value) == float(source.privacy.range[test.op in at_top])
    return False
