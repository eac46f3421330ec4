"""The ε and δ of the scales that stand in the file, by the three facts in `mechanisms/sampler.py`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.checker import reads
from rtlola_dp.checker.bounds import Pin
from rtlola_dp.checker.differences import Differences
from rtlola_dp.checker.releases import Account, Node
from rtlola_dp.checker.spans import INF
from rtlola_dp.checker.terms import Term, Unproved
from rtlola_dp.mechanisms.sampler import H

#: The sampler's facts hold up to this scale and this sensitivity, in steps.
_WIDEST, _FARTHEST = 2**35, 2**50


class Cost(NamedTuple):
    """A mechanism costs nothing unless all its `pins` hold."""

    epsilon: Fraction
    delta: Fraction
    pins: frozenset[Pin]


def cost(whole: Differences, account: Account) -> Cost:
    leaves = account.leaves
    if not leaves.differs:
        return Cost(Fraction(0), Fraction(0), frozenset())
    copies = reads.copies(whole, leaves.pins, account.clock.arity) * whole.unit.group
    if leaves.gaps or leaves.changes.count == INF:
        raise Unproved("one event can change the value under its noise at endlessly many ticks")
    if copies == INF:
        raise Unproved("one event can change any number of its instances")
    if leaves.early:
        raise Unproved("a private input can reach it before the key has come, when there is no noise")
    paths = [list(path.values()) for path in account.paths.values()]
    scales = [node.scale for path in paths for node in path]
    if leaves.total * copies > _FARTHEST or max(scales) > _WIDEST:
        raise Unproved("one event can move the value under its noise too far: no clamp keeps it in a useful range")
    moved, changed = Fraction(leaves.total) * int(copies), int(leaves.changes.count) * int(copies)

    def epsilon(paths: list[list[Fraction]]) -> Fraction:
        shape = max(sum((1 + 2 * H**2) / scale for scale in path) for path in paths)
        rounding = max(sum(Fraction(21, 10) * (2 * scale + 1) / 2**41 for scale in path) for path in paths)
        return moved * shape + changed * rounding

    # Each level is a mechanism of its own, and pays for its tails at its own ε.
    level = epsilon([[min(scales)]]) + epsilon([[max(scales)]]) - moved * (1 + 2 * H**2) / max(scales)
    factor = 1 + Fraction(math.exp(min(level, Fraction(700)))) * (1 + Fraction(1, 2**40))

    def tail(node: Node) -> Fraction:
        return Fraction(1, 2**62) if node.words == 2 else (90 * node.scale + 3) * factor / 2**63

    delta = changed * max(sum(map(tail, path), Fraction(0)) for path in paths)
    pins = frozenset(pin for pin in leaves.pins or () if pin.value.op == "const")
    return Cost(epsilon([[node.scale for node in path] for path in paths]), delta, pins)


def composed(whole: Differences, costs: Iterable[Cost]) -> tuple[Fraction, Fraction]:
    """Costs add up, but an event has one value of a key in each of the two traces, or in both if the key is public.

    That holds for each of the unit's events, and a cost is in proportion to their number.
    """
    pools: dict[frozenset[Term], dict[Hashable, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    delta = Fraction(0)
    for each in costs:
        # With two values of one key, the event moves from one to the other. Either alone is a weaker condition.
        values = {pin.key: pin.value.data for pin in sorted(each.pins, key=lambda pin: repr(pin.value.data))}
        pools[frozenset(values)][frozenset(values.items())] += each.epsilon
        delta += each.delta
    epsilon = Fraction(0)
    for keys, pool in pools.items():
        paid = 2 if any(key in whole.private for key in keys) else 1
        epsilon += sum(sorted(pool.values())[-paid:])
    return epsilon, delta
