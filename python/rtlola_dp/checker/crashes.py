"""No crash may depend on a secret: on a private input or on the key, other than through a release.

A crash that depends only on what is public or released shows nothing new. It ends a cycle before that prints anything.
But it also loses the ticks since the last event. So where events are hidden, nothing may crash at all.
"""

from __future__ import annotations

from collections.abc import Container, Iterable

from rtlola_dp.checker import aggregates, reads
from rtlola_dp.checker.differences import Differences, Scope, branches
from rtlola_dp.checker.flows import Flows
from rtlola_dp.checker.matching import KEYED, Template, built
from rtlola_dp.checker.terms import READS, Clock, Life, Term, Unproved
from rtlola_dp.checker.thresholds import Threshold
from rtlola_dp.language.expressions import COMPARISONS, INFIX, MATH
from rtlola_dp.language.types import Periodic
from rtlola_dp.mechanisms.words import Words

_GUARD = "keep its operands where it is defined, as in `s / max(n, 1.0)`, and transform the source again"
_HARMLESS = (
    "const",
    "input",
    "param",
    "lambda",
    "absent",
    "keyed",
    "active",
    "laplace",
    "has",
    "sure",
    "field",
    "default",
)
_ON_ANY_VALUES = ("==", "!=", "tuple")
_ON_ANY_WORDS = ("+", "-", "*", "^", "&", "|", "<<", ">>")


