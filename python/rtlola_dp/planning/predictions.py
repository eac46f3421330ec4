"""The error to expect in each printed stream, as `explain` shows it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from rtlola_dp.language.expressions import Access, Const, Expr, Op, Sync
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.planning.plan import Plan


def members(stream: Output) -> dict[str, str]:
    """The streams that hold the numbers of a tuple, under their paths such as `.0`. `hoist` has made them streams."""

    def found(expr: Expr, path: str) -> Iterator[tuple[str, str]]:
        if isinstance(expr, Op) and expr.op == "tuple":
            for index, member in enumerate(expr.args):
                yield from found(member, f"{path}.{index}")
        elif path and isinstance(expr, Access) and expr.how == Sync() and expr.ty.is_number:
            yield path, expr.stream

    return dict(found(stream.clauses[0].value, "")) if len(stream.clauses) == 1 else {}


def deviation(spec: Spec, plan: Plan, name: str, variances: Mapping[int, float], factors: list[float]) -> float:
    """`variances` are the groups' at a share of 1. Noise that is clamped afterwards levels off at half the range."""
    free = math.sqrt(sum(factors[index] * part for index, part in variances.items()))
    half = _clamped_width(spec, plan, name) / 2
    return free * half / math.hypot(free, half) if free and half < math.inf else free


def _clamped_width(spec: Spec, plan: Plan, name: str) -> float:
    stream = spec[name]
    if name in plan.processed and isinstance(stream, Output) and len(stream.clauses) == 1:
        match stream.clauses[0].value:
            case Op(_, "clamp", (_, Const(_, low), Const(_, high))):
                return abs(float(high) - float(low))
            case Access(_, part, Sync()) if spec[part].origin == stream.origin:
                return _clamped_width(spec, plan, part)
    return math.inf
