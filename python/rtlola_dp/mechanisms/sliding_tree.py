"""Sliding windows from a tree of noisy buckets. With one level, that is noise on each bucket.

Precondition: every window is a whole number of buckets, and ends on a bucket's edge.

Argument: a node of level `l` is the sum of `arity^l` buckets, plus noise that is drawn when its last bucket closes. The
nodes of one level do not overlap, so each level has sensitivity Δ and, at scale `levels * Δ / ε`, costs `ε / levels`.
A release adds up the largest nodes that lie inside its window, so any number of windows can share the nodes for free.
An event at exactly time 0 is in no bucket `(t - length, t]`, yet the first windows cover it: it has a node of its own.

To add up a cover, each node stores its noise less that of its children. The sum of these differences, over all nodes
inside the window, leaves just the topmost ones. Each level's sum is a running total less its own earlier value.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from rtlola_dp.language import build
from rtlola_dp.language.build import op
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.mechanisms.noise import Noise, Samples, divides, places

_LONGEST_OFFSET = 2**15 - 1


@dataclass(frozen=True)
class SlidingTree:
    arity: int
    levels: int
    time_zero: bool

    @property
    def name(self) -> str:
        return "buckets" if self.levels == 1 else "tree"

    @property
    def detail(self) -> str:
        return "noise on each bucket" if self.levels == 1 else f"{self.arity}-ary tree of {self.levels} levels"

    @property
    def nodes(self) -> int:
        return self.levels

    @property
    def sites(self) -> int:
        return self.levels + self.time_zero

    @property
    def multiples(self) -> tuple[int, int]:
        return self.levels, self.levels

    def variance(self, length: int) -> float:
        """On average `(length + 1) / size - 1` nodes of a size fit, and each saves all its children but one."""
        sizes = (self.arity**level for level in range(1, self.levels))
        cover = length - (self.arity - 1) * sum((length + 1) / size - 1 for size in sizes if size <= length)
        return 2 * self.levels**2 * cover

    def samples(self, length: int) -> list[Samples]:
        """A node counts while it is in the window and its parent is not: before that closes, and after it leaves."""
        kinds = []
        for level in range(self.levels):
            size = self.arity**level
            inside, top = max(length - size + 1, 0), level == self.levels - 1
            for place, weight in [(0.0, float(self.arity))] if top else places(self.arity):
                around = (0, (self.arity - 1 - place) * size), (inside - place * size, place * size)
                stays = ((0, inside),) if top or size * self.arity > length else around
                kinds.append(Samples(2 * self.levels**2 * weight / (size * self.arity), stays))
        return kinds

    def emit(self, noise: Noise, lengths: Sequence[int]) -> list[Expr]:
        step = noise.steps() if self.levels > 1 or self.time_zero else None
        own = noise.total("nodes_0", noise.draw(self.levels))
        differences = [own]
        for level in range(1, self.levels):
            assert step is not None
            closes = divides(self.arity**level, step)
            children = _since(noise, own, self.arity**level)
            sample = noise.draw(self.levels, f"_level_{level}")
            differences.append(noise.total(f"changes_{level}", build.choose(closes, op("-", sample, children), 0)))
            if level + 1 < self.levels:
                own = noise.total(f"nodes_{level}", build.choose(closes, sample, 0))
        start = None
        if self.time_zero:
            first = noise.declare("time_zero")
            start = noise.builder.define(first, noise.clock, build.earlier(first, noise.draw(1, "_time_zero")))
        releases = []
        for length in lengths:
            spans = [(total, length - self.arity**level + 1) for level, total in enumerate(differences)]
            terms = [_since(noise, total, span) for total, span in spans if span > 0]
            if start is not None and step is not None:
                terms.append(build.choose(op("<", step, length), build.loose(start), 0))
            releases.append(build.loose(noise.add("noise", build.balanced("+", terms))) if len(terms) > 1 else terms[0])
        return releases


def _since(noise: Noise, total: Access, ticks: int) -> Expr:
    """What `total` has gained in its last `ticks` ticks. A long look back takes several hops."""
    before = total
    while ticks > _LONGEST_OFFSET:
        before, ticks = noise.add("before", build.earlier(before, by=_LONGEST_OFFSET)), ticks - _LONGEST_OFFSET
    return build.loose(noise.add("recent", op("-", total, build.earlier(before, by=ticks))))


def binary(length: int, time_zero: bool) -> SlidingTree:
    """The paper's tree: binary, up to the largest node that fits in the window."""
    return SlidingTree(2, length.bit_length(), time_zero)


@cache
def best(lengths: tuple[int, ...], time_zero: bool) -> SlidingTree:
    return min(_shapes(max(lengths), time_zero), key=lambda tree: sum(map(tree.variance, lengths)))


def _shapes(length: int, time_zero: bool) -> Iterator[SlidingTree]:
    yield SlidingTree(2, 1, time_zero)
    for levels in range(2, max(2, int(math.log(length, 4))) + 1):
        even = round(length ** (1 / levels))
        yield from (SlidingTree(arity, levels, time_zero) for arity in range(max(2, even // 2), 2 * even + 1))
