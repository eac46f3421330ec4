"""Tells whether a term of the file is a template's, whatever its streams are called.

A template's parameters are guessed from the file, and a wrong guess only fails to match. The template's streams then
join the graph, and both sides are compared term by term, through all that they read.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from rtlola_dp.checker.terms import READS, Clock, Graph, Life, Term
from rtlola_dp.language import build
from rtlola_dp.language.additions import MAX_HOLD
from rtlola_dp.language.build import Builder, op
from rtlola_dp.language.expressions import Access, Const, Expr, Param
from rtlola_dp.language.spec import Input, Output
from rtlola_dp.language.types import BOOL, UINT, Type

KEYED = Param(BOOL, "?keyed")


class Template(Builder):
    """Collects a template's streams, and then matches it. After a failed match it is of no more use."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(())
        self.graph = graph
        self.holes: dict[str, Term] = {}
        self._pairs: dict[object, object] = {}

    def name(self, wanted: str) -> str:
        return f"?{next(self.graph.serial)}"

    def hole(self, ty: Type) -> Param:
        return Param(ty, self.name(""))

    def term(self, expr: Expr, clock: Clock) -> Term:
        self.graph.streams |= {stream.name: stream for stream in self.streams}
        self.streams.clear()
        return self.graph.term(expr, clock)

    def matches(self, pattern: Term, term: Term) -> bool:
        graph = self.graph
        queue: list[tuple[object, object]] = [(pattern, term)]
        for pair in queue:
            own, other = map(_unpacked, pair)
            if own in self._pairs or own == other:
                if self._pairs.get(own, own) != other:
                    return False
                continue
            self._pairs[own] = other
            if isinstance(own, Term) and isinstance(other, Term):
                if own.op == "hole" and own.kind == other.kind:
                    self.holes[own.data] = other
                    continue
                if _label(own) != _label(other):
                    return False
                queue += zip(own.args, other.args, strict=True)
                queue += [(own.data.stream, other.data.stream)] if own.op in READS else []
            elif isinstance(own, str) and isinstance(other, str) and isinstance(graph.streams[own], Output):
                clocks = graph.clock(own), graph.clock(other)
                if clocks[0].pacing != clocks[1].pacing:
                    return False
                queue += [(graph.now(own), graph.now(other)), (clocks[0].life, clocks[1].life)]
            elif isinstance(own, Life) and isinstance(other, Life) and _outline(own) == _outline(other):
                (born, keys, ends), theirs = graph.lifecycle(own), graph.lifecycle(other)
                queue += [(born, theirs[0]), *zip(keys, theirs[1], strict=True), (ends, theirs[2])]
            else:
                return False
        return True


def _unpacked(node: object) -> object:
    """A member of a tuple is what was put there."""
    while isinstance(node, Term) and node.op == "field" and node.args[0].op == "tuple":
        node = node.args[0].args[node.data]
    return node


def _label(term: Term) -> object:
    if term.op == "const":  # Python takes 0.0 and -0.0 for equal, and the graph does not.
        return term
    data = None if term.op == "cast" else term.data[1:] if term.op in READS else term.data
    return term.op, term.kind, len(term.args), data


def _outline(life: Life) -> object:
    return len(life.params), life.spawn and life.spawn.pacing, life.close and (life.close.pacing, life.close.skipped)


def built(clock: Clock) -> build.Clock:
    life = clock.life
    return build.Clock(clock.pacing, life.params, life.spawn, life.close) if life else build.Clock(clock.pacing)


def part(term: Term, *path: int) -> Term:
    """The operand that `path` leads to, or the last term on the way. It serves only for guesses."""
    for index in path:
        term = term.args[index] if index < len(term.args) else term
    return term


def cone(graph: Graph, term: Term, stop: Callable[[Term], object] = lambda _: False) -> Iterator[Term]:
    """`term` and all that it reads, nearest first, but nothing below a term at which to `stop`."""
    queue, seen = [term], {term}
    for node in queue:
        yield node
        if not stop(node):
            for arg in (*node.args, *([graph.now(node.data.stream)] if node.op in READS else [])):
                if arg not in seen:
                    seen.add(arg)
                    queue.append(arg)


def bounded_hold_of(graph: Graph, condition: Term, value: Term) -> tuple[int, Clock] | None:
    """The limit and the clock, if `condition` holds for only that many ticks after each value that `value` holds.

    One word has the number of values so far in its high bits, and in its low bits the ticks since that last changed.
    They count up to one past the limit, so for as long as one value is held, at most `limit` ticks pass the test.
    """
    held, limit, state = part(value, 0), part(condition, 1, 1), part(condition, 1, 0, 0, 0, 0, 0, 0)
    if (value.op, held.op, condition.op, limit.op, state.op) != ("default", "hold", "&&", "const", "offset"):
        return None
    if any(term.op not in ("const", "tuple") for term in cone(graph, value.args[1])):  # No rule bounds the default.
        return None
    clock, target = graph.clock(state.data.stream), graph.streams[held.data.stream]
    if limit.kind != "UInt" or not 0 < limit.data <= MAX_HOLD or clock.closes:
        return None
    if not all(arg.op == "const" or (arg.op == "param" and arg.data < clock.arity) for arg in held.args):
        return None
    template, reader, source, bits = Template(graph), built(clock), build.read(target), MAX_HOLD.bit_length() + 1
    args = [
        reader.params[arg.data] if arg.op == "param" else Const(param.ty, arg.data)
        for arg, param in zip(held.args, source.args, strict=True)
    ]
    count = template.declare("", UINT, build.Clock.of(target))
    when = None if isinstance(target, Input) or not target.filtered else build.fresh(source)
    template.define(count, build.Clock.of(target), op("+", build.earlier(count), 1), when=when)
    arrivals, word = build.held(Access(UINT, count.stream, args=tuple(args))), template.declare("", UINT, reader)
    latest, before = op("<<", arrivals, bits), build.earlier(word)
    uses = op("-", before, latest)
    counted = op("+", before, build.choose(op("<=", uses, limit.data), build.number(UINT, 1), 0))
    template.define(word, reader, build.choose(op("<", uses, 2**bits), counted, op("+", latest, 1)))
    valid = op("&&", op(">", arrivals, 0), op("<=", op("-", build.held(word), latest), limit.data))
    complete = when is not None or not graph.now(target.name).optional
    return (limit.data, clock) if complete and template.matches(template.term(valid, clock), condition) else None
