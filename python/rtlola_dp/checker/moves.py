"""An event keeps its key, or it moves: then it has the key of a sum in only one of the two traces.

In the other trace it adds what the sum's term gives without that key, which is mostly 0. So it moves the sum by its own
magnitude, and not by the width of its range.
"""

from __future__ import annotations

from collections.abc import Collection

from rtlola_dp.checker.bounds import Pin
from rtlola_dp.checker.differences import Differences, Scope
from rtlola_dp.checker.spans import INF, ZERO, Number
from rtlola_dp.checker.terms import Clock, Term
from rtlola_dp.checker.ticks import EVENT


def one_side(whole: Differences, term: Term, clock: Clock, pins: Collection[Pin]) -> Number:
    """How far `term`, with 0 for no value, can move if one of `pins` fails at the event in one of the traces."""
    found = whole.on(clock).bound(term)
    if clock.life and any(pin.value.op != "param" for pin in pins):
        return INF
    if not pins or found.span is None or found.wraps or (found.changes | found.gaps) != EVENT:
        return INF
    span, distances = found.span.hull(ZERO), []
    for pin in pins:
        scope = Scope(whole, clock, unborn=False)
        scope.looks_inside, scope.whole_only = True, [pin.key]
        for pair in (pin, pin[::-1]):
            scope = scope.given(whole.graph.make("==", "Bool", *pair), False)
        resting = scope.bound(term).span
        distances.append(span.distance(ZERO.hull(resting)))
    return max(distances)
