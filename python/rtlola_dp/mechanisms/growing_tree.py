"""Running totals for an unlimited time, from trees that grow with it.

Precondition: step `t` releases the sum of leaves 1 to `t`, and steps come at public times.

Each step closes one node, and draws its noise. The release is the one at which that node began, plus the node. So a
level needs one accumulator: the noise of the release at the last multiple of its node size.

Argument for `GrowingTree`: epoch `e` runs from step `16^(e-1)` to step `16^e`, and has a tree of `e` levels whose nodes
stay inside it. A leaf is in one epoch, so in at most `e` nodes, each of scale `e * Δ / ε`. The last epoch never ends.

Argument for `PaperTree`: one binary tree over all time. A leaf is in at most one node of level `k = 1, 2, ...`, which
has scale `π²k²/6 * Δ / ε`, and the sum of `6 / π²k²` is below 1. The top level has no parents, and goes on for ever.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from rtlola_dp.language import build
from rtlola_dp.language.build import op
from rtlola_dp.language.expressions import Expr
from rtlola_dp.mechanisms.noise import Noise, Samples, divides, places, with_lasting

_PI_SQUARED_SIXTHS = Fraction(1644935, 10**6)  # Rounded up.
#: A large expression is slow to load.
_LEVELS_PER_STREAM = 2


@dataclass(frozen=True)
class GrowingTree:
    arity: int = 16
    nodes: int = 7

    @property
    def name(self) -> str:
        return "growing-tree"

    @property
    def detail(self) -> str:
        return f"{self.arity}-ary trees of growing height"

    @property
    def sites(self) -> int:
        return 1

    @property
    def multiples(self) -> tuple[int, int]:
        return 1, self.nodes

    def variance(self, length: int) -> float:
        total = finished = 0.0
        for epoch in range(1, self.nodes + 1):
            size = self.arity ** (epoch - 1)
            start = size if epoch > 1 else 0
            steps = (length if epoch == self.nodes else min(length, size * self.arity)) - start
            if steps > 0:
                digits = sum(_digit_sum(steps, self.arity**level, self.arity) for level in range(epoch - 1))
                total += finished * steps + 2 * epoch**2 * (digits + _digit_sum(steps, size, steps + 1))
                finished += 2 * epoch**2 * (steps // size)
        return total / length

    def samples(self, length: int) -> list[Samples]:
        """A node counts until its parent closes. Each epoch weighs as much as it has of the time."""
        kinds = []
        for level in range(self.nodes - 1):
            later = (
                (epoch, (length if epoch == self.nodes else min(length, self.arity**epoch)) - self.arity ** (epoch - 1))
                for epoch in range(level + 2, self.nodes + 1)
            )
            if variance := sum(2 * epoch**2 * steps / length for epoch, steps in later if steps > 0):
                size = self.arity**level
                kinds += [
                    Samples(variance * weight / (size * self.arity), ((0, (1 + place) * size),))
                    for place, weight in places(self.arity - 1)
                ]
        return with_lasting(kinds, self.variance(length), length)

    def emit(self, noise: Noise, lengths: Sequence[int]) -> list[Expr]:
        step = noise.steps()
        epochs = [(op("<=", step, self.arity**epoch), epoch) for epoch in range(1, self.nodes)]
        sample = noise.draw_varying(epochs, self.nodes)
        return _releases(noise, step, sample, [self.arity**level for level in range(1, self.nodes)], True) * len(
            lengths
        )


@dataclass(frozen=True)
class PaperTree:
    nodes: int = 20

    @property
    def name(self) -> str:
        return "binary-tree"

    @property
    def detail(self) -> str:
        return "binary tree, 6/(pi^2 k^2) of the share on level k"

    @property
    def sites(self) -> int:
        return 1

    @property
    def multiples(self) -> tuple[Fraction, Fraction]:
        return _PI_SQUARED_SIXTHS, _PI_SQUARED_SIXTHS * self.nodes**2

    def variance(self, length: int) -> float:
        used = (
            _digit_sum(length, 2**level, 2 if level + 1 < self.nodes else length + 1) for level in range(self.nodes)
        )
        return sum(2 * (math.pi**2 * k**2 / 6) ** 2 * count for k, count in enumerate(used, 1)) / length

    def samples(self, length: int) -> list[Samples]:
        """Only a left child counts, and only until its parent closes."""
        levels = range(1, min(self.nodes, length.bit_length()))
        kinds = [Samples(2 * (math.pi**2 * k**2 / 6) ** 2 / 2**k, ((0, 2 ** (k - 1)),)) for k in levels]
        return with_lasting(kinds, self.variance(length), length)

    def emit(self, noise: Noise, lengths: Sequence[int]) -> list[Expr]:
        step = noise.steps()
        levels = [(op("!=", op("%", step, 2**k), 0), _PI_SQUARED_SIXTHS * k**2) for k in range(1, self.nodes)]
        sample = noise.draw_varying(levels, self.multiples[1])
        return _releases(noise, step, sample, [2**level for level in range(1, self.nodes)], False) * len(lengths)


def _releases(noise: Noise, step: Expr, sample: Expr, sizes: list[int], within_epoch: bool) -> list[Expr]:
    """`sizes` are those of the nodes above the leaves. The largest one that ends at this step is closed."""
    release = noise.declare("noise")
    previous = build.untied(build.earlier(release))
    # An accumulator has a value only at a node's first step, because each value costs the interpreter time.
    firsts = (op("==", op("%", step, size), 1) for size in sizes)
    kept = [previous, *(build.loose(noise.add(f"kept_{n}", previous, when)) for n, when in enumerate(firsts, 1))]
    begun = kept[-1]
    for level, size in reversed(list(enumerate(sizes))):
        closes = op("&&", divides(size, step), op(">", step, size)) if within_epoch else divides(size, step)
        if level:
            begun = build.choose(closes, begun, kept[level])
        else:  # With the `if` on top, `split_cases` unties the release from those that read its past.
            begun = build.choose(closes, op("+", begun, sample), op("+", previous, sample))
        if level % _LEVELS_PER_STREAM == 0 and level:
            begun = build.loose(noise.add(f"begun_{level}", begun, divides(sizes[level - 1], step)))
    return [build.loose(noise.builder.define(release, noise.clock, begun))]


def _digit_sum(steps: int, size: int, arity: int) -> int:
    """The sum of `t // size % arity` for `t` from 1 to `steps`."""
    cycles, rest = divmod(steps + 1, size * arity)
    digit, part = divmod(rest, size)
    return size * (cycles * arity * (arity - 1) + digit * (digit - 1)) // 2 + digit * part
