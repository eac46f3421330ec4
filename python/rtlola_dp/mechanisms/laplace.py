"""Independent noise on each release: the Laplace mechanism.

Precondition: the releases are whole numbers of grid steps, at public times, and one leaf is in at most `reach` of them.

Argument: adjacent traces move the leaves by at most Δ in all, so the releases by at most `reach * Δ`. A sample of scale
`reach * Δ / ε` on each changes the probability of any outcome by a factor of at most `exp(ε)`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rtlola_dp.language.expressions import Expr
from rtlola_dp.mechanisms.noise import Noise, Samples


@dataclass(frozen=True)
class Laplace:
    reach: int = 1

    @property
    def name(self) -> str:
        return "laplace"

    @property
    def detail(self) -> str:
        return "noise on each value" if self.reach == 1 else f"noise on each release; an event is in {self.reach}"

    @property
    def nodes(self) -> int:
        return self.reach

    @property
    def sites(self) -> int:
        return 1

    @property
    def multiples(self) -> tuple[int, int]:
        return self.reach, self.reach

    def variance(self, length: int) -> float:
        return 2.0 * self.reach**2

    def samples(self, length: int) -> list[Samples]:
        return [Samples(self.variance(length), ((0, 1),))]

    def emit(self, noise: Noise, lengths: Sequence[int]) -> list[Expr]:
        return [noise.draw(self.reach)]
