"""Noise in a family whose instances are private, and the threshold behind which such an instance may show.

The noise is booked as if every key had an instance. A stream that has values only where `exact > 0 && exact + noise >=
t` holds is the same in that picture, because the sum of a missing instance is 0. `mechanisms/threshold.py` has the
rest.
"""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import NamedTuple

from rtlola_dp.checker.terms import Clock, Graph, Term, conjuncts, is_plain_key


class Threshold(NamedTuple):
    """`test` holds if the exact part of `release` is above 0, and the release itself at least `least`."""

    test: Term
    release: Term
    least: int
    clock: Clock

    def comes_first(self, term: Term) -> bool:
        """Whether `term` evaluates the test before all else, and nothing more if that fails."""
        if term.op != "if" or term.args[2].op != "absent":
            return False
        first = term.args[0]
        while first.op == "&&" and first is not self.test:
            first = first.args[0]
        return first is self.test


def thresholds(graph: Graph, terms: Iterable[Term], released: Container[Term]) -> list[Threshold]:
    """Each of the `released` has one sample of its own at each tick. A tree's noise has other chances to pass."""
    found = []
    for test in terms:
        match test.op, [arg.op for arg in test.args]:
            case "&&", [">", ">="]:
                (exact, zero), (release, least) = (arg.args for arg in test.args)
            case _:
                continue
        if release in released and exact is release.args[0] and zero is graph.const("Int", 0) and least.op == "const":
            (clock, *others) = graph.written[release]
            summed = exact.op == "window" and exact.data.how.using == "sum" and not exact.data.how.discrete
            if (
                summed
                and not others
                and not clock.closes
                and clock.arity
                and graph.is_own(exact.args)
                and not exact.data.owner
            ):
                own = graph.clock(exact.data.stream).life is clock.life
                plain = all(map(is_plain_key, clock.life.params)) if clock.life else False
                found += [Threshold(test, release, least.data, clock)] * (own and plain)
    return found


def behind(graph: Graph, found: list[Threshold]) -> set[str]:
    """The streams that have no value unless their own instance passes a threshold. `debug` also prints each spawn."""
    return {
        name
        for name, stream in graph.streams.items()
        if all(tag != "debug" for tag, _ in stream.tags)
        for threshold in found
        if graph.clock(name).life is threshold.clock.life
        and _requires(graph.has(graph.now(name)), threshold.test, graph)
    }


def lifeless(graph: Graph, terms: Iterable[Term], shown: Container[str]) -> set[Term]:
    """The reads of streams behind a threshold for which no instance is the same as one that has had no value."""
    reads = ((term, term.args[0] if term.op == "has" else term) for term in terms)
    return {
        term
        for term, read in reads
        if read.op in ("get", "hold", "offset")
        or (read.op == "window" and not (read.data.how.exactly or read.data.owner))
        if read.data.stream in shown and graph.is_own(read.args)
    }


def _requires(condition: Term, test: Term, graph: Graph) -> bool:
    if condition is graph.false or set(conjuncts(test)) <= set(conjuncts(condition)):
        return True
    if condition.op == "if":
        first, then, otherwise = (_requires(arg, test, graph) for arg in condition.args)
        return (first or then) and otherwise
    return False
