"""Restates a count of people as a count of the events that are their person's first in a period.

That is the same number where the count is over just the periods of the privacy unit. It needs no instance for each
person, and one person counts once, however many events they may have.

    output seen(u) spawn with user eval when user == u with true
    output active(u) spawn with user
        eval @Global(1d) with if seen(u).aggregate(over: 1d, using: count) > 0 then 1 else 0
    output users @1d := active.aggregate(over_instances: all, using: sum)

    output users @1d := dp_first.aggregate(over: 1d, using: sum)
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Window
from rtlola_dp.language.spec import FIRST, Close, Output, Spawn, Spec
from rtlola_dp.language.types import Pacing, Periodic, Type, on_global_clock
from rtlola_dp.normalising.helpers import map_clauses


def count_people(spec: Spec) -> Spec:
    unit = spec.unit
    if unit.kind != "person":
        return spec
    builder, person = Builder(spec.streams), spec[unit.id]
    firsts: dict[Type, Access] = {}

    def restated(node: Expr, pacing: Pacing) -> Expr:
        if not (isinstance(node, Access) and isinstance(node.how, ir.Instances) and not node.args):
            return node
        if not _counts_people(node.how, spec.output(node.stream), pacing, spec):
            return node
        if node.ty not in firsts:
            firsts[node.ty] = builder.add("dp_first", Clock(person.pacing), build.number(node.ty, 1), origin=unit.id)
            builder.mark(FIRST)
        return replace(firsts[node.ty], how=Window("sum", unit.per, discrete=unit.per is None))

    outputs = [map_clauses(s, lambda e, pacing: ir.rewrite(e, lambda n: restated(n, pacing))) for s in spec.outputs]
    return spec.with_outputs([*outputs, *builder.streams])


def _counts_people(how: ir.Instances, family: Output, pacing: Pacing, spec: Spec) -> bool:
    per = spec.unit.per
    if (how.using, how.fresh) == ("count", False):  # The instances must live for just one period.
        ends = Close(Periodic(per), build.TRUE) if per else None
        on_time = per is None or pacing == Periodic(per)
        return on_time and family.close == ends and _marks_each_event(replace(family, close=None), spec)
    if per is None or how.fresh:
        return False
    if not _is_per_person(family, spec) or not pacing == on_global_clock(family.pacing) == Periodic(per):
        return False
    match family.formula:
        case Op(_, "if", (test, one, zero)) if _is(one, 1) and _is(zero, 0):
            return how.using == "sum" and _came(test, family, per, spec)
        case Op(_, "min", (count, one)) if _is(one, 1):
            return how.using == "sum" and _came(build.op(">", count, 0), family, per, spec)
    return False


def _came(test: Expr, family: Output, per: Fraction, spec: Spec) -> bool:
    """Whether `test` says that the instance's person has had an event in the period."""
    match test:
        case Op(_, ">" | "!=", (read, Const(_, 0))) | Op(_, ">=", (read, Const(_, 1))):
            ways = {"count": None, "sum": 1}
        case _:
            read, ways = test, {"exists": True}
    if not (isinstance(read, Access) and read.args == family.params and isinstance(read.how, Window)):
        return False
    seen = spec.output(read.stream)
    if read.how != Window(read.how.using, per) or read.how.using not in ways or not _marks_each_event(seen, spec):
        return False
    wanted = ways[read.how.using]
    return wanted is None or _is(seen.clauses[0].value, wanted)


def _is_per_person(family: Output, spec: Spec) -> bool:
    person = spec[spec.unit.id]
    return (
        family.spawn == Spawn(person.pacing, None, build.read(person)) and not family.close and len(family.clauses) == 1
    )


def _marks_each_event(family: Output, spec: Spec) -> bool:
    if not _is_per_person(family, spec):
        return False
    person, (clause,) = spec[spec.unit.id], family.clauses
    sides = build.read(person), family.params[0]
    return clause.pacing == person.pacing and clause.when in (build.op("==", *sides), build.op("==", *sides[::-1]))


def _is(expr: Expr, value: int) -> bool:
    return isinstance(expr, Const) and expr.value == value
