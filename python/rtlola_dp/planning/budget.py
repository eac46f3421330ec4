"""Splits ε among the groups of barriers, in exact arithmetic.

Costs add up, with one exception. Barriers that are pinned to different values of one key cannot all change: an event
has one key in each of two adjacent traces, or the same key in both if that is public. So each key value may spend the
same amount, and only one or two of them are paid for. A `sided` barrier's share already covers two: see
`analysis/moves.py`.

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
#: Rounding is paid for each event, and a person can spend their events on one key and their `max_total` on another.
#: So a pool under such a limit keeps back one part in this many.
_RESERVE = 512


class Budget:
    """`pools[key][value]` lists groups by index. A value spends the shares of its groups, each at its price."""

    def __init__(self, groups: Sequence[Group], moves: Callable[[Expr], bool]) -> None:
        self.groups = groups
        keyed: dict[tuple[frozenset[Expr], str], dict[Hashable, list[int]]] = defaultdict(lambda: defaultdict(list))
        free: list[int] = []
        for index, group in enumerate(groups):
            key, limit = group.members[0].key, group.members[0].limit
            # A person can spend one limit on one key, and another limit on another.
            (keyed[frozenset(key[0]), limit][frozenset(zip(*key, strict=True))] if key else free).append(index)
        self.pools: list[list[list[int]]] = []
        self._prices = [1] * len(groups)
        self._reserving: set[int] = set()
        for (expressions, limit), values in keyed.items():
            paid = 2 if any(map(moves, expressions)) else 1
            prices = {i: 1 if groups[i].members[0].sided else paid for indices in values.values() for i in indices}
            if len(values) > min(prices.values()):
                self.pools.append(list(values.values()))
                self._reserving.update(prices if limit else ())
                for index, price in prices.items():
                    self._prices[index] = price
            else:
                free += prices
        self.pools += [[free]] if free else []

    def fractions(self, weights: Sequence[float] | None) -> list[float]:
        """Each group's fraction of ε: the best for `weights`, or without them the paper's even split."""
        return [part / whole for part, whole in self._parts(weights)]

    def shares(self, weights: Sequence[float] | None, epsilon: Fraction) -> tuple[Share, ...]:
        parts = [Fraction(part, whole) * epsilon for part, whole in self._parts(weights)]
        paid = [part * price for part, price in zip(parts, self._prices, strict=True)]
        costs = {i: paid[i] / len(values) for values in self.pools for indices in values for i in indices}
        spent = sum(max(sum(paid[i] for i in indices) for indices in values) for values in self.pools)
        assert spent <= epsilon
        return tuple(Share(group, parts[index], costs[index]) for index, group in enumerate(self.groups))

    def _parts(self, weights: Sequence[float] | None) -> list[tuple[int, int]]:
        """Each fraction as two whole numbers, so that no rounding can make them add up to more than 1."""
        own = self._prices
        if weights is not None:
            own = _whole([(weight * price**2) ** (1 / 3) for weight, price in zip(weights, own, strict=True)])
        sums = [[sum(own[index] for index in indices) for indices in values] for values in self.pools]
        sizes = [max(each) if weights is None else round(sum(total**3 for total in each) ** (1 / 3)) for each in sums]
        parts, whole = [(0, 1)] * len(self.groups), sum(sizes)
        for values, totals, size in zip(self.pools, sums, sizes, strict=True):
            for indices, total in zip(values, totals, strict=True):
                for index in indices:
                    kept = _RESERVE - (index in self._reserving)
                    parts[index] = size * own[index] * kept, whole * self._prices[index] * total * _RESERVE
        return parts


def _whole(values: list[float]) -> list[int]:
    largest = max(values, default=0.0)
    return [round(max(value / largest, _LEAST) * _RESOLUTION) if largest else 1 for value in values]
