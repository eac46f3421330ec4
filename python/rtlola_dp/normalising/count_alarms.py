"""Restates a quantile or an extreme that is compared with a constant as one sum, which one event moves little.

The 99th percentile is above 500 if more than 1 in 100 values are. So each of those counts 99, and each other one -1.
That is the same answer, unless exactly 1 in 100 are above: then the interpreter takes the mean of two values.

    trigger x.aggregate(over: 1min, using: pctl99).defaults(to: 0.0) > 500.0
    output hit := if x > 500.0 then 99 else -1
    trigger hit.aggregate(over: 1min, using: sum) > 0

A sum that rests at 0 would be on the wrong side half the time. So that of an extreme, or of a window that may be empty
in secret, must also clear its noise.
"""

from __future__ import annotations

import math
import operator
from fractions import Fraction

from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock, op
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.printing import print_expr
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import INT, Pacing
from rtlola_dp.normalising.helpers import map_clauses
from rtlola_dp.normalising.ranks import UNIT, Ranks, Sample

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
#: Noise passes this many of its scales once in 40 times.
_MARGIN = 3


def count_alarms(spec: Spec, epsilon: Fraction) -> Spec:
    alarms = _Alarms(Ranks(spec, epsilon))
    return alarms.ranks.finished([alarms.stream(stream) for stream in spec.outputs])


class _Alarms:
    def __init__(self, ranks: Ranks) -> None:
        self.ranks = ranks
        self._sums: dict[tuple[Sample, int, str, Const], tuple[Access, Expr]] = {}

    def stream(self, stream: Output) -> Output:
        def change(expr: Expr, pacing: Pacing) -> Expr:
            return ir.rewrite(expr, lambda node: self._counted(node, stream, pacing) or node)

        return map_clauses(stream, change)

    def _counted(self, test: Expr, owner: Output, pacing: Pacing) -> Expr | None:
        if not (isinstance(test, Op) and test.op in _RELATIONS):
            return None
        (value, limit), relation = test.args, test.op
        if isinstance(value, Const):
            value, limit, relation = limit, value, relation.translate(str.maketrans("<>", "><"))
        found = self.ranks.ranked(self._spelt_out(value, owner), owner, pacing)
        if not (found and isinstance(limit, Const) and isinstance(default := found[2], Const)):
            return None
        sample, percentile, _ = found
        upward = {"<": ">=", "<=": ">"}.get(relation, relation)
        if_empty, size = _RELATIONS[upward](default.value, limit.value), self.ranks.size(sample)
        at_zero = {0: True, 100: False}.get(percentile, if_empty)
        if at_zero != if_empty and size is None:
            return None
        total, scale = self._sum(sample, percentile, upward, limit, owner)
        margin: Expr = build.zero(INT)
        if size is None or percentile in (0, 100):
            margin = op("/", op("*", scale, -_MARGIN if at_zero else _MARGIN), UNIT)
        above: Expr = op(">=" if at_zero else ">", total, margin)
        if size is not None:
            above = op("||", op("==", size, 0), above) if if_empty else op("&&", op(">", size, 0), above)
        return above if relation == upward else op("not", above)

    def _spelt_out(self, value: Expr, owner: Output) -> Expr:
        named = self.ranks.spec[value.stream] if isinstance(value, Access) else None
        if isinstance(named, Output) and named.formula and value == build.read(named):
            return self._spelt_out(named.formula, owner) if Clock.of(named) == Clock.of(owner) else value
        return value

    def _sum(self, sample: Sample, percentile: int, relation: str, limit: Const, owner: Output) -> tuple[Access, Expr]:
        key = sample, percentile, relation, limit
        if key not in self._sums:
            _, value, conditions = self.ranks.values(sample)
            common = math.gcd(percentile, 100)
            above = op(relation, value, limit)
            term = build.choose(above, build.number(INT, percentile // common), (percentile - 100) // common)
            meaning = f"how many values of {self.ranks.spec[sample.stream].origin} are {relation} {print_expr(limit)}"
            total = self.ranks.tally(build.prefixed(owner.name, "excess"), sample, term, conditions, owner, meaning)
            self._sums[key] = total, self.ranks.noise_scale(total, sample, owner)
        return self._sums[key]
