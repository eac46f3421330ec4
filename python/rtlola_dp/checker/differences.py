"""The bound of each term, under the conditions that lead to it. `reads.py` has the terms that look at other cycles."""

from __future__ import annotations

from collections.abc import Container
from copy import copy
from dataclasses import replace
from typing import TypeAlias

from rtlola_dp.checker import operators, reads
from rtlola_dp.checker.bounds import Bound, Pin, applied, chosen, common, defaulted, opaque, presence, unknown
from rtlola_dp.checker.spans import INF, Span, anything, is_fixed, is_number
from rtlola_dp.checker.terms import READS, Clock, Graph, Life, Term, conjuncts
from rtlola_dp.checker.unit import Unit
from rtlola_dp.language.spec import Input
from rtlola_dp.language.types import implies

#: The indices that lead to a member of a tuple, and its kind.
Path: TypeAlias = tuple[tuple[int, ...], str] | None

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class Differences:
    """`private` is what depends on a private input, and `random` what depends on the key."""

    def __init__(self, graph: Graph, unit: Unit, private: Container[object], random: Container[object]) -> None:
        self.graph, self.unit, self.private, self.random = graph, unit, private, random
        self.stored: dict[object, Bound] = {}
        self._scopes: dict[tuple[Clock, bool], Scope] = {}

    def has_two_values(self, key: Term) -> bool:
        """Whether the changed event can have one value of `key` in one trace, and another in the other."""
        return key in self.private and not self.unit.hides_events

    def united(self, one: frozenset[Pin], other: frozenset[Pin]) -> frozenset[Pin]:
        """Each set holds in one of the traces, and maybe not in the same. Pins on several moving keys must."""
        moving = [frozenset(pin for pin in pins if self.has_two_values(pin.key)) for pins in (one, other)]
        if len({pin.key for pins in moving for pin in pins}) < 2:
            return one | other
        return (one | other).difference(*moving) | max(moving, key=len)

    def assuming(self, key: object, bound: Bound) -> Differences:
        """A copy whose findings rest on one assumption, and so must not be kept."""
        trial = copy(self)
        trial.stored, trial._scopes = self.stored | {key: bound}, {}
        return trial

    def on(self, clock: Clock, unborn: bool = False) -> Scope:
        if (clock, unborn) not in self._scopes:
            self._scopes[clock, unborn] = Scope(self, clock, unborn)
        return self._scopes[clock, unborn]


