"""A monitor as one graph of terms, in which names and the cut into streams no longer matter.

A term is a function of the cycle and of the instance. The interpreter evaluates a stream after all that it reads
without an offset, so a read of a stream that surely has a value in this cycle is that stream's own term. Equal terms
are one object.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Param
from rtlola_dp.language.spec import KEY_INPUTS, Close, Input, Spawn, Spec, Stream
from rtlola_dp.language.types import BOOL, Events, Pacing, Periodic, Type, implies
from rtlola_dp.mechanisms.keys import inputs_beside_key, keyed_alone

#: What looks at a stream's store. `unsure` is a synchronous read that is not seen to be in step with its target.
READS = ("get", "hold", "offset", "window", "instances", "unsure")
_MACHINE = ("Int", "UInt", "Float")


class Unproved(Exception):
    """The step that fails, and the stream in which it does. There is a `fix` where the source can be at fault."""

    def __init__(self, reason: str, stream: str = "", fix: str = "") -> None:
        self.reason, self.stream, self.fix = reason, stream, fix


@dataclass(frozen=True, eq=False, slots=True)
class Term:
    """`op` is an operator of the IR, one of `READS`, or one of these:

    const, input, param, lambda, hole    a leaf; a template has holes
    absent                               no value
    keyed, active                        whether the key has come; whether the event has the inputs in `data`
    has, sure                            whether a read has a value; a term that is known to have one here

    `kind` is the type without its width. An `optional` term may be absent, a `holey` one is a tuple with a member that
    may be, and a `personal` one depends on the instance.
    """

    op: str
    kind: str
    args: tuple[Term, ...]
    data: Any
    optional: bool
    holey: bool
    personal: bool
    height: int


class Read(NamedTuple):
    """The `data` of a read. A window belongs to its `owner` if that stream's spawn or close starts or stops it.

    An aggregate that races with a spawn or a close is a term of its own in each `place`: see `Graph._races`.
    """

    stream: str
    how: ir.How
    pacing: Pacing | None = None
    owner: str | None = None
    place: Hashable = None


@dataclass(frozen=True, eq=False)
class Life:
    """Which instances exist. Streams that spawn and close alike have one `Life`."""

    params: tuple[Param, ...]
    spawn: Spawn | None
    close: Close | None


class Clock(NamedTuple):
    pacing: Pacing
    life: Life | None = None

    @property
    def closes(self) -> bool:
        return bool(self.life and self.life.close)

    @property
    def local(self) -> bool:
        return isinstance(self.pacing, Periodic) and self.pacing.local

    @property
    def arity(self) -> int:
        return len(self.life.params) if self.life else 0


class _Place(NamedTuple):
    """Where an expression stands. The `known` conditions hold there. No filter of an aggregate counts as `ordered`.

    `home` has the ticks of all the stream's clauses, where `clock` is that of just one.
    """

    stream: str
    clock: Clock
    params: dict[str, Term]
    known: frozenset[Term] = frozenset()
    ordered: bool = True
    home: Clock | None = None


class Graph:
    """With `holes`, a stored tuple may have absent members. `roots` has the clocks on which a term is a stream."""

    def __init__(self, spec: Spec, holes: bool = False) -> None:
        self.streams: dict[str, Stream] = dict(spec.streams)
        self.holes = holes
        self.terms: dict[Hashable, Term] = {}
        self.roots: dict[Term, set[Clock]] = defaultdict(set)
        self.written: dict[Term, dict[Clock, str]] = defaultdict(dict)
        self._now: dict[str, Term | None] = {}
        self._clocks: dict[str, Clock] = {}
        self._lives: dict[Hashable, Life] = {}
        self._lifecycles: dict[Life, tuple[Term, tuple[Term, ...], Term]] = {}
        self._presence: dict[Term, Term] = {}
        self._keyed_as: str | None = None
        self.serial = count()
        self.speed = _speed(spec)
        self.recursive = {s.name for s in spec.outputs if any(read.stream == s.name for read in s.reads)}
        self.true, self.false = self.const("Bool", True), self.const("Bool", False)
        self.keyed = self.make("keyed", "Bool")

    def make(self, op: str, kind: str, *args: Term, data: Any = None) -> Term:
        key = op, kind, args, repr(data) if op == "const" else data  # A monitor can tell 1.0 from 1.00.
        data = Fraction(data) if isinstance(data, Decimal) else data
        if (term := self.terms.get(key)) is None:
            holey = any(arg.holey or (arg.optional and op == "tuple") for arg in args)
            holey = kind == "Tuple" and (holey or (self.holes and op in (*READS, "param", "lambda")))
            personal = op == "param" or any(arg.personal for arg in args) or (op == "window" and bool(data.owner))
            height = 1 + max([arg.height for arg in args], default=0)
            term = self.terms[key] = Term(op, kind, args, data, self._optional(op, args, data), holey, personal, height)
        return term

    def _optional(self, op: str, args: tuple[Term, ...], data: Any) -> bool:
        if op in ("window", "instances"):
            total = data.how.using in ("count", "sum", "exists", "forall", "integral")
            return not total or (op == "window" and data.how.exactly)
        if op in ("if", "default"):
            return any(arg.optional for arg in args[1:])
        if op == "field":
            return args[0].optional or args[0].holey
        return op in (*READS, "absent", "at") or (op in ("param", "lambda") and self.holes)

    def const(self, kind: str, value: object) -> Term:
        return self.make("const", kind, data=value)

    def clock(self, name: str) -> Clock:
        if name not in self._clocks:
            stream, life = self.streams[name], None
            if not isinstance(stream, Input) and [param.ty.kind for param in stream.params] == ["Tuple"]:
                raise Unproved("the interpreter spreads its one parameter, a tuple, over several", name)
            if not isinstance(stream, Input) and (stream.spawn or stream.close):
                life = Life(stream.params, stream.spawn, stream.close)
                life = self._lives.setdefault(_life_key(stream, life), life)
            self._clocks[name] = Clock(stream.pacing, life)
        return self._clocks[name]

    def lifecycle(self, life: Life) -> tuple[Term, tuple[Term, ...], Term]:
        """The condition to spawn, the parameters that are spawned, and the condition to close."""
        if life not in self._lifecycles:
            born, keys, ends = self.true, [], self.false
            name = next(name for name, clock in self._clocks.items() if clock.life is life)
            if life.spawn:
                born, place = self._filter(life.spawn.when, _Place(name, Clock(life.spawn.pacing), {}))
                keys = [self._term(life.spawn.value, place)] if life.spawn.value else []
            if len(life.params) > 1:
                fields = [self.make("field", p.ty.kind, keys[0], data=i) for i, p in enumerate(life.params)]
                keys = list(keys[0].args) if keys[0].op == "tuple" else fields
            if life.close:
                ends = self.term(life.close.when, Clock(life.close.pacing, life), name)
            self._lifecycles[life] = born, tuple(keys), ends
        return self._lifecycles[life]

    def spawn_alike(self, one: Life | None, other: Life | None) -> bool:
        if not (one and one.spawn and other and other.spawn and one.spawn.pacing == other.spawn.pacing):
            return False
        return self.lifecycle(one)[:2] == self.lifecycle(other)[:2]

    def covers(self, target: Clock, reader: Clock) -> bool:
        """Whether the same instance of `target` exists and ticks whenever `reader` ticks."""
        if not ticks_with(reader.pacing, target.pacing):
            return False
        if target.local:
            return target.life is reader.life
        if target.life is None or target.life is reader.life:
            return True
        own, other = target.life.spawn, reader.life and reader.life.spawn
        return bool(
            own
            and other
            and not target.closes
            and all(map(is_plain_key, target.life.params))  # Each life keeps the 0.0 or -0.0 that spawned it.
            and own.value in (None, other.value)
            and implies(other.pacing, own.pacing)
            and not _has_aggregate(own.when, own.value)
            and set(ir.conjuncts(own.when)) <= set(ir.conjuncts(other.when))
        )

    def now(self, name: str) -> Term:
        """What an instance of the stream computes when it ticks: the first clause that gives a value."""
        if name not in self._now:
            self._now[name] = None
            stream, clock = self.streams[name], self.clock(name)
            kind = stream.ty.kind
            term = self.make("input", kind, data=name) if isinstance(stream, Input) else self.make("absent", kind)
            for clause in () if isinstance(stream, Input) else reversed(stream.clauses):
                assert not isinstance(stream, Input)
                place = _Place(name, Clock(clause.pacing, clock.life), self._params(stream.params), home=clock)
                when, inside = self._filter(clause.when, place)
                value = self._term(clause.value, inside)
                if clause.pacing != clock.pacing:
                    active = self.make("active", "Bool", data=clause.pacing)
                    when = active if when is self.true else self.make("&&", "Bool", active, when)
                if value.optional and term.op != "absent":
                    term = self._op("default", kind, self._op("if", kind, when, value, self.make("absent", kind)), term)
                else:
                    term = self._op("if", kind, when, value, term)
            self._now[name] = term
            self.roots[term].add(clock)
        if (found := self._now[name]) is None:
            raise Unproved("it reads its own value of the same tick", name)
        return found

    def term(self, expr: Expr, clock: Clock, stream: str = "") -> Term:
        return self._term(expr, _Place(stream, clock, self._params(clock.life.params if clock.life else ())))

    def has(self, term: Term) -> Term:
        """The condition under which `term` has a value."""
        if not term.optional or term.op == "absent":
            return self.const("Bool", not term.optional)
        if term not in self._presence:
            found = self.make("has", "Bool", term)
            if term.op == "if":
                test, then, otherwise = term.args[0], self.has(term.args[1]), self.has(term.args[2])
                found = self.make("if", "Bool", test, then, otherwise)
                if otherwise is self.false:
                    found = test if then is self.true else self.make("&&", "Bool", test, then)
            elif term.op == "default":
                found = self.make("||", "Bool", self.has(term.args[0]), self.has(term.args[1]))
            self._presence[term] = found
        return self._presence[term]

    def follows(self, condition: Term, known: frozenset[Term], pacing: Pacing) -> bool:
        """Whether `condition` holds at a tick of `pacing` at which the `known` conditions do."""
        if condition is self.true or condition in known:
            return True
        if condition.op == "if":  # One of the branches is taken.
            test, then, otherwise = condition.args
            sure = self.follows(test, known, pacing) or self.follows(otherwise, known, pacing)
            return sure and self.follows(then, known, pacing)
        if condition.op in ("&&", "||"):
            return (all if condition.op == "&&" else any)(self.follows(arg, known, pacing) for arg in condition.args)
        return condition.op == "active" and ticks_with(pacing, condition.data)

    def _params(self, params: tuple[Param, ...]) -> dict[str, Term]:
        return {param.name: self.make("param", param.ty.kind, data=index) for index, param in enumerate(params)}

    def _filter(self, when: Expr | None, place: _Place) -> tuple[Term, _Place]:
        """A condition, and the place behind it. `&&` is lazy, so its right side may rely on its left."""
        if isinstance(when, Op) and when.op == "&&":
            left, place = self._filter(when.args[0], place)
            right, place = self._filter(when.args[1], place)
            return self._op("&&", "Bool", left, right), place
        term = self.true if when is None else self._term(when, place)
        return term, place._replace(known=place.known.union(conjuncts(term)))

    def _term(self, expr: Expr, place: _Place) -> Term:
        kind = expr.ty.kind
        if isinstance(expr, Const):
            return self.const(kind, expr.value)
        if isinstance(expr, Param):
            hole = self.keyed if expr.name == "?keyed" else self.make("hole", kind, data=expr.name)
            if (found := place.params.get(expr.name, hole)).kind != kind:
                raise Unproved("one of its parameters has another type than the frontend says", place.stream)
            return found
        if isinstance(expr, Access):
            return self._read(expr, place)
        if expr.op == "clamp":
            raise Unproved("`clamp` is not released RTLola", place.stream)
        args = [self._term(arg, place) for arg in expr.args]
        if expr.op == "field":
            return self.make("field", kind, args[0], data=args[1].data)
        if expr.op == "laplace":
            if expr is not getattr(self.streams.get(place.stream), "formula", None):
                raise Unproved("a `laplace` call must be a stream of its own", place.stream)
            return self.make("laplace", kind, *args, data=place.stream)
        if expr.op in ("min", "max") and any(map(_may_not_compile, ir.walk(expr.args[1]))):
            return self.make(f"{expr.op} of what is compiled at each call", kind, *args)
        term = self._op(expr.op, kind, *args)
        if expr.op == "+" and kind == "Int":
            self.written[term].setdefault(place.home or place.clock, place.stream)
        return term

    def _op(self, op: str, kind: str, *args: Term) -> Term:
        """Undoes what is only a way to spell something. No rule drops a term that is evaluated and could crash."""
        first = args[0] if args else self.true
        if op == "if" and first is self.true:
            return args[1]
        if op == "default" and not first.optional:
            return first
        if op == "cast" and kind == first.kind != "Float":
            return first
        if op in ("min", "max") and first is args[1] and kind == first.kind in _MACHINE and not first.optional:
            return first
        if op == "bitnot" and first.op == "const" and kind == "UInt":
            return self.const(kind, 2**64 - 1 - first.data)
        if op == "default" and first.op == "hold" and args[1] is self.false and self._is_keyed(first.data.stream):
            self._keyed_as = self._keyed_as or first.data.stream
            if self.now(first.data.stream) is self.now(self._keyed_as):  # Two ways to ask can give two answers.
                return self.keyed
        if op == "==" and _tests_key(*args):
            return self.has(first.args[0])
        if op == "at" and first.op == "input" and args[1].op == "if" and args[1].args[2] is self.const("UInt", 2**62):
            test, index, _ = args[1].args  # No input has that many bytes.
            return self.make("if", kind, test, self.make(op, kind, first, index), self.make("absent", kind))
        return (self._truncation(*args) if op == "if" and kind == "Int" else None) or self.make(op, kind, *args)

    def takes_key_with(self, name: str) -> bool:
        """Whether the key counts if it comes on an event with the input `name`."""
        waits = inputs_beside_key(self.streams[self._keyed_as], self.streams.values()) if self._keyed_as else None
        return waits is not None and self.streams[name] not in waits

    def _is_keyed(self, name: str) -> bool:
        if self.clock(name) != Clock(Events.any_of(*KEY_INPUTS)):
            return False
        halves = [self.has(self.make("hold", "UInt", data=Read(half, ir.Hold()))) for half in KEY_INPUTS]
        if self.now(name) is self.make("&&", "Bool", *halves):
            return True
        others = inputs_beside_key(self.streams[name], self.streams.values())
        alone = others and self.term(keyed_alone(Access(BOOL, name), others), self.clock(name), name)
        return self.now(name) is alone

    def _truncation(self, test: Term, negative: Term, whole: Term) -> Term | None:
        """The portable form reads an integer off a float bit by bit, with or without the bit for a half."""
        if whole.op != "+" or test.op != "<" or negative.args != (self.const("Int", 0), whole) or negative.op != "-":
            return None

        def number(value: float) -> Term:
            return self.const("Float", float(value))

        def bit(place: int) -> Term:
            rest = self.make("%", "Float", size, number(2.0 ** (place + 1)))
            worth = self.const("Int", 2 ** max(place, 0))
            return self.make("if", "Int", self.make(">=", "Bool", rest, number(2.0**place)), worth, negative.args[0])

        value, bits = test.args[0], list(_operands(whole, "+"))
        if test.args[1] is not number(0) or len(bits) not in (63, 64):
            return None
        size = self.make("min", "Float", self.make("abs", "Float", value), number(2**63 - 1024))
        if bits != [bit(place) for place in range(63 - len(bits), 63)]:
            return None
        value = self.make("round", "Float", value, self.const("UInt", 0)) if len(bits) == 64 else value
        return self.make("cast", "Int", value, data="bit by bit")

    def _read(self, read: Access, place: _Place) -> Term:
        name, how, kind, reader = read.stream, read.how, read.ty.kind, place.clock
        if (isinstance(how, ir.Hold) and how.limit) or (isinstance(how, ir.Window) and how.length is None):
            raise Unproved("this access is not released RTLola", place.stream)
        if isinstance(how, ir.Instances):  # The loader refuses nested filters, which would share these terms.
            chosen = {p.name: self.make("lambda", p.ty.kind, data=index) for index, p in enumerate(how.params)}
            place = place._replace(params=place.params | chosen, ordered=False)
        args = [self._term(arg, place) for arg in read.args]
        target, stored = self.clock(name), self.streams[name].ty.kind
        in_step = self.is_own(args) and self.covers(target, reader)
        closing = place.stream and reader.life and not place.home  # An earlier `close` can have emptied a window.
        own = (place.stream, reader, place.home) if closing or self._races(read, reader.pacing) else None
        if isinstance(how, ir.Instances):
            return self.make("instances", kind, *args, data=Read(name, how, place=own))
        if isinstance(how, ir.Window):
            closes = self._clocks.get(place.stream, reader).closes  # That also stops the windows of its `spawn`.
            owner = place.stream if reader.local or closes else None
            return self.make("window", kind, *args, data=Read(name, how, reader.pacing, owner, own))
        if not (place.ordered or isinstance(self.streams[name], Input)):
            return self.make("unsure", kind, *args, data=Read(name, how))
        if isinstance(how, ir.Offset):
            return self.make("offset" if in_step else "unsure", kind, *args, data=Read(name, how))
        if isinstance(how, ir.Get | ir.Fresh):
            value = self.now(name) if in_step else self.make("get", stored, *args, data=Read(name, ir.Get()))
            return self.has(value) if isinstance(how, ir.Fresh) else value
        if in_step and self.follows(self.has(value := self.now(name)), place.known, reader.pacing):
            return self.make("sure", kind, value) if value.optional else value
        # A synchronous read gives the latest value, and panics only if the instance is missing.
        op = "hold" if how == ir.Hold() or in_step or not args else "unsure"
        return self.make(op, kind, *args, data=Read(name, ir.Hold()))

    def _races(self, read: Access, pacing: Pacing) -> bool:
        """The frontend orders no periodic reader after an event stream, or the reverse, even one that spawns in its
        cycle.

        So one reader can see an aggregate before that spawn, and the next one after it.
        """
        target = self.streams[read.stream]
        if isinstance(target, Input) or not target.spawn or not ir.is_aggregate(read):
            return False
        return type(pacing) is type(target.spawn.pacing) is not type(target.pacing)

    @staticmethod
    def is_own(args: tuple[Term, ...] | list[Term]) -> bool:
        return all(arg.op == "param" and arg.data == index for index, arg in enumerate(args))


def period(pacing: Pacing) -> Fraction | None:
    """The time between ticks, if the interpreter keeps it exactly."""
    return pacing.period if isinstance(pacing, Periodic) and (pacing.period * 10**9).denominator == 1 else None


def ticks_with(slow: Pacing, fast: Pacing) -> bool:
    """Whether each tick of `slow` is one of `fast`. Each local period is cut to nanoseconds, and so can drift."""
    drifts = isinstance(fast, Periodic) and fast.local and fast != slow and not period(fast)
    return implies(slow, fast) and not drifts


def is_plain_key(param: Param) -> bool:
    """Whether equal values look alike. An instance with a float key keeps the 0.0 or -0.0 that spawned it."""
    return param.ty.kind in ("Int", "UInt", "String", "Bool", "Bytes")


def conjuncts(condition: Term) -> list[Term]:
    return list(_operands(condition, "&&"))


def _operands(term: Term, op: str) -> Iterator[Term]:
    stack = [term]
    while stack:
        if (term := stack.pop()).op == op:
            stack += reversed(term.args)
        else:
            yield term


def _tests_key(left: Term, right: Term) -> bool:
    """`k.hold(or: 0) == k.hold(or: 1)` shows only whether that half of the key has come."""
    if not (left.op == right.op == "default" and left.args[0] is right.args[0] and left.args[0].op == "hold"):
        return False
    one, other = left.args[1], right.args[1]
    return left.args[0].data.stream in KEY_INPUTS and one.op == other.op == "const" and one.data != other.data


def _may_not_compile(expr: Expr) -> bool:
    """The interpreter panics on these when it compiles them, which it does at the start for all other code."""
    if not isinstance(expr, Op):
        return False
    kinds = {expr.ty.kind, *(arg.ty.kind for arg in expr.args)}
    lacking = expr.op == "cast" and kinds in ({"Float"}, {"Fixed", "UFixed"})
    return lacking or expr.op in ("matches", "format") or (expr.op == "round" and not isinstance(expr.args[1], Const))


def _has_aggregate(*parts: Expr | None) -> bool:
    return any(ir.is_aggregate(read) for part in parts if part for read in ir.accesses(part))


def _speed(spec: Spec) -> Fraction:
    """No pause is shorter than this part of its due. Each is cut to nanoseconds, so all clocks can run fast."""
    parts = (part for stream in spec.outputs for part in (stream, stream.spawn, stream.close) if part)
    clocks = {part.pacing for part in parts if isinstance(part.pacing, Periodic)}
    if all(map(period, clocks)):
        return Fraction(1)
    periods = [clock.period for clock in clocks]
    step = Fraction(math.gcd(*(p.numerator for p in periods)), math.lcm(*(p.denominator for p in periods)))
    return max(1 - 1 / (step * 10**9), Fraction(1, 2**64))


def _life_key(stream: Stream, life: Life) -> Hashable:
    """An aggregate can differ by its reader, and the interpreter skips some periodic closes of event streams."""
    types: list[Type] = [param.ty for param in life.params]
    spawn = life.spawn and (life.spawn.pacing, life.spawn.when, life.spawn.value)
    if _has_aggregate(
        life.close.when if life.close else None, *((life.spawn.when, life.spawn.value) if life.spawn else ())
    ):
        return stream.name
    if life.close is None:
        return tuple(types), spawn
    numbered: dict[Param, Expr] = {param: Param(param.ty, str(index)) for index, param in enumerate(life.params)}
    pacing = stream.pacing if isinstance(life.close.pacing, Periodic) else None
    return (
        tuple(types),
        spawn,
        life.close.pacing,
        ir.substitute(life.close.when, numbered),
        pacing,
        life.close.skipped,
    )
