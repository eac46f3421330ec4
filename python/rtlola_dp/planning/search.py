"""Searches the barrier sets for the least predicted error: all on a small graph, the most promising otherwise."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator

from rtlola_dp.planning.cuts import Cut, Cuts

#: The search looks at this many streams in all, so its time stays about the same as specifications grow.
_WORK = 6_000
_MAX_SETS = 300


def best_cut(cuts: Cuts, seeds: Iterable[Cut], unit: Callable[[str], Hashable], loss: Callable[[Cut], float]) -> Cut:
    """Best first, from `seeds`. Streams of one `unit`, such as the instances of one stream, move together."""
    losses = {cut: loss(cut) for cut in dict.fromkeys(seeds)}
    allowed = len(losses) + min(_MAX_SETS, _WORK // max(1, len(cuts.sources)))
    queue = [(value, order, cut) for order, (cut, value) in enumerate(losses.items())]
    heapq.heapify(queue)
    tries = 4 * allowed
    while queue and len(losses) < allowed and tries > 0:
        value, _, cut = queue[0]
        for neighbour in neighbours(cuts, cut, unit):
            tries -= 1
            if neighbour not in losses:
                losses[neighbour] = loss(neighbour)
                heapq.heappush(queue, (losses[neighbour], len(losses), neighbour))
            if queue[0][0] < value or len(losses) >= allowed or tries <= 0:
                break
        else:
            heapq.heappop(queue)
    # Rounding must not decide between equal plans, and of those the one with fewer sites is the faster.
    least = min(losses.values())
    return min(
        (cut for cut, value in losses.items() if value <= least * (1 + 1e-12)), key=lambda cut: len(cut.barriers)
    )


def neighbours(cuts: Cuts, cut: Cut, unit: Callable[[str], Hashable]) -> Iterator[Cut]:
    """Moves one unit's barriers towards the inputs, or makes one unit after the barriers a barrier."""
    units: dict[Hashable, set[str]] = defaultdict(set)
    for name in sorted(cut.barriers - cuts.forced) + sorted(cut.processed):
        if name in cuts.candidates:
            units[unit(name), name in cut.barriers].add(name)
    for names in units.values():
        if names <= cut.barriers:
            passed = cut.processed | names
            yield cuts.walk(lambda name, passed=passed: name not in passed)  # type: ignore[misc]
        else:
            yield cuts.walk((cut.barriers | names).__contains__)
