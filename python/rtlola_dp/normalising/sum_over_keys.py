"""Restates the sum of every key's window as one window over the events of all keys.

That is the same number where each event goes to just the instance of its key. It is for hidden events, where the number
of values in an instance's window has no bound, and so its sum has none.

    output fare(k) spawn with line eval when line == k with price
    output daily(k) spawn with line eval @1d with fare(k).aggregate(over: 1d, using: sum)
    output total @1d := daily.aggregate(over_instances: all, using: sum)

    output total @1d := dp_fare_all.aggregate(over: 1d, using: sum)
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.analysis.families import key_expressions
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock, op
from rtlola_dp.language.expressions import Access, Expr, Instances, Window
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Pacing, Periodic, implies, on_global_clock
from rtlola_dp.normalising.helpers import Helpers, map_clauses
from rtlola_dp.normalising.unroll_keys import MAX_UNROLLED, listed_values


def sum_over_keys(spec: Spec) -> Spec:
    if not spec.unit.hides_events:
        return spec
    helpers = Helpers(spec)

    def restated(node: Expr, pacing: Pacing) -> Expr:
        if not (isinstance(node, Access) and node.how == Instances("sum") and isinstance(pacing, Periodic)):
            return node
        family = spec.output(node.stream)
        window = family.formula
        if not (isinstance(window, Access) and _adds_up(window) and window.args == family.params) or family.close:
            return node
        each = spec.output(window.stream)
        in_step = each.spawn == family.spawn and implies(pacing, on_global_clock(family.pacing))
        merged = in_step and _merged(each, helpers)
        return replace(window, stream=merged.stream, args=()) if merged else node

    outputs = [map_clauses(s, lambda e, pacing: ir.rewrite(e, lambda n: restated(n, pacing))) for s in spec.outputs]
    return helpers.finished(outputs)


def _adds_up(read: Access) -> bool:
    how = read.how
    return isinstance(how, Window) and how.using in ("sum", "count") and not (how.discrete or how.exactly)


def _merged(each: Output, helpers: Helpers) -> Access | None:
    """One stream with the values of all instances, if each has values only at events that would spawn it."""
    spawn, keys = each.spawn, key_expressions(each)
    if not (spawn and keys and len(each.clauses) == 1 and implies(each.pacing, spawn.pacing)):
        return None
    (clause,) = each.clauses
    tests, own = ir.conjuncts(clause.when), dict(zip(each.params, keys, strict=True))
    selecting = [{op("==", param, key), op("==", key, param)} for param, key in own.items()]
    if any(ways.isdisjoint(tests) for ways in selecting) or not set(ir.conjuncts(spawn.when)) <= set(tests):
        return None
    if any(read.args or ir.is_aggregate(read) or ir.is_bounded_hold(read) for read in each.reads):
        return None
    tests = [ir.substitute(test, own) for test in tests if all(test not in ways for ways in selecting)]
    if all(lists := listed_values(helpers.spec, each)):
        if max(map(len, lists)) > MAX_UNROLLED:
            return None
        for key, values in zip(keys, lists, strict=True):
            tests.append(build.balanced("||", [op("==", key, value) for value in values]))
    when = build.fold("&&", tests) if tests else None
    return helpers.part(each, "all", Clock(each.pacing), ir.substitute(clause.value, own), when)
