"""Recognises a release: an exact integer plus the noise of a mechanism whose precondition holds.

Each mechanism's file has the argument that its releases are a function of noisy nodes. Here each sample is booked for
the nodes that it hides, so that none can serve twice.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.checker import reads
from rtlola_dp.checker.bounds import Bound
from rtlola_dp.checker.differences import Differences
from rtlola_dp.checker.listed import exists_from_start
from rtlola_dp.checker.matching import KEYED, Template, built, cone, part
from rtlola_dp.checker.presence import on_events
from rtlola_dp.checker.samples import Sample, Samples
from rtlola_dp.checker.spans import ZERO
from rtlola_dp.checker.terms import Clock, Term, Unproved, period
from rtlola_dp.language import build
from rtlola_dp.language.expressions import Expr, Offset, Param
from rtlola_dp.language.types import FLOAT, INT, Periodic
from rtlola_dp.mechanisms.balanced_tree import BalancedTree
from rtlola_dp.mechanisms.growing_tree import GrowingTree, PaperTree
from rtlola_dp.mechanisms.laplace import Laplace
from rtlola_dp.mechanisms.noise import Mechanism, Noise
from rtlola_dp.mechanisms.sampler import Calibration
from rtlola_dp.mechanisms.sliding_tree import SlidingTree

_MOST_LEVELS = 64


class Node(NamedTuple):
    """A noisy sum that a leaf is in. Its scale is in steps."""

    scale: Fraction
    words: int


class Summed(NamedTuple):
    """Each leaf is a sum of values that `term` has had on `clock`."""

    term: Term
    clock: Clock


@dataclass
class Account:
    """One mechanism, for each instance of `clock`. A leaf is in the nodes of just one of the `paths`."""

    stream: str
    mechanism: str
    exact: Term
    leaves: Bound
    summed: Summed | None
    clock: Clock
    paths: dict[Hashable, dict[Hashable, Node]] = field(default_factory=dict)


@dataclass
class _Pattern(Noise):
    """A mechanism's streams, with a hole for each sample and for each of its scales."""

    draws: dict[str, tuple[Param, Expr, list[Param]]] = field(default_factory=dict)

    def draw_varying(
        self, cases: Sequence[tuple[Expr, Fraction | int]], otherwise: Fraction | int, suffix: str = ""
    ) -> Expr:
        scales = [Param(FLOAT, self.builder.name("")) for _ in range(len(cases) + 1)]
        scale = build.cases(zip((test for test, _ in cases), scales, strict=False), scales[-1])
        self.draws[suffix] = Param(INT, self.builder.name("")), scale, scales
        return self.draws[suffix][0]


