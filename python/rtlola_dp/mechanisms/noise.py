"""What a mechanism is, and how it asks for noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple, Protocol

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.language.types import FLOAT, INT, UINT
from rtlola_dp.mechanisms.sampler import Calibration, laplace


@dataclass
class Noise:
    """Emits the streams of one mechanism. `keyed` tells whether the key has come."""

    builder: Builder
    stream: str
    clock: Clock
    calibration: Calibration
    keyed: Expr
    comment: str
    sites: list[str] = field(default_factory=list)

    def draw(self, multiple: Fraction | int, suffix: str = "") -> Expr:
        """A fresh sample at each tick, in grid steps, with `multiple` times the unit scale."""
        return self.draw_varying([], multiple, suffix)

    def draw_varying(
        self, cases: Sequence[tuple[Expr, Fraction | int]], otherwise: Fraction | int, suffix: str = ""
    ) -> Expr:
        """As `draw`, with the multiple of the first case whose condition holds."""
        scales = [build.number(FLOAT, self.calibration.scale(m)) for m in (*(m for _, m in cases), otherwise)]
        scale: Expr = scales[0]
        if cases:
            chosen = build.cases(zip((test for test, _ in cases), scales, strict=False), scales[-1])
            scale = build.held(self.add(f"scale{suffix}", chosen))
        name = f"laplace_{self.stream.removeprefix('dp_')}{suffix}"
        site = self.builder.add(name, self.clock, laplace(scale), comment=self.comment)
        step = self.calibration.step
        grid = f"2^{step.numerator.bit_length() - step.denominator.bit_length()}"
        tags = (("grid", grid), ("words", str(self.calibration.words)))
        self.builder.streams[-1] = replace(self.builder.streams[-1], tags=tags)
        self.sites.append(site.stream)
        return build.cast(build.held(site) if step == 1 else build.op("*", build.held(site), 1 / step), INT)

    def add(self, suffix: str, value: Expr, when: Expr | None = None) -> Access:
        return self.builder.add(build.prefixed(self.stream, suffix), self.clock, value, when=when)

    def declare(self, suffix: str) -> Access:
        return self.builder.declare(build.prefixed(self.stream, suffix), INT, self.clock)

    def total(self, suffix: str, term: Expr) -> Access:
        return self.builder.total(build.prefixed(self.stream, suffix), self.clock, term)

    def steps(self) -> Expr:
        """1 at the first tick, and so on."""
        return build.loose(self.total("step", build.number(UINT, 1)))


def divides(length: int, count: Expr) -> Expr:
    return build.op("==", build.op("%", count, length), 0)


class Samples(NamedTuple):
    """One kind of sample: the `variance` that is drawn of it per tick, and the `stays` of each in a release.

    A stay is an age and a duration, in ticks. This is what tells the error model how releases are correlated.
    """

    variance: float
    stays: tuple[tuple[float, float], ...]


def places(count: int) -> list[tuple[float, float]]:
    """At most four places, each with a weight, that stand for 0 to `count - 1`: both ends, and two Gauss points."""
    if count <= 4:
        return [(place, 1) for place in range(count)]
    middle, away = (count - 1) / 2, (((count - 2) ** 2 - 1) / 12) ** 0.5
    return [(0, 1), (middle - away, count / 2 - 1), (middle + away, count / 2 - 1), (count - 1, 1)]


def with_lasting(passing: list[Samples], variance: float, horizon: int) -> list[Samples]:
    """Of a running total's `variance`, what is not `passing` comes from nodes that stay until the horizon."""
    lasting = variance - sum(kind.variance * ticks for kind in passing for _, ticks in kind.stays)
    return (
        [*passing, Samples(lasting / horizon, ((0, horizon),))] if lasting >= 0 else with_lasting([], variance, horizon)
    )


class Mechanism(Protocol):
    """Hides a stream of leaves. A release is identified by its `length`: the number of leaves that it adds up."""

    @property
    def name(self) -> str: ...

    @property
    def detail(self) -> str: ...

    @property
    def nodes(self) -> int:
        """How many noisy values one leaf is in, at most."""

    @property
    def sites(self) -> int:
        """How many samples it draws at each tick."""

    @property
    def multiples(self) -> tuple[Fraction | int, Fraction | int]:
        """The first and the largest multiple of the unit scale that it draws with."""

    def variance(self, length: int) -> float:
        """The mean variance of a release, in units of (sensitivity / ε)²."""

    def samples(self, length: int) -> list[Samples]:
        """What makes up that variance. The kinds come in the same order for every length."""

    def emit(self, noise: Noise, lengths: Sequence[int]) -> list[Expr]:
        """The noise of each release, in grid steps."""
