"""Counts a whole as its part plus the rest, where several groups have a rate. All those counts exclude each other.

An event is then in one count, and not in two, so each gets half the noise. And the noise of a part is also in its
whole, where it mostly cancels.

    all_a := sum of (if group == 0 then 1 else 0)             all_a := yes_a + no_a
    yes_a := sum of (if group == 0 && yes then 1 else 0)      no_a := sum of (if group == 0 && side == 0 then 1 else 0)
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Window
from rtlola_dp.language.spec import CELL, Output, Spec
from rtlola_dp.language.types import INT, Events, Pacing, implies
from rtlola_dp.normalising.helpers import Helpers, map_clauses


class _Count(NamedTuple):
    """`reader` adds up `worth` for each tick of `pacing` at which `key` has one value, and the `further` tests hold."""

    reader: Output
    read: Access
    pacing: Pacing
    key: Op
    further: tuple[Expr, ...]
    worth: Expr


def split_wholes(spec: Spec) -> Spec:
    helpers, wholes, parts = Helpers(spec), {}, []
    for count in _counts(spec, helpers):
        if count.further:
            parts.append(count)
        else:
            wholes[count.key, count.worth, count.read.how] = count
    rates: dict[object, dict[_Count, _Count]] = defaultdict(dict)
    for part in parts:
        whole = wholes.get((part.key, part.worth, part.read.how))
        if whole and implies(part.pacing, whole.pacing) and implies(part.reader.pacing, whole.reader.pacing):
            rates[part.key.args[0], part.further, part.pacing, whole.pacing][whole] = part
    restated: dict[tuple[Pacing, Expr], Expr] = {}
    for pairs in (pairs for pairs in rates.values() if len(pairs) > 1):
        if not any((whole.reader.pacing, whole.read) in restated for whole in pairs):
            for whole, part in pairs.items():
                inside, rest = (_side(whole, part, side, helpers) for side in (1, 0))
                restated[part.reader.pacing, part.read] = inside
                restated[whole.reader.pacing, whole.read] = build.op("+", inside, rest)

    def change(expr: Expr, pacing: Pacing) -> Expr:
        return ir.rewrite(expr, lambda node: restated.get((pacing, node), node) if isinstance(node, Access) else node)

    return helpers.finished([map_clauses(s, change) if _is_plain(s) else s for s in spec.outputs]) if restated else spec


def _side(whole: _Count, part: _Count, side: int, helpers: Helpers) -> Access:
    """The sum over the part, or over the rest. An event without the inputs of the part's tests is in the rest."""

    def cell(pacing: Pacing, value: Expr) -> Access:
        made, streams = helpers.part(part.reader, "side", Clock(pacing), value), helpers.builder.streams
        streams[:] = [replace(s, role=CELL) if s.name == made.stream else s for s in streams]
        return made

    passes = cell(part.pacing, build.choose(build.fold("&&", part.further), build.number(INT, 1), 0))
    test = build.op("&&", whole.key, build.op("==", cell(whole.pacing, build.current(passes)), side))
    owner = part.reader if side else whole.reader
    term = helpers.part(owner, "side_term", Clock(whole.pacing), build.choose(test, whole.worth, 0))
    return helpers.part(owner, "side_sum", Clock(whole.reader.pacing), replace(whole.read, stream=term.stream))


def _is_plain(stream: Output) -> bool:
    return stream.formula is not None and not (stream.spawn or stream.close)


def _counts(spec: Spec, helpers: Helpers) -> Iterator[_Count]:
    private = cache(lambda: Dependencies(spec))
    for reader in filter(_is_plain, spec.outputs):
        for read in reader.reads:
            how, term = read.how, spec[read.stream]
            summed = isinstance(how, Window) and how.using == "sum" and not (how.exactly or ir.is_synchronous(read))
            if summed and isinstance(term, Output) and _is_plain(term) and isinstance(term.pacing, Events):
                match term.formula:
                    case Op(_, "if", (condition, Const() as worth, Const(_, 0))) if not helpers.needs_filter(condition):
                        tests = ir.conjuncts(condition)
                        key = next(filter(_is_key_test, tests), None)
                        if isinstance(key, Op) and all(map(_cannot_fail, tests)) and private().depends(key):
                            further = tuple(test for test in tests if test is not key)
                            yield _Count(reader, read, term.pacing, key, further, worth)


def _is_key_test(test: Expr) -> bool:
    return isinstance(test, Op) and test.op == "==" and isinstance(test.args[1], Const)


def _cannot_fail(test: Expr) -> bool:
    """So it can be evaluated without the tests before it."""
    if isinstance(test, Op):
        return test.op in ("not", "||", "&&", *ir.COMPARISONS) and all(map(_cannot_fail, test.args))
    return isinstance(test, Const) or (isinstance(test, Access) and test.how == ir.Sync() and not test.args)