class Releases:
    def __init__(self, whole: Differences) -> None:
        self._whole, self._graph, self._samples = whole, whole.graph, Samples(whole.graph)
        self.accounts: dict[Hashable, Account] = {}
        self.made: dict[Term, Account] = {}
        self._booked: dict[Sample, Hashable] = {}

    def book(self, release: Term, reader: Clock, stream: str) -> bool:
        """Whether `release`, which `stream` computes on the clock `reader`, is one."""
        exact, noise = release.args
        terms = list(cone(self._graph, noise, self._samples.drawn))
        count = sum(self._samples.drawn(term) is not None for term in terms)
        if not 0 < count <= _MOST_LEVELS:
            return False
        past = [term for term in terms if term.op == "offset"]
        clock = self._graph.clock(past[0].data.stream) if past else reader
        for mechanism, length in self._guesses(exact, clock, terms, count) if past else [(Laplace(), 1)]:
            if draws := self._draws(mechanism, length, noise, clock):
                self._check_clocks(mechanism, clock, reader, [sample for sample, _ in draws.values()])
                key, leaves, summed = self._leaves(mechanism, exact, clock)
                account = Account(stream, mechanism.name, exact, leaves, summed, clock)
                self.made[release] = self._enter(mechanism, draws, (key, clock), account)
                return True
        return False

    def _guesses(self, exact: Term, clock: Clock, terms: list[Term], count: int) -> Iterator[tuple[Mechanism, int]]:
        moduli = [part(term, 1).data for term in terms if term.op == "%" and part(term, 1).op == "const"]
        arity = int(min((modulus for modulus in moduli if modulus > 1), default=3))
        if exact.op != "window":
            if count == 1:
                yield GrowingTree(), 1
                yield PaperTree(), 1
            if arity % 2:
                yield BalancedTree(arity, count), 1
        elif (bucket := 1 if exact.data.how.discrete else period(clock.pacing)) and exact.data.how.length % bucket == 0:
            length = int(exact.data.how.length / bucket)
            yield from [(SlidingTree(arity, count - zero, zero), length) for zero in (False, True) if count > zero]

    def _draws(
        self, mechanism: Mechanism, length: int, noise: Term, clock: Clock
    ) -> dict[str, tuple[Sample, list[Node]]] | None:
        """If `noise` is the mechanism's, the sample in each of its places, with a node for each scale."""
        template = Template(self._graph)
        pattern = _Pattern(template, "", built(clock), Calibration(Fraction(1), Fraction(1), 1, 0), KEYED, "")
        (expr,) = mechanism.emit(pattern, [length])
        if not template.matches(template.term(expr, clock), noise):
            return None
        found = {}
        for place, (hole, scale, cases) in pattern.draws.items():
            if hole.name not in template.holes:  # The level is too high for this window.
                return None
            sample = self._samples.drawn(template.holes[hole.name])
            if sample is None or not template.matches(template.term(scale, clock), sample.scale):
                return None
            scales = [template.holes[case.name] for case in cases]
            if not all(term.op == "const" and 0 < term.data < 1e200 for term in scales):
                return None
            found[place] = sample, [Node(Fraction(term.data) / sample.step, sample.words) for term in scales]
        return found

    def _check_clocks(self, mechanism: Mechanism, clock: Clock, reader: Clock, samples: list[Sample]) -> None:
        """Noise that does not remember its past is the same whenever an instance was spawned: see `thresholds.py`."""
        ageless = isinstance(mechanism, Laplace) and isinstance(clock.pacing, Periodic)
        ageless = ageless and not (clock.local or clock.closes)
        hidden = self._whole.unit.hides_events and on_events(clock.pacing)
        if (clock.life in self._whole.private and not ageless) or clock.life in self._whole.random or hidden:
            raise Unproved("whether its noise is drawn depends on a private value")
        if clock.life and clock.life.close and isinstance(clock.life.close.pacing, Periodic):
            raise Unproved("its noise has a periodic `close`, which can let a nonce come twice")
        sources = [source for sample in samples for source in sample.clocks]
        lives = [clock.life] if clock.arity else [clock.life, None]  # With no parameters, a tick has one instance.
        fresh = all(source.life in lives and self._graph.covers(source, clock) for source in sources)
        if not (fresh and clock.life is reader.life and self._graph.covers(clock, reader)):
            raise Unproved("its noise is not drawn afresh for each tick and instance")

    def _leaves(self, mechanism: Mechanism, exact: Term, clock: Clock) -> tuple[Hashable, Bound, Summed | None]:
        """A name for what the mechanism adds up, and its bound."""
        if isinstance(mechanism, Laplace):
            return exact, self._whole.on(clock).bound(exact), self._summed(exact)
        read = exact if exact.op == "window" else part(exact, 0) if exact.op == "default" else part(exact, 0, 0)
        if read.op not in ("window", "hold", "offset") or not all(arg.op in ("const", "param") for arg in read.args):
            raise Unproved("its tree is not over a window or a running total of one instance")
        target = self._graph.clock(read.data.stream)
        if clock.closes or target.closes:
            raise Unproved("a `close` would make its tree release the same values again")
        if isinstance(mechanism, SlidingTree):
            self._check_buckets(mechanism, exact, clock, target)
            key: Hashable = read.data.stream, read.args, read.data.owner, exact.data.how.discrete
            leaves, summed = reads.history(self._whole, read.data.stream, fill=ZERO), self._summed(exact)
        else:
            total, zero = self._graph.now(read.data.stream), self._graph.const("Int", 0)
            before = part(total, 0, 0)
            adds = (total.op, part(total, 0).op, before.op) == ("+", "default", "offset") and part(total, 0, 1) is zero
            own = adds and before.data[:2] == (read.data.stream, Offset(1)) and self._graph.is_own(before.args)
            if not own or not (exact is total or (read.op == "hold" and exact.args == (read, zero))):
                raise Unproved("its tree is not over a running total")
            key, summed = (total, read.args), Summed(total.args[1], target)
            leaves = reads.past(self._whole, reads.living(self._whole, *summed, fill=ZERO), *summed, ZERO)
        return key, reads.picked(self._whole.on(clock), leaves, read), summed

    def _summed(self, exact: Term) -> Summed | None:
        plain = exact.op == "window" and exact.data.how.using == "sum" and not exact.data.how.discrete
        if not plain or not all(arg.op in ("const", "param") for arg in exact.args):
            return None
        return Summed(self._graph.now(exact.data.stream), self._graph.clock(exact.data.stream))

    def _check_buckets(self, tree: SlidingTree, window: Term, clock: Clock, target: Clock) -> None:
        """The window must hold just what has come in its last buckets, and nothing from before the first."""
        how, own = window.data.how, self._graph.is_own(window.args)
        if how.discrete:
            aligned = own and clock == target and not self._graph.now(window.data.stream).optional
        else:
            same_start = clock.life is None or clock.local or (own and target.life is clock.life)
            same_start = same_start or exists_from_start(self._graph, clock)
            at_start = clock.local or not isinstance(target.pacing, Periodic)
            same_start = same_start and self._graph.speed == 1
            aligned = same_start and (tree.time_zero or not at_start or how.length == period(clock.pacing))
        if how.using != "sum" or how.exactly or not aligned:
            raise Unproved("its window is not a whole number of the buckets that get noise")

    def _enter(
        self, mechanism: Mechanism, draws: dict[str, tuple[Sample, list[Node]]], leaves: Hashable, new: Account
    ) -> Account:
        """Windows of several lengths can share the levels of a sliding tree. Other releases share all or nothing."""
        sliding, first = isinstance(mechanism, SlidingTree), draws[""]
        key: Hashable = leaves, first[0], None if sliding else repr(mechanism)
        paths = self.accounts.setdefault(key, new).paths
        for place, (sample, nodes) in draws.items():
            size = mechanism.arity if isinstance(mechanism, SlidingTree) and "level" in place else None
            if self._booked.setdefault(sample, (key, place, size)) != (key, place, size):
                raise Unproved("its noise also hides another value, so their difference is exact")
            if sliding or isinstance(mechanism, Laplace):
                paths.setdefault(place == "_time_zero", {})[sample] = nodes[0]
        if isinstance(mechanism, GrowingTree):  # Epoch `e` has `e` levels.
            paths |= {epoch: dict.fromkeys(range(epoch), node) for epoch, node in enumerate(first[1], 1)}
        elif isinstance(mechanism, PaperTree):
            paths[None] = dict(enumerate(first[1]))
        elif isinstance(mechanism, BalancedTree):  # The first sample serves each level for a while.
            drawn = [nodes[0] for _, nodes in draws.values()]
            if len(set(drawn)) > 1:
                raise Unproved("the levels of its tree have different scales")
            paths[frozenset(sample for sample, _ in draws.values())] = dict(enumerate(drawn))
            if len(paths) > 1:
                raise Unproved("its noise also hides another value, so their difference is exact")
        return self.accounts[key]
