"""Prints an instance of a private key only if the key has events in the window, and their noisy count is high enough.

Precondition: the count gets independent noise at each tick, and nothing else of the instance shows at other ticks.

Argument: a key with events in both traces has its count, and all its other values, hidden by their noise as usual. One
with events in neither is never printed. One with events in only one trace has no more of them than the unit has, so it
is printed only if the noise bridges the gap to the threshold. δ pays for each such test.
"""

from __future__ import annotations

import math
from bisect import bisect_left

_H = 2.0**-8


def chance(scale: float, gap: int) -> float:
    """At least the probability that the sampler, with a scale in steps, gives `gap` or more.

    It gives `floor(scale * sinh(h e) / h + c)` with `c <= 1/2`, for an exponential `e` and with a random sign. The
    constants cover its rounding, its 63 bits, and the uniform answer of the two-word form.
    """
    return min(1.0, 0.500001 * math.exp(-math.asinh(_H * (gap - 0.5) / scale) / _H) + 2.0**-62) if gap > 0 else 1.0


def least_count(scale: float, events: int, tests: int, delta: float) -> int | None:
    """The lowest threshold at which `tests` tests of counts up to `events` spend at most `delta`."""
    gaps = range(2**50)
    gap = bisect_left(gaps, True, key=lambda gap: tests * chance(scale, gap) <= delta)
    return events + gap if gap in gaps else None
