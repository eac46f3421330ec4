"""Clamps a window over one person's own events to what `max_events` lets it reach, which changes no value.

How many events a window holds is hidden, so the analysis would otherwise have to let its sum wrap. A mean, which
is a quotient of such sums, is clamped to the range of its values.

    output spent(u) spawn with user eval @Global(1d) with clamp(own(u).aggregate(over: 1d, using: sum), 0.0, 50.0)
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache

from rtlola_dp.analysis.bounds import Bound
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.facts import analyse
from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.analysis.people import is_copy
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Param, Window
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Events, Pacing, Periodic
from rtlola_dp.normalising.helpers import map_clauses


def limit_own_sums(spec: Spec) -> Spec:
    if spec.unit.kind != "person":
        return spec

    @cache
    def bounds() -> dict[str, Bound]:
        return analyse(Dependencies(spec)).bounds

    def limited(node: Expr, pacing: Pacing) -> Expr:
        read, default = ir.without_default(node)
        if not (isinstance(read, Access) and isinstance(how := read.how, Window) and isinstance(pacing, Periodic)):
            return node
        target = spec[read.stream]
        if how.discrete or how.exactly or not (how.length and isinstance(target, Output) and _is_own(target, spec)):
            return node
        if how.using == "avg" and isinstance(default, Const):
            span = bounds()[target.name].range.hull(Interval.around(Fraction(default.value)))
            return build.op("clamp", node, span.lo, span.hi) if span.magnitude < 2**62 else node
        if how.using not in ("sum", "count"):
            return node
        events = spec.unit.max_events * _periods(how.length, pacing, spec.unit.per)
        each = bounds()[target.name].range if how.using == "sum" else Interval(0, 1)
        if not each.finite or each.magnitude * events >= 2**62:
            return node
        return build.op("clamp", node, min(each.lo, 0) * events, max(each.hi, 0) * events)

    outputs = (map_clauses(s, lambda e, pacing: ir.rewrite(e, lambda n: limited(n, pacing))) for s in spec.outputs)
    return spec.with_outputs(outputs)


def _is_own(family: Output, spec: Spec) -> bool:
    """Whether an instance has values only at the events of one person."""

    def selects(test: Expr) -> bool:
        sides = test.args if isinstance(test, ir.Op) and test.op == "==" else ()
        keys = (side for side in sides if isinstance(side, Access) and side.how == ir.Sync())
        return any(isinstance(side, Param) for side in sides) and any(
            is_copy(spec[key.stream], spec.unit.id) for key in keys
        )

    return isinstance(family.pacing, Events) and all(any(map(selects, ir.conjuncts(c.when))) for c in family.clauses)


def _periods(length: Fraction, pacing: Periodic, per: Fraction | None) -> int:
    """How many of the person's periods one window can meet."""
    if per is None or (not pacing.local and per % pacing.period == 0 and length <= pacing.period):
        return 1
    return math.ceil(length / per) + (pacing.local or pacing.period % per != 0)
