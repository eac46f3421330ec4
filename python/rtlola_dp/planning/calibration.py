"""Picks the grid and the scale of a mechanism's noise, from the three facts in `mechanisms/sampler.py`."""

from __future__ import annotations

import math
from fractions import Fraction

from rtlola_dp.analysis.bounds import Bound
from rtlola_dp.language.types import Type
from rtlola_dp.mechanisms.grid import FINEST_STEP, floor_power_of_two, is_whole
from rtlola_dp.mechanisms.sampler import Calibration, H

#: Grids are tried from this many steps per sensitivity downward, as powers of two.
_FINEST, _COARSEST_NARROW, _COARSEST, _FINEST_AT_LARGE_EPSILON = 20, 10, 2, 34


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
        unit = step * steps * (1 + 2 * H**2) * (1 + Fraction(1, 2**48)) / (epsilon - rounding)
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


def sensitivity_in_steps(bound: Bound, ty: Type, step: Fraction) -> int:
    """The L1 sensitivity of `to_grid`. Rounding adds up to a step per changed tick, but cannot leave the range."""
    changed = int(bound.changes.count)
    total, low, high = (Fraction(value) / step for value in (bound.diff.total, bound.range.lo, bound.range.hi))
    if is_whole(ty) and step == 1:
        return math.floor(total)
    converted = 0 if ty.is_float else 1 + math.ceil(max(-low, high) / 2**40)
    return min(math.floor(total) + changed, changed * (math.ceil(high) - math.floor(low))) + 2 * changed * converted
