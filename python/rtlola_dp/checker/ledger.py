"""The ε and δ of the scales that stand in the file, by the three facts in `mechanisms/sampler.py`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.checker import reads
from rtlola_dp.checker.bounds import Pin
from rtlola_dp.checker.differences import Differences
from rtlola_dp.checker.moves import one_side
from rtlola_dp.checker.people import Change, People, Share
from rtlola_dp.checker.releases import Account, Node
from rtlola_dp.checker.spans import INF, times
from rtlola_dp.checker.terms import Term, Unproved
from rtlola_dp.checker.thresholds import Threshold
from rtlola_dp.mechanisms.sampler import H
from rtlola_dp.mechanisms.threshold import chance

#: The sampler's facts hold up to this scale and this sensitivity, in steps.
_WIDEST, _FARTHEST = 2**35, 2**50


class Cost(NamedTuple):
    """A mechanism costs nothing unless all its `pins` hold. Its ε is in parts, by the limit that bounds each.

    The unit changes at most `changed` of its exact values, and each by at most `peak` steps. It costs `spared` less
    if its pins hold in only one of the traces.
    """

    epsilons: Mapping[Hashable, Fraction]
    delta: Fraction = Fraction(0)
    pins: frozenset[Pin] = frozenset()
    changed: int = 0
    peak: int = 0
    spared: Fraction = Fraction(0)

    @property
    def epsilon(self) -> Fraction:
        return sum(self.epsilons.values(), Fraction(0))


def cost(whole: Differences, account: Account, people: People | None) -> Cost:
    leaves = account.leaves
    if not leaves.differs:
        return Cost({})
    copies = reads.copies(whole, leaves.pins, account.clock.arity) * whole.unit.group
    if leaves.gaps or leaves.changes.count == INF:
        raise Unproved("one event can change the value under its noise at endlessly many ticks")
    if copies == INF:
        raise Unproved("one event can change any number of its instances")
    if leaves.early:
        raise Unproved("a private input can reach it before the key has come, when there is no noise")
    paths = [list(path.values()) for path in account.paths.values()]
    scales = [node.scale for path in paths for node in path]
    change = people.change(account) if people else Change(leaves.changes.count, (Share(leaves.total, None),))
    change = change if people else _of_two_instances(whole, account, change)
    if change.total * copies > _FARTHEST or max(scales) > _WIDEST:
        raise Unproved("one event can move the value under its noise too far: no clamp keeps it in a useful range")
    moved, changed = Fraction(change.total) * int(copies), int(change.ticks) * int(copies)

    def shape(paths: list[list[Fraction]]) -> Fraction:
        return max(sum(((1 + 2 * H**2) / scale for scale in path), Fraction(0)) for path in paths)

    def rounding(paths: list[list[Fraction]]) -> Fraction:
        return changed * Fraction(21, 10) * max(sum(2 * scale + 1 for scale in path) for path in paths) / 2**41

    # Each level is a mechanism of its own, and pays for its tails at its own ε.
    level = moved * shape([[min(scales)]]) + rounding([[min(scales)]]) + rounding([[max(scales)]])
    factor = 1 + Fraction(math.exp(min(level, Fraction(700)))) * (1 + Fraction(1, 2**40))

    def tail(node: Node) -> Fraction:
        return Fraction(1, 2**62) if node.words == 2 else (90 * node.scale + 3) * factor / 2**63

    delta = changed * max(sum(map(tail, path), Fraction(0)) for path in paths)
    scaled = [[node.scale for node in path] for path in paths]
    epsilons = {share.limit: Fraction(share.total) * int(copies) * shape(scaled) for share in change.shares}
    epsilons[change.shares[0].limit] += rounding(scaled)
    pins = frozenset(pin for pin in leaves.pins or () if pin.value.op == "const")
    if whole.unit.hides_events:  # The gate and the turn are not keys, and would only part the pools.
        turn, true = people and people.turn, whole.graph.true
        pins = frozenset(p for p in pins if p.key is not turn and (p.value is not true or p.key.op == "input"))
    events = changed // int(copies * leaves.changes.count) * whole.unit.group
    peak, spared = int(min(times(leaves.unwrapped().peak, events), 2**64)), Fraction(0)
    if account.summed and any(whole.has_two_values(pin.key) for pin in pins):
        side = times(one_side(whole, *account.summed, pins), changed)
        spared = (moved - Fraction(side)) * shape(scaled) if side < moved else spared
    return Cost(epsilons, delta, pins, changed, peak, spared)


def _of_two_instances(whole: Differences, account: Account, change: Change) -> Change:
    """An event that keeps its key changes just one of the two instances, and one that moves has each key only once."""
    pins, window = account.leaves.pins, account.exact
    own = window.op == "window" and whole.graph.is_own(window.args)
    if not (account.summed and own and pins and reads.copies(whole, pins, account.clock.arity) == 2):
        return change
    side = times(one_side(whole, *account.summed, [pin for pin in pins if pin.value.op == "param"]), change.ticks)
    if side >= change.total:
        return change
    return Change(change.ticks, (Share(max(side, Fraction(change.total) / 2), None),))


def passing(threshold: Threshold, account: Account, paid: Cost) -> Fraction:
    """At least the chance that a key is shown although its count is above 0 in only one of the runs."""
    widest = max(node.scale for path in account.paths.values() for node in path.values())
    return paid.changed * Fraction(chance(float(widest), threshold.least - paid.peak))


def composed(whole: Differences, costs: Iterable[Cost]) -> tuple[Fraction, Fraction]:
    """Costs add up, but an event has one value of a key in each of the two traces, or in both if the key is public.

    That holds for each of the unit's events, and a cost is in proportion to what they use of its limit.
    """
    pools: dict[tuple[frozenset[Term], Hashable], dict[Hashable, list[tuple[Fraction, Fraction]]]]
    pools, delta = defaultdict(lambda: defaultdict(list)), Fraction(0)
    for each in costs:
        # With two values of one key, the event moves from one to the other. Either alone is a weaker condition.
        values = {pin.key: pin.value.data for pin in sorted(each.pins, key=lambda pin: repr(pin.value.data))}
        for limit, part in each.epsilons.items():
            pools[frozenset(values), limit][frozenset(values.items())].append((part, part - each.spared))
        delta += each.delta
    epsilon = Fraction(0)
    for (keys, _), pool in pools.items():
        staying, moving = (sorted(sum(part[way] for part in parts) for parts in pool.values()) for way in (0, 1))
        epsilon += max(staying[-1], sum(moving[-2:]) if any(map(whole.has_two_values, keys)) else 0)
    return epsilon, delta
