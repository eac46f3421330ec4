"""Numbers the ranges of one stream that exclude each other, so that they share a budget as the values of a key do.

The added test is true whenever the others are, so every value is kept. No privacy rests on that: whatever the number
is, an event has only one.

    output slow eval when x >= 250.0 && x < 500.0 with 1
    output slow eval when x >= 250.0 && x < 500.0 && dp_x_range == 2 with 1
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import CELL, Output, Spec
from rtlola_dp.language.types import INT, Events
from rtlola_dp.normalising.helpers import Helpers

#: A number, and whether the end is just below it (-1), at it, or just above it (1).
_End: TypeAlias = tuple[float | Decimal, int]


class _Range(NamedTuple):
    low: _End = (-math.inf, 0)
    high: _End = (math.inf, 0)


def number_bins(spec: Spec) -> Spec:
    found: dict[Access, set[_Range]] = defaultdict(set)
    read = {access.stream for stream in spec.outputs for access in stream.reads}  # Nothing else can be added up.
    for condition in (condition for s in spec.outputs if s.name in read for condition in _conditions(s)):
        for subject, span in _ranges(condition).items():
            found[subject].add(span)
    if all(len(ranges) < 2 for ranges in found.values()):
        return spec
    helpers, private = Helpers(spec), Dependencies(spec)
    builder = helpers.builder
    cells: dict[Access, tuple[Access, list[_Range]]] = {}
    for subject, ranges in found.items():
        source, apart = spec[subject.stream], _apart(list(ranges))
        plain = isinstance(source.pacing, Events) and Clock.of(source) == Clock(source.pacing)
        # An event that changes leaves one range and joins another, so two gain nothing.
        if plain and private.private(source.name) and len(apart) > (1 if spec.unit.hides_events else 2):
            value = build.current(subject) if isinstance(source, Output) and source.filtered else subject
            number = _place(value, apart)
            cell = builder.add(build.prefixed(source.origin, "range"), Clock.of(source), number, origin=source.origin)
            builder.mark(CELL)
            cells[subject] = (cell, apart)

    def numbered(condition: Expr) -> Expr:
        """A reader's filter has all the tests of its target's, so it also gets the same numbers."""
        for subject, span in _ranges(condition).items():
            cell, apart = cells.get(subject, (subject, []))
            for index, outer in enumerate(apart):
                if outer.low <= span.low and span.high <= outer.high:
                    condition = build.op("&&", condition, build.op("==", cell, index))
        return condition

    def term(node: Expr) -> Expr:
        return (
            replace(node, args=(numbered(node.args[0]), *node.args[1:]))
            if isinstance(node, Op) and _is_term(node)
            else node
        )

    def restated(stream: Output) -> Output:
        if stream.name not in read and not any(map(helpers.needs_filter, stream.expressions())):
            return stream
        clauses = (
            replace(c, when=c.when and numbered(c.when), value=ir.rewrite(c.value, term)) for c in stream.clauses
        )
        return replace(stream, clauses=tuple(clauses))

    if not cells:
        return spec
    result = spec.with_outputs([*map(restated, spec.outputs), *builder.streams])
    closing = (a for s in spec.outputs for e in s.lifecycle for a in ir.accesses(e) if ir.is_synchronous(a))
    return spec if any(spec[a.stream] != result[a.stream] for a in closing) else result


def _is_term(node: Op) -> bool:
    return node.op == "if" and node.ty.is_number and build.is_worth(node.args[2], 0)


def _conditions(stream: Output) -> Iterator[Expr]:
    for clause in stream.clauses:
        yield from [clause.when] if clause.when else []
        yield from (node.args[0] for node in ir.walk(clause.value) if isinstance(node, Op) and _is_term(node))


def _ranges(condition: Expr) -> dict[Access, _Range]:
    """For each stream that `condition` compares with constants, the range that is left."""
    found: dict[Access, _Range] = {}
    for test in ir.conjuncts(condition):
        if isinstance(test, Op) and test.op in ("<", "<=", ">", ">="):
            for (subject, limit), below in ((test.args, "<"), (test.args[::-1], ">")):
                plain = isinstance(subject, Access) and subject.how == ir.Sync() and not subject.args
                if plain and isinstance(limit, Const) and limit.ty.is_number:
                    assert isinstance(subject, Access) and not isinstance(limit.value, str)
                    (low, high), strict = found.get(subject, _Range()), int(len(test.op) == 1)
                    if test.op[0] == below:
                        high = min(high, (limit.value, -strict))
                    else:
                        low = max(low, (limit.value, strict))
                    found[subject] = _Range(low, high)
    return found


def _apart(ranges: list[_Range]) -> list[_Range]:
    """As many as can be without overlap: each time the one that ends first."""
    chosen: list[_Range] = []
    for span in sorted(sorted(ranges), key=lambda span: span.high):
        if span.low <= span.high and (not chosen or chosen[-1].high < span.low):
            chosen.append(span)
    return chosen


def _place(value: Expr, apart: list[_Range], first: int = 0) -> Expr:
    """The number of the range that `value` is in, by halving. Between two ranges, any number will do."""
    if not (half := len(apart) // 2):
        return build.number(INT, first)
    start, strict = apart[half].low
    below = build.op("<=" if strict else "<", value, Const(value.ty, start))
    return build.choose(below, _place(value, apart[:half], first), _place(value, apart[half:], first + half))
