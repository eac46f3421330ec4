"""How one source of white noise shows in a stream: a weight for each age of a sample, as a sum of boxes.

This keeps correlations exact through sums, offsets and windows: `x - x.last(or: 0)` of a noisy window cancels.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TypeAlias

#: The weight of the samples whose age, in seconds, lies in (start, start + length], for each (start, length).
Kernel: TypeAlias = dict[tuple[float, float], float]

_MAX_BOXES, _MAX_COPIES = 48, 8
_CEILING = 1e60


def energy(kernel: Kernel) -> float:
    """The integral of the squared weight. The variance is this times the source's variance per second."""
    if len(kernel) == 1:
        (((_, length), weight),) = kernel.items()
        return weight * weight * length
    edges = sorted(e for (start, length), w in kernel.items() for e in ((start, w), (start + length, -w)))
    total = level = position = 0.0
    for at, change in edges:
        total, level, position = total + level * level * (at - position), level + change, at
    return total


def add_into(total: Kernel, kernel: Kernel, weight: float, delay: float) -> None:
    for (start, length), own in kernel.items():
        box = start + delay, length
        total[box] = max(-_CEILING, min(total.get(box, 0.0) + own * weight, _CEILING))


def summed(kernel: Kernel, count: float, spacing: float) -> Kernel:
    """The kernel of the sum of `count` consecutive values, which come `spacing` seconds apart."""
    result: Kernel = defaultdict(float)
    for (start, length), weight in kernel.items():
        overlap = length / spacing
        if overlap <= 1.001:
            result[start, count * spacing] += weight * math.sqrt(overlap)
            continue
        # `count` copies of a long box are as many copies, shifted alike, of a box of length `count`.
        copies = min(overlap, count)
        shown = max(1, min(round(copies), _MAX_COPIES))
        for index in range(shown):
            result[start + index * spacing * copies / shown, max(length, count * spacing)] += weight * copies / shown
    return result


def compact(kernel: Kernel) -> Kernel:
    """Too many boxes become one of the same variance."""
    if len(kernel) <= _MAX_BOXES:
        return kernel
    first = min(start for start, _ in kernel)
    span = max(start + length for start, length in kernel) - first
    return {(first, span): math.sqrt(energy(kernel) / span)}
