"""Splits ε among the groups of barriers, in exact arithmetic.

Costs add up, with one exception. Barriers that are pinned to different values of one key cannot all change: an event
has one key in each of two adjacent traces, or the same key in both if that is public. So each key value may spend the
same amount, and only one or two of them are paid for.

A group's error falls with the square of its share, so the least total error gives it a share in proportion to the cube
root of its weight.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction

from rtlola_dp.language.expressions import Expr
from rtlola_dp.planning.plan import Group, Share

#: No group gets less than this fraction of the largest part, however little the model thinks that it matters.
_LEAST = 1 / 64
_RESOLUTION = 2**20


class Budget:
    """Pools of groups: `pools[key][value]` lists groups by index, and `paid[key]` values count."""

    def __init__(self, groups: Sequence[Group], moves: Callable[[Expr], bool]) -> None:
        self.groups = groups
        keyed: dict[tuple[tuple[Expr, ...], str], dict[Hashable, list[int]]] = defaultdict(lambda: defaultdict(list))
        free: list[int] = []
        for index, group in enumerate(groups):
            key = group.members[0].key
            # A person can spend one limit on one key, and another limit on another.
            (keyed[key[0], group.members[0].limit][key[1]] if key else free).append(index)
        self.pools: list[tuple[int, list[list[int]]]] = []
        for (expressions, _), values in keyed.items():
            paid = 2 if any(map(moves, expressions)) else 1
            if len(values) > paid:
                self.pools.append((paid, list(values.values())))
            else:
                free += [index for indices in values.values() for index in indices]
        self.pools += [(1, [free])] if free else []

    def fractions(self, weights: Sequence[float] | None) -> list[float]:
        """Each group's fraction of ε: the best for `weights`, or without them the paper's even split."""
        return [part / whole for part, whole in self._parts(weights)]

    def shares(self, weights: Sequence[float] | None, epsilon: Fraction) -> tuple[Share, ...]:
        parts = [Fraction(part, whole) * epsilon for part, whole in self._parts(weights)]
        costs = {i: parts[i] * paid / len(values) for paid, values in self.pools for indices in values for i in indices}
        spent = sum(paid * max(sum(parts[i] for i in indices) for indices in values) for paid, values in self.pools)
        assert spent <= epsilon
        return tuple(Share(group, parts[index], costs[index]) for index, group in enumerate(self.groups))

    def _parts(self, weights: Sequence[float] | None) -> list[tuple[int, int]]:
        """Each fraction as two whole numbers, so that no rounding can make them add up to more than 1."""
        own = [1] * len(self.groups) if weights is None else _whole([weight ** (1 / 3) for weight in weights])
        sums = [[sum(own[index] for index in indices) for indices in values] for _, values in self.pools]
        sizes = [
            paid * max(totals) if weights is None else round((paid**2 * sum(total**3 for total in totals)) ** (1 / 3))
            for (paid, _), totals in zip(self.pools, sums, strict=True)
        ]
        parts, whole = [(0, 1)] * len(self.groups), sum(sizes)
        for (paid, values), totals, size in zip(self.pools, sums, sizes, strict=True):
            for indices, total in zip(values, totals, strict=True):
                for index in indices:
                    parts[index] = size * own[index], whole * paid * total
        return parts


def _whole(values: list[float]) -> list[int]:
    largest = max(values, default=0.0)
    return [round(max(value / largest, _LEAST) * _RESOLUTION) if largest else 1 for value in values]
