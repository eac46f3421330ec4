"""An event that only one of the two traces has.

A stream on events then has a tick in one run that the other lacks. At all other ticks the inputs are equal, and a read
of the same cycle sees nothing of that event. So the stream differs there only through reads of the past.
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.checker.bounds import Bound, Pin, Pins, caused, common
from rtlola_dp.checker.spans import ZERO, Span
from rtlola_dp.checker.terms import READS, Clock, Graph, Life, Term, conjuncts
from rtlola_dp.checker.ticks import EVENT
from rtlola_dp.language.spec import KEY_INPUTS
from rtlola_dp.language.types import Events, Pacing


def on_events(pacing: Pacing) -> bool:
    """The key has a row of its own, which both traces have."""
    return isinstance(pacing, Events) and not all(option and option <= set(KEY_INPUTS) for option in pacing.options)


def showing_events(graph: Graph, terms: list[Term]) -> list[Term | Life]:
    """What else than an input can tell that an event came: reads of streams on events, and their instances."""
    reads = ((term, term.args[0] if term.op == "has" else term) for term in terms)
    found: list[Term | Life] = [
        term
        for term, read in reads
        if read.op == "active" or (read.op in READS and on_events(graph.clock(read.data.stream).pacing))
    ]
    lives = {life: None for name in graph.streams if (life := graph.clock(name).life)}
    return found + [life for life in lives if any(part and on_events(part.pacing) for part in (life.spawn, life.close))]


def with_event(graph: Graph, found: Bound, term: Term, clock: Clock, fill: Span | None) -> Bound:
    """`found` and the one more tick, unless `term` is absent there, or is the 0 that takes the place of no value."""
    pins = needs(graph, term, fill == ZERO) if on_events(clock.pacing) else None
    if pins is None or found.span is None:
        return found
    tick = Bound(found.span, True, gaps=EVENT, pins=pins, early=Pin(graph.keyed, graph.true) not in pins)
    return caused([found, tick], replace(found, optional=True, gaps=found.gaps | EVENT))


def needs(graph: Graph, term: Term, nonzero: bool) -> Pins:
    """What must hold for `term` to have a value, or one that is not 0. None if it never has."""
    if term.op == "absent" or (nonzero and term.op == "const" and term.data == 0):
        return None
    if term.op == "if":
        then = needs(graph, term.args[1], nonzero)
        return common(None if then is None else then | _facts(graph, term.args[0]), needs(graph, term.args[2], nonzero))
    if term.op == "default":
        return common(*(needs(graph, arg, nonzero) for arg in term.args))
    if term.op == "sure" or (nonzero and keeps_zero(term)):
        return needs(graph, term.args[0], nonzero)
    return frozenset()


def keeps_zero(term: Term) -> bool:
    """Whether the operator gives 0 for a first operand of 0."""
    other = term.args[-1] if term.args else term
    if term.op in ("cast", "round") or other.op != "const" or term.kind not in ("Int", "UInt", "Float"):
        return term.op in ("cast", "round")
    return bool({"*": True, "/": other.data != 0, "min": other.data >= 0, "max": other.data <= 0}.get(term.op))


def _facts(graph: Graph, condition: Term) -> frozenset[Pin]:
    """Each part of the condition is true, and an equality also pins its key."""
    parts = conjuncts(condition)
    pairs = [pair for part in parts if part.op == "==" for pair in (part.args, part.args[::-1])]
    pairs += [(part, graph.true) for part in parts]
    return frozenset(Pin(key, value) for key, value in pairs if value.op in ("const", "param") and not key.personal)