class Scope:
    """The ticks of `clock` at which both runs meet some conditions.

    If it is `unborn`, it asks instead what the terms would give for an instance that has never been spawned.
    """

    def __init__(self, whole: Differences, clock: Clock, unborn: bool, outer: Scope | None = None) -> None:
        self.whole, self.graph, self.clock, self.unborn = whole, whole.graph, clock, unborn
        self.known: frozenset[Term] = outer.known if outer else frozenset()
        self._outer = outer
        #: Whether the conditions also narrow the streams that are read in this cycle, which are then bounded again.
        self.looks_inside: bool = bool(outer and outer.looks_inside)
        #: The streams that are not, because that is slow and gains nothing.
        self.whole_only: Container[Term] = outer.whole_only if outer else ()
        self._limits: dict[Term, list[tuple[str, Term, Scope]]] = dict(outer._limits) if outer else {}
        self._bounds: dict[tuple[Term, Path], Bound] = {}
        self._inner: dict[tuple[Term, bool], Scope] = {}

    def given(self, condition: Term, truth: bool) -> Scope:
        if (condition, truth) not in self._inner:
            inner = self._inner[condition, truth] = Scope(self.whole, self.clock, self.unborn, self)
            inner._learn(condition, truth, self)
        return self._inner[condition, truth]

    def _learn(self, condition: Term, truth: bool, outer: Scope) -> None:
        facts = [(condition, "==", self.graph.const("Bool", truth))]
        self.known |= {condition} if truth else set()
        if condition.op in ("not", "&&" if truth else "||"):
            for arg in condition.args:
                self._learn(arg, truth != (condition.op == "not"), outer)
        elif condition.op in _OPPOSITE and is_number(condition.args[0].kind):
            (left, right), relation = condition.args, condition.op if truth else _OPPOSITE[condition.op]
            if not (left.optional or right.optional):
                facts += [(left, relation, right), (right, _MIRRORED[relation], left)]
        for term, relation, other in facts:
            if term.op != "const":
                self._limits[term] = [*self._limits.get(term, ()), (relation, other, outer)]

    @property
    def limited(self) -> list[Term]:
        return list(self._limits)

    def bound(self, term: Term, path: Path = None) -> Bound:
        if (term, path) not in self._bounds:
            inside = self.looks_inside and term not in self.whole_only
            if self._outer and term in self.graph.roots and not inside:  # A whole stream is bounded once.
                found = self.whole.on(self.clock, self.unborn).bound(term, path)
            else:
                found = self._bound(term, path)
            if path and found.span and not found.span.within(anything(path[1])):  # It is that of the whole tuple.
                found = replace(found, span=anything(path[1]))
            for relation, other, outer in self._limits.get(term, ()):
                if found.span and (span := outer.bound(other).span):
                    found = replace(found, span=found.span.compared(relation, span, term.kind)).capped()
            self._bounds[term, path] = found
        return self._bounds[term, path]

    def rule(self, term: Term) -> operators.Rule | None:
        """None if the operator can crash here."""
        operands = [self.bound(arg) for arg in term.args]
        if term.op not in ("==", "!=", "tuple") and any(operand.optional for operand in operands):
            return None
        spans = [operand.span or anything(arg.kind) for operand, arg in zip(operands, term.args, strict=True)]
        return operators.rule(term.op, term.kind, term.args[0].kind if term.args else "", spans)

    def _bound(self, term: Term, path: Path) -> Bound:
        op, args, kind = term.op, term.args, path[1] if path else term.kind
        if op == "const":
            return Bound(anything(kind) if kind == "String" else Span(term.data, term.data, anything(kind).whole))
        if op == "absent":
            return Bound(None, optional=True)
        if op == "input":
            stream = self.graph.streams[term.data]
            assert isinstance(stream, Input)
            return self.whole.unit.difference(stream, anything(kind))
        if op == "param" and (is_fixed(kind) or (term.holey and not path)) and self.clock.life in self.whole.private:
            return unknown(anything(kind), term.optional)  # It keeps the digits of the event that spawned it.
        if op == "param" and self.clock.life and not self.unborn:
            return Bound(self._spawned(self.clock.life, term.data, path) or anything(kind), term.optional)
        if op in ("keyed", "active", "lambda", "param", "laplace") or (op == "^" and term in self.whole.random):
            return Bound(anything(kind), term.optional)  # No operand of a release depends on the key.
        if op == "tuple" and path:
            indices = path[0][1:]
            return self.bound(args[path[0][0]], (indices, kind) if indices else None)
        if op == "field" and (args[0].op == "tuple" or not args[0].holey):
            return self.bound(args[0], ((term.data, *(path[0] if path else ())), kind))
        if op == "field":
            return opaque(kind, [self.bound(args[0])], True)
        if op == "sure":
            return replace(self.bound(args[0], path), optional=False).capped()
        if op == "has":
            return presence(self.bound(args[0]))
        if op == "default":
            return defaulted(self.bound(args[0], path), self.bound(args[1], path))
        if op in READS:
            return reads.read(self, term, path)
        found = self._choice(term, path) if op in ("if", "&&", "||") else self._operator(term)
        if kind == "Bool" and not path:
            if self.unborn and self._spawns(term):
                return self.bound(self.graph.false)
            if found.differs and found.pins is not None and found.later is None:  # False in both runs is the same.
                return replace(found, pins=self.whole.united(_pins(term), found.pins))
        return found

    def _spawned(self, life: Life, index: int, path: Path) -> Span | None:
        assert life.spawn
        born, keys, _ = self.graph.lifecycle(life)
        return self.whole.on(Clock(life.spawn.pacing)).given(born, True).bound(keys[index], path).span

    def _spawns(self, condition: Term) -> bool:
        """Whether the instance is spawned by the time that `condition` holds."""
        life = self.clock.life
        if not (life and life.spawn and implies(self.clock.pacing, life.spawn.pacing)):
            return False
        born, keys, _ = self.graph.lifecycle(life)
        known = self.known.union(conjuncts(condition))
        named = {(pin.key, pin.value.data) for part in known for pin in _pins(part) if pin.value.op == "param"}
        whole = all((key, index) in named and not key.optional for index, key in enumerate(keys))
        return whole and self.graph.follows(born, known, self.clock.pacing)

    def _operator(self, term: Term) -> Bound:
        operands, rule = [self.bound(arg) for arg in term.args], self.rule(term)
        base = term.args[0] if term.op == "**" else term
        if rule and rule.signed and base.op == "+" and base.args[1] is self.graph.const("Float", 0.0):
            positive = operands[0].span is not None and operands[0].span.lo >= 0  # Adding 0.0 turns -0.0 into 0.0.
            rule = operators.Rule(Span(0.0, INF) if positive else rule.span)
        if rule is None or rule.signed:
            private = term in self.whole.private or term.personal
            return unknown(anything(term.kind), term.optional) if private else Bound(anything(term.kind), term.optional)
        if term.op in _OPPOSITE and is_number(term.args[0].kind) and not any(arg.optional for arg in operands):
            a, b = (operand.span or anything("") for operand in operands)
            always, never = _always(term.op, a, b), _always(_OPPOSITE[term.op], a, b)
            rule = rule._replace(span=Span(int(always), int(not never), True))
        elif term.op == "not" and (span := operands[0].span):
            rule = rule._replace(span=Span(1 - span.hi, 1 - span.lo, True))
        elif term.op == "*" and term.args[0] is term.args[1] and not rule.wraps:
            rule = rule._replace(span=rule.span._replace(lo=max(rule.span.lo, 0)))
        return applied(rule, operands, term.optional)

    def _choice(self, term: Term, path: Path) -> Bound:
        condition, first, second = branches(self.graph, term)
        if picked := self._extreme(term):
            return picked
        if (held := reads.bounded_hold(self, condition, first, path)) is not None:
            return defaulted(held, self.bound(second, path))
        test = self.bound(condition)
        if test.is_point and test.span:
            return self.given(condition, bool(test.span.lo)).bound(first if test.span.lo else second, path)
        then = self.given(condition, True).bound(first, path)
        otherwise = self.given(condition, False).bound(second, path)
        found = chosen(test, test.changes | test.gaps, then, otherwise)
        if not found.differs:
            return found
        # Where the condition is false in both runs, only the second branch counts.
        pins = common(_pins(condition), test.later, then.later, otherwise.pins) or frozenset()
        early = otherwise.early if self.graph.keyed in conjuncts(condition) else found.early
        return replace(found, pins=self.whole.united(pins, found.pins or frozenset()), early=early)

    def _extreme(self, term: Term) -> Bound | None:
        """`if a < b then a else b` is a minimum, and `if a < lo then lo else if a > hi then hi else a` a clamp."""
        if term.op != "if" or term.args[0].op not in ("<", "<=", ">", ">=") or not is_number(term.kind):
            return None
        (test, first, second), pair = term.args, term.args[0].args
        if first not in pair or pair[0].optional or pair[1].optional:
            return None
        other, op = pair[first is pair[0]], "min" if (first is pair[0]) == (test.op[0] == "<") else "max"
        if second is not other:
            inner = second.args[0].args if second.op == "if" and second.args[0].op == ">" else ()
            clamps = op == "max" and inner == (other, *second.args[1:2]) and second.args[2] is other
            if not (clamps and first.op == inner[1].op == "const" and first.data <= inner[1].data):
                return None
        operands = [self.bound(first), self.bound(second)]
        a, b = (operand.span or anything(term.kind) for operand in operands)
        return applied(operators.extreme(op, a, b), operands)


def branches(graph: Graph, term: Term) -> tuple[Term, ...]:
    """The condition and the two branches of `if`, `&&` or `||`."""
    if term.op == "if":
        return term.args
    return (*term.args, graph.false) if term.op == "&&" else (term.args[0], graph.true, term.args[1])


def _pins(condition: Term) -> frozenset[Pin]:
    """What must hold for `condition` to be true."""
    pairs = [pair for part in conjuncts(condition) if part.op == "==" for pair in (part.args, part.args[::-1])]
    return frozenset(Pin(key, value) for key, value in pairs if value.op in ("const", "param") and not key.personal)


def _always(relation: str, a: Span, b: Span) -> bool:
    if relation in (">", ">="):
        return _always(_MIRRORED[relation], b, a)
    same, apart = a.lo == a.hi == b.lo == b.hi, a.hi < b.lo or b.hi < a.lo
    return {"<": a.hi < b.lo, "<=": a.hi <= b.lo, "==": same, "!=": apart}[relation]
