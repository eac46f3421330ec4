"""Applies an operator's rule, in real arithmetic or as the interpreter computes it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis.bounds import NEVER, UNBOUNDED, Bound, Diff, Ticks, anything, merged, type_range
from rtlola_dp.analysis.crashes import is_safe
from rtlola_dp.analysis.intervals import NON_NEGATIVE, Interval, Number, finite, nearest_float, plus, round_up, times
from rtlola_dp.analysis.operators import LIBRARY_ERROR, RULES, Rule
from rtlola_dp.language.expressions import MATH, Op

_EXACT = ("neg", "abs", "min", "max", "clamp", "%")
_SELECTING = ("min", "max", "clamp")
_TINY = Fraction(1, 2**1070)


def apply(node: Op, operands: Sequence[Bound], machine: bool) -> Bound:
    ranges = [operand.range for operand in operands]
    # In real arithmetic the guards are taken for granted. On the machine, not even the range of the rest is known.
    if machine and not is_safe(node, *ranges):
        why = next((operand.why for operand in operands if operand.why), f"`{node.op}` could crash on a private value")
        return anything(node.ty, machine).lost(why)
    rule = RULES[node.op](node, *ranges)
    if machine:
        rule = _on_machine(node, rule)
    span = Interval(-round_up(-rule.range.lo), round_up(rule.range.hi), rule.range.nonzero)
    if node.ty.is_unsigned and node.op not in ("+", "-", "*"):
        span = span.meet(NON_NEGATIVE)
    result = merged(span, operands)
    if result.changes and rule.slopes:
        diff = Diff()
        for slope, operand in zip(rule.slopes, operands, strict=True):
            diff = diff.plus(operand.diff.scaled(slope))
        if node.op in _SELECTING:  # The result is one of the operands, so their peaks do not add up.
            diff = Diff(diff.total, max(operand.diff.peak for operand in operands))
        result = replace(result, diff=rounded(diff, result, rule.step, node.ty.is_integer)).tightened()
    return replace(result, gaps=result.changes) if node.op == "at" else result


def rounded(diff: Diff, bound: Bound, step: Number, integer: bool) -> Diff:
    """Rounding widens each changed tick by less than `step`. Between integers, less than d + 1 is at most ceil(d)."""
    total = plus(diff.total, times(bound.changes.count, step))
    peak = plus(diff.peak, step)
    if not integer or not finite(peak):
        return Diff(total, peak)
    return Diff(math.floor(total) if finite(total) else total, math.ceil(diff.peak) if step == 1 else math.floor(peak))


def _on_machine(node: Op, rule: Rule) -> Rule:
    ty = node.ty
    if ty.is_integer:  # It wraps silently, and then the range and the slopes mean nothing.
        full = type_range(ty, machine=True)
        if node.op == "cast" and node.args[0].ty.is_float:
            return rule._replace(range=rule.range.clipped(full))
        return rule if rule.range.within(full) else Rule(full)
    if ty.is_fixed:
        error = 0 if node.op in _EXACT else times(plus(rule.range.magnitude, 1), LIBRARY_ERROR)
        return Rule(rule.range + Interval(-error, error), rule.slopes, times(2, error))
    if not ty.is_float or node.op in _EXACT:
        return rule
    # Rounding to nearest is monotone, so it takes the ends of the exact range to the ends of the computed one.
    exact_integers = node.op == "cast" and node.args[0].ty.is_integer and rule.range.magnitude <= 2**53
    if exact_integers:
        return rule
    library = node.op in MATH or node.op == "**" or node.args[0].ty.is_fixed
    span = rule.range
    if node.args[0].ty.is_fixed:
        span = span * Interval(1 - LIBRARY_ERROR, 1 + LIBRARY_ERROR)
    span = Interval(nearest_float(span.lo), nearest_float(span.hi))
    error = plus(times(span.magnitude, 2 * LIBRARY_ERROR if library else Fraction(1, 2**52)), _TINY)
    return Rule(span, rule.slopes, plus(rule.step, error))


def choice(condition: Bound, first: Bound, second: Bound) -> Bound:
    """`if`: where the condition agrees, one branch's change shows; where it flips, the jump between the branches."""
    if first.parts:
        parts = tuple(choice(condition, a, b) for a, b in zip(first.parts, second.parts, strict=True))
        return replace(
            merged(first.range, (condition, first, second), UNBOUNDED, first.gaps | second.gaps), parts=parts
        )
    jump = (first.range + -second.range).magnitude
    diff = first.diff.plus(second.diff).plus(Diff.at(condition.changes, jump))
    peak = max(first.diff.peak, second.diff.peak, jump if condition.changes else 0)
    span = first.range.hull(second.range)
    return merged(span, (condition, first, second), Diff(diff.total, peak), first.gaps | second.gaps)


def optional_choice(condition: Bound, first: Bound, second: Bound) -> Bound:
    """An `if` between optional values: where the condition flips, one branch may have a value and the other none."""
    result = choice(condition, first, second)
    return _with_gaps(result, result.gaps | condition.changes)


def fallback(value: Bound, default: Bound) -> Bound:
    """`defaults`: a choice on whether there is a value. Summed over the ticks, both sides can count."""
    presence = Bound(Interval(0, 1), value.gaps, pins=value.pins, why=value.why)
    return _with_gaps(choice(presence, value, default), NEVER)


def _with_gaps(bound: Bound, gaps: Ticks) -> Bound:
    return replace(bound, gaps=gaps, parts=tuple(_with_gaps(part, gaps) for part in bound.parts))
