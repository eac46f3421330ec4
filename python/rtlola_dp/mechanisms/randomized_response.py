"""Randomized response: a Boolean is flipped with probability `1 / (1 + exp(ε / n))`.

Precondition: the stream has public timing, and adjacent traces differ in at most `n` of its values.

Argument: it is the Laplace mechanism on 0 and 1, followed by the test "at least 1". A discrete Laplace sample is
positive with probability `r / (1 + r)`, where `r = exp(-ε / n)`, and negative as often. That is exactly the flip
probability above, which is the least that ε allows.
"""

from __future__ import annotations

from dataclasses import dataclass

from rtlola_dp.language import build
from rtlola_dp.language.expressions import Expr
from rtlola_dp.mechanisms.laplace import Laplace

#: A flip is as likely far from a threshold as near it, which noise on the number is not. The planner weighs that in.
_PENALTY = 4


@dataclass(frozen=True)
class RandomizedResponse(Laplace):
    @property
    def name(self) -> str:
        return "randomized-response"

    @property
    def detail(self) -> str:
        return "each value may be flipped"

    def variance(self, length: int) -> float:
        return _PENALTY * super().variance(length)


def response(noisy: Expr) -> Expr:
    return build.op(">=", noisy, 1)
