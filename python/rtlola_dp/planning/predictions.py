"""The members of a printed tuple, which each get a prediction."""

from __future__ import annotations

from collections.abc import Iterator

from rtlola_dp.language.expressions import Access, Expr, Op, Sync
from rtlola_dp.language.spec import Output


def members(stream: Output) -> dict[str, str]:
    """The streams that hold the numbers of a tuple, under their paths such as `.0`. `hoist` has made them streams."""

    def found(expr: Expr, path: str) -> Iterator[tuple[str, str]]:
        if isinstance(expr, Op) and expr.op == "tuple":
            for index, member in enumerate(expr.args):
                yield from found(member, f"{path}.{index}")
        elif path and isinstance(expr, Access) and expr.how == Sync() and expr.ty.is_number:
            yield path, expr.stream

    return dict(found(stream.clauses[0].value, "")) if len(stream.clauses) == 1 else {}