class Crashes:
    def __init__(self, whole: Differences, flows: Flows, secret: Container[Term | Life | None]) -> None:
        self._whole, self._graph, self._secret = whole, whole.graph, secret
        self._mistyped = flows.reached(term for term in flows.terms if self._is_mistyped(term))
        self._strict = whole.unit.hides_events
        self._seen: set[tuple[Term, Scope, bool]] = set()

    def stream(self, name: str, thresholds: Iterable[Threshold]) -> None:
        clock = self._graph.clock(name)
        life, hidden = clock.life, clock.life in self._secret
        if hidden and life and (clock.local or (life.close and Clock(life.close.pacing).local)):
            raise Unproved("a private value starts its clock")
        term, exposed = self._graph.now(name), hidden
        if life in self._mistyped:
            raise Unproved("one of its parameters has another type than the frontend says")
        if self._strict and not life and self._is_tick_counter(name):
            return
        for threshold in (each for each in thresholds if each.clock.life is life and each.comes_first(term)):
            self._test(threshold.test, self._whole.on(clock), True)
            exposed = False  # All else is evaluated only for keys that may be shown.
        self._visit(term, self._whole.on(clock), exposed)
        if life:
            born, keys, ends = self._graph.lifecycle(life)
            if life.spawn:
                scope = self._whole.on(Clock(life.spawn.pacing))
                self._test(born, scope, False)
                for key in keys:
                    self._operand(key, scope.given(born, True), born in self._secret)
            if life.close:
                self._test(ends, self._whole.on(Clock(life.close.pacing, life)), hidden)

    def _is_tick_counter(self, name: str) -> bool:
        """It stops the monitor after 2^44 ticks, which no run on a clock lives to see."""
        term, clock = self._graph.now(name), self._graph.clock(name)
        if not (isinstance(clock.pacing, Periodic) and term.op == "+" and term.args[1].op == "/"):
            return False
        template = Template(self._graph)
        pattern = template.term(Words(template, KEYED).tick(built(clock)), clock)
        return template.matches(pattern, term)

    def _test(self, condition: Term, scope: Scope, exposed: bool) -> None:
        self._operand(condition, scope, exposed)
        matters = exposed or self._strict or condition in self._secret
        if condition.optional and matters and scope.bound(condition).optional:
            raise Unproved("a private value can decide whether a condition has no value, which crashes the monitor")

    def _operand(self, term: Term, scope: Scope, exposed: bool) -> None:
        """A stream that has been evaluated in this cycle is checked on its own."""
        if not any(self._graph.covers(clock, scope.clock) for clock in self._graph.roots.get(term, ())):
            self._visit(term, scope, exposed)

    def _visit(self, term: Term, scope: Scope, exposed: bool) -> None:
        """`term` is `exposed` if a secret decides whether it is evaluated. Where events are hidden, all are."""
        exposed = exposed or self._strict
        reached = exposed or term in self._whole.private or term in self._whole.random
        if not reached or (term, scope, exposed) in self._seen:
            return
        self._seen.add((term, scope, exposed))
        if term in self._mistyped and term in self._secret:
            raise Unproved("a private value meets one that has another type than the frontend says")
        if term.op in ("if", "&&", "||"):
            condition, *choices = branches(self._graph, term)
            self._test(condition, scope, exposed)
            for choice, truth in zip(choices, (True, False), strict=True):
                check = self._operand if term.op == "if" else self._test
                check(choice, scope.given(condition, truth), exposed or condition in self._secret)
            return
        for index, arg in enumerate(term.args):
            if term.op == "instances":  # The filter is evaluated once for each instance.
                family = self._graph.clock(term.data.stream).life
                self._test(arg, scope, exposed or family in self._secret or self._timed(term))
            else:
                decided = term.op == "default" and index == 1 and self._graph.has(term.args[0]) in self._secret
                self._operand(arg, scope, exposed or decided)
        if (exposed or any(node in self._secret for node in (term, *term.args))) and not self._safe(term, scope):
            if self._strict:
                reason = f"its `{_spelt(term)}` can crash the monitor, and a crash would show when the last event came"
                raise Unproved(reason, fix=_GUARD)
            raise Unproved(f"a private value can reach or decide its `{_spelt(term)}`, which can crash the monitor")

    def _is_mistyped(self, term: Term) -> bool:
        """The frontend lets `max(1, 2)` pass for unsigned. Its value is signed, and crashes what computes with it."""
        kinds = [arg.kind for arg in term.args]
        if term.op in ("window", "instances"):
            keeps = term.data.how.using in ("sum", "avg", "min", "max", "last", "pctl")
            return keeps and self._graph.now(term.data.stream).kind != term.kind
        if term.op in ("<<", ">>", "round"):
            return kinds != [term.kind, "UInt"]
        return (
            term.op in INFIX | MATH | COMPARISONS
            and len({*kinds, kinds[0] if term.op in COMPARISONS else term.kind}) > 1
        )

    def _safe(self, term: Term, scope: Scope) -> bool:
        if term in self._mistyped and term.op not in _HARMLESS:
            return False
        if term.op in READS:
            return term.op != "unsure" and (term.op not in ("window", "instances") or self._computes(term, scope))
        if term.op == "format":  # It panics at a `{{}}` that has no value.
            text, *values = term.args
            return text.op == "const" and text.data.count("{{") <= len(values) and not any(v.optional for v in values)
        if term.op in _HARMLESS or term.op in _ON_ANY_VALUES:
            return True
        words = term.op in _ON_ANY_WORDS and term.kind in ("Int", "UInt") and not any(arg.optional for arg in term.args)
        return words or scope.rule(term) is not None

    def _timed(self, read: Term) -> bool:
        """Whether a secret decides when the stream that is read has values."""
        has, clock = self._graph.has(self._graph.now(read.data.stream)), self._graph.clock(read.data.stream)
        return has in self._secret or clock.life in self._secret or self._strict

    def _computes(self, term: Term, scope: Scope) -> bool:
        how, span = term.data.how, reads.values(self._whole, term.data.stream).span
        size = reads.size(scope, term) if term.op == "window" else aggregates.MOST_VALUES
        # A percentile over time panics while its window is stopped.
        stopped = how.using == "pctl" and term.data.owner and not getattr(how, "discrete", False)
        stopped = stopped and (self._graph.clock(term.data.owner).closes or bool(term.args))
        return (
            not (stopped or term in self._mistyped) and aggregates.rule(how, term.kind, span, size, False) is not None
        )

    def aggregate(self, term: Term) -> None:
        """An aggregate takes in every value, even where nothing evaluates it."""
        name, owner = term.data.stream, term.data.owner and self._graph.clock(term.data.owner)
        target, owned = self._graph.clock(name), bool(owner and owner.life in self._secret)
        fed = self._timed(term) or (self._graph.now(name) in self._secret and term.data.how.using != "count")
        if (fed or owned) and not self._computes(term, self._whole.on(Clock(term.data.pacing or target.pacing))):
            raise Unproved(f"a private value can make a `{term.data.how.using}` of it crash the monitor", name)
        if term.op == "window" and (self._timed(term) or owned):
            # A `close` stops a discrete window, and can delete the window of an instance that has come back.
            stops = owner and (term.args or (owner.closes and term.data.how.discrete))
            if stops or (target.closes and target.arity):
                raise Unproved("a private value can reach a closed window of it, which crashes the monitor", name)


def _spelt(term: Term) -> str:
    return f"{getattr(term.data.how, 'using', term.data.stream)}" if term.op in READS else term.op
