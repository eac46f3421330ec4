"""A discrete Laplace sample from random words, and what finite arithmetic costs in ε and δ.

With `u` uniform in (0, 1), `-ln u` is exponential. RTLola has no logarithm, so the sampler takes
`x = (u^-h - u^h) / 2h = sinh(-h ln u) / h`, and returns `±floor(t x + c)` for the scale `t`. The offset `c` gives zero
the weight that the discrete Laplace distribution gives it. Call the distribution in real arithmetic `p`, and the
computed one `q`. `docs/reference/proof.md` derives the three facts that the scale and the proof rest on:

1. Neighbouring values of `p` differ by a factor of at most `exp((1 + 2h²) / t)`.
2. `q(k)` is within a factor `1 ± η` of `p(k)`, give or take `2^-63`, where `η = (2t + 1) 2^-41`.
3. One word reaches no further than `45t + 1`. Where that tail costs too much δ, the sampler takes a second word, and
   with probability `2^-63` answers uniformly, so that no value within `2^52` steps is ever impossible.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from fractions import Fraction

from rtlola_dp.language import build
from rtlola_dp.language.build import op
from rtlola_dp.language.expressions import Const, Expr, Op
from rtlola_dp.language.types import FLOAT, INT

H = Fraction(1, 2**8)
#: The δ of all samples of a monitor together.
DELTA = 5e-10
_SIX_DIGITS = Context(prec=6, rounding=ROUND_CEILING)


@dataclass(frozen=True)
class Calibration:
    """Noise of scale `m * unit`, on the grid `step`, hides one event at a cost of `1 / m` of the share of ε."""

    step: Fraction
    unit: Fraction
    words: int
    delta: float

    def scale(self, multiple: Fraction | int) -> float:
        """Rounded up to six digits. `unit` has room for the float's own rounding."""
        exact = self.unit * multiple
        return float(_SIX_DIGITS.divide(exact.numerator, exact.denominator))


def variance(scale: float) -> float:
    """Of a sample whose scale is given in steps. It approaches `2 * scale**2` from below."""
    return 2 * math.exp(-1 / scale) / math.expm1(-1 / scale) ** 2


def sample(scale: Expr, step: Fraction, words: list[Expr]) -> Expr:
    """A `Float64` on the grid. If `scale` is not constant, this rounds a continuous sample, which is as private."""
    first = words[0]
    fraction: Expr = build.number(FLOAT, 0.5)
    if len(words) > 1:
        fraction = op("/", op("+", build.cast(words[1], FLOAT), 0.5), 2.0**64)
    uniform = op("/", op("+", build.cast(op(">>", first, 1), FLOAT), fraction), 2.0**63)
    stretched = op("-", op("**", uniform, -H), op("**", uniform, H))
    factor: Expr = op("*", scale, 1 / (2 * H * step))
    offset = 0.5
    if isinstance(scale, Const):
        steps = float(Fraction(scale.value) / step)
        factor, offset = build.number(FLOAT, steps / float(2 * H)), -steps * math.log1p(math.expm1(-1 / steps) / 2)
    size: Expr = build.cast(op("+", op("*", stretched, factor), offset), INT)
    if len(words) > 1:
        anywhere = build.cast(op(">>", words[1], 12), INT)
        size = build.choose(op("==", op(">>", first, 1), 2**63 - 1), anywhere, size)
    sign = build.choose(op("==", op("&", first, 1), 0), build.number(FLOAT, 1 / step), -1 / step)
    return op("/", build.cast(size, FLOAT), sign)


def laplace(scale: Expr) -> Op:
    return Op(FLOAT, "laplace", (scale,))
