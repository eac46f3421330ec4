"""Running totals for a known horizon, from a tree with negative digits.

The idea is from Andersson, Pagh, Steiner and Torkamani, "Count on Your Elders" (arXiv 2408.07021).

Precondition: step `t` releases the sum of leaves 1 to `t`, steps come at public times, and the arity `k` is odd.

Write `t` in base `k` with digits from `-m` to `m`, where `m = (k - 1) / 2`. The release walks from 0 to `t`: at each
level, it adds or subtracts as many nodes as the digit says. That takes half as many nodes as digits from 0 to `k - 1`.

Argument: the nodes of one level do not overlap, and each has one sample of scale `levels * Δ / ε`, so each level costs
`ε / levels`. A subtracted node covers leaves that are still to come, but its parent covers them too and they cancel, so
only its noise is needed early. The top digit is not limited, so past the horizon only the accuracy declines.

A level's position is `t` rounded to its node size. Its noise is a random walk over positions, pinned to zero at the
centre of each block. The walk is a running total that is drawn `m` positions ahead. A level's first block has nothing
to draw ahead from, and only positive digits; one more source serves whichever level is in that block. Steps count from
the key's arrival, so no node takes its noise from before it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from rtlola_dp.language import build
from rtlola_dp.language.build import op
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.language.types import UINT
from rtlola_dp.mechanisms.noise import Noise, Samples, divides, places, with_lasting

_MAX_ARITY, _MAX_LEVELS = 101, 9


@dataclass(frozen=True)
class BalancedTree:
    arity: int
    nodes: int

    @property
    def name(self) -> str:
        return "balanced-tree"

    @property
    def detail(self) -> str:
        return f"{self.arity}-ary tree of {self.nodes} levels with negative digits"

    @property
    def sites(self) -> int:
        return self.nodes

    @property
    def multiples(self) -> tuple[int, int]:
        return self.nodes, self.nodes

    def variance(self, length: int) -> float:
        arities = [self.arity] * (self.nodes - 1) + [2 * length + 3]
        used = sum(_absolute_digit_sum(length, self.arity**level, arity) for level, arity in enumerate(arities))
        return 2 * self.nodes**2 * used / length

    def samples(self, length: int) -> list[Samples]:
        """A node counts while its level's digit is at least as far from zero, on its own side."""
        kinds = [
            Samples(2 * self.nodes**2 * 2 * weight / (size * self.arity), ((0, (1 + place) * size),))
            for size in (self.arity**level for level in range(self.nodes - 1))
            for place, weight in places(self.arity // 2)
        ]
        return with_lasting(kinds, self.variance(length), length)

    def emit(self, noise: Noise, lengths: Sequence[int]) -> list[Expr]:
        step = build.loose(noise.total("step", build.choose(noise.keyed, build.number(UINT, 1), 0)))
        half, leading, terms = self.arity // 2, noise.draw(self.nodes), []
        for level in range(self.nodes):
            size, top = self.arity**level, level == self.nodes - 1
            moves = op("&&", op(">", step, 0), divides(size, op("+", step, size // 2)))
            first: Expr = build.loose(noise.total(f"first_{level}", build.choose(moves, leading, 0)))
            if not top:
                shifted = build.loose(noise.add(f"shifted_{level}", op("+", step, size // 2)))
                ahead = noise.total(f"ahead_{level}", build.choose(moves, noise.draw(self.nodes, f"_level_{level}"), 0))
                first = build.choose(
                    op("<", shifted, (half + 1) * size), first, self._walk(noise, level, ahead, shifted)
                )
            terms.append(build.loose(noise.add(f"level_{level}", first)))
        return [build.loose(noise.add("noise", build.balanced("+", terms)))] * len(lengths)

    def _walk(self, noise: Noise, level: int, ahead: Access, shifted: Expr) -> Expr:
        """The walk here, less the walk at the block's centre, which is where `ahead` is when the block begins."""
        size, half = self.arity**level, self.arity // 2
        moves = build.loose(noise.add(f"moves_{level}", divides(size, shifted)))
        name = build.prefixed(noise.stream, f"trail_{level}")
        trail = noise.builder.add(name, noise.clock, build.loose(ahead), when=moves)
        here = noise.builder.add(f"{name}_here", noise.clock, build.earlier(trail, by=half), when=moves)
        centre = noise.declare(f"centre_{level}")
        begins = divides(size * self.arity, op("+", shifted, half * size))
        noise.builder.define(centre, noise.clock, build.choose(begins, build.loose(ahead), build.earlier(centre)))
        return op("-", build.loose(here), build.loose(centre))


@cache
def best(horizon: int) -> BalancedTree:
    shapes = (BalancedTree(k, levels) for levels in range(1, _MAX_LEVELS + 1) for k in range(3, _MAX_ARITY + 1, 2))
    return min(shapes, key=lambda tree: tree.variance(horizon))


def _absolute_digit_sum(steps: int, size: int, arity: int) -> int:
    """The sum of the digit's absolute value, at the level of `size`, for `t` from 1 to `steps`."""
    half = arity // 2
    positions, part = divmod(steps + size // 2 + 1, size)
    cycles, digit = divmod(positions, arity)
    rising = min(digit, half + 1)
    falling = (half * (half + 1) - (arity - digit) * (arity - digit + 1)) // 2 if digit > half + 1 else 0
    return size * (cycles * half * (half + 1) + rising * (rising - 1) // 2 + falling) + part * min(digit, arity - digit)
