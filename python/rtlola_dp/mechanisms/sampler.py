"""A discrete Laplace sample from random words, and what finite arithmetic costs in ε and δ.

With `u` uniform in (0, 1), `-ln u` is exponential. RTLola has no logarithm, so the sampler takes
`x = (u^-h - u^h) / 2h = sinh(-h ln u) / h`, and returns `±floor(t x + c)` for the scale `t`. The offset `c` gives zero
the weight that the discrete Laplace distribution gives it. Call the distribution in real arithmetic `p`, and the
computed one `q`. `docs/guarantee.md` derives the three facts that `calibrate` uses:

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

from rtlola_dp.analysis.bounds import Bound
from rtlola_dp.language import build
from rtlola_dp.language.build import op
from rtlola_dp.language.expressions import Const, Expr, Op
from rtlola_dp.language.types import FLOAT, INT, Type
from rtlola_dp.mechanisms.grid import FINEST_STEP, floor_power_of_two, is_whole, sensitivity_in_steps

_H = Fraction(1, 2**8)
_SIX_DIGITS = Context(prec=6, rounding=ROUND_CEILING)
#: Grids are tried from this many steps per sensitivity downward, as powers of two.
_FINEST, _COARSEST_NARROW, _COARSEST, _FINEST_AT_LARGE_EPSILON = 20, 10, 2, 34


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


def calibrate(
    bound: Bound, ty: Type, *, copies: int, nodes: int, largest: Fraction, epsilon: Fraction, delta: float
) -> Calibration | None:
    """The finest grid on which finite arithmetic is all but free. None if there is no sound one.

    The data has `copies` times the sensitivity of `bound`. One changed value is in `nodes` noisy values, and no sample
    has more than `largest` times the unit scale.
    """
    reached = max(1, int(bound.changes.count)) * copies * nodes
    peak = Fraction(bound.diff.peak) or Fraction(1)
    lowest = Fraction(1) if is_whole(ty) else FINEST_STEP
    # An integer takes its noise modulo 2^64, which is as private. So a counter with no upper end stays exact.
    if not (ty.is_integer and bound.range.lo < 2**62):
        lowest = max(lowest, Fraction(bound.range.magnitude) / 2**58)
    sharper = min(max(0, math.floor(math.log2(epsilon))), _FINEST_AT_LARGE_EPSILON - _FINEST)
    found = []
    for bits in range(_FINEST, _COARSEST - 1, -2):
        step = floor_power_of_two(max(peak / 2 ** (bits + sharper), lowest))
        steps = max(1, sensitivity_in_steps(bound, ty, step)) * copies
        widest = 2 * largest * steps / epsilon  # At most half of ε goes to rounding.
        rounding = Fraction(21, 10) * reached * (2 * widest + 1) / 2**41
        if rounding > epsilon / 2 or widest > 2**34 or steps > 2**50:
            continue
        unit = step * steps * (1 + 2 * _H**2) * (1 + Fraction(1, 2**48)) / (epsilon - rounding)
        scale = float(largest * unit / step) * 1.0001
        narrow = reached * (90 * scale + 3) * 2.0**-63 * (1 + math.exp(min(float(epsilon), 700)))
        wide = reached * 2.0**-62
        if narrow <= delta:
            found.append((bits < _COARSEST_NARROW, Calibration(step, unit, 1, narrow)))
        if wide <= delta:
            found.append((True, Calibration(step, unit, 2, wide)))
    least = min((calibration.unit for _, calibration in found), default=0)
    good = [(costly, c) for costly, c in found if c.unit <= least * Fraction(1001, 1000)]
    return min(good, key=lambda pair: pair[0])[1] if good else None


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
    stretched = op("-", op("**", uniform, -_H), op("**", uniform, _H))
    factor: Expr = op("*", scale, 1 / (2 * _H * step))
    offset = 0.5
    if isinstance(scale, Const):
        steps = float(Fraction(scale.value) / step)
        factor, offset = build.number(FLOAT, steps / float(2 * _H)), -steps * math.log1p(math.expm1(-1 / steps) / 2)
    size: Expr = build.cast(op("+", op("*", stretched, factor), offset), INT)
    if len(words) > 1:
        anywhere = build.cast(op(">>", words[1], 12), INT)
        size = build.choose(op("==", op(">>", first, 1), 2**63 - 1), anywhere, size)
    sign = build.choose(op("==", op("&", first, 1), 0), build.number(FLOAT, 1 / step), -1 / step)
    return op("/", build.cast(size, FLOAT), sign)


def laplace(scale: Expr) -> Op:
    return Op(FLOAT, "laplace", (scale,))
