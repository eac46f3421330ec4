"""Climbs towards the adjacent traces that differ most, or on which only one run crashes."""

import adjacent
from adjacent import Pair

_STARTS = 3
#: How many steps in a row may bring no gain: for a pair that uses half its bound or more, and for any other.
_PATIENCE_NEAR, _PATIENCE_FAR = 6, 2
_MOST_STEPS = 40
#: Where one key writes and another reads, few traces make the two meet.
_WANDERING_EFFORT = 4


class Violation(AssertionError):
    def __init__(self, message, pair):
        super().__init__(message)
        self.pair = pair


def climb(random, case, comparison):
    """Raises `Violation`, with as few events as keep it one."""
    try:
        _Climb(random, case, comparison).run()
    except Violation as violation:
        found = violation
        for index in reversed(range(len(found.pair.first))):
            try:
                if index != found.pair.index:
                    _Climb(random, case, comparison).height(found.pair.without(index))
            except Violation as smaller:
                found = smaller
        found.add_note(f"first:  {found.pair.first}\nsecond: {found.pair.second}")
        raise found from None


class _Climb:
    def __init__(self, random, case, comparison):
        self.random, self.case, self.comparison = random, case, comparison
        self._runs = {}

    def run(self):
        random, case, starts = self.random, self.case, []
        effort = _WANDERING_EFFORT if any(stream.name == "q" for stream in case.inputs) else 1
        for number in range(_STARTS * effort):
            trace = adjacent.trace(random, case, in_range=False)
            trace = adjacent.levelled(random, case, trace) if number % _STARTS == 1 else trace
            if self._crashes(trace):
                self._part_ways(trace)
            else:
                starts.append((self.height(pair := adjacent.pair(random, case, trace)), pair))
        if not starts:
            return
        (best, pair), idle = max(starts, key=lambda start: start[0]), 0
        for _ in range(_MOST_STEPS):
            if idle >= effort * (_PATIENCE_NEAR if best[0] >= 0.5 else _PATIENCE_FAR):
                return
            height = self.height(other := adjacent.mutated(random, case, pair))
            idle = 0 if height > best else idle + 1
            if height >= best:
                best, pair = height, other

    def height(self, pair):
        """The share of its bound that the last bounded stream uses, and then the shares of all that lead up to it."""
        runs = self._outcome(pair.first), self.comparison.run(pair.second)
        try:
            shares = self.comparison.check(*runs)
        except AssertionError as error:
            raise Violation(str(error).split("\n")[0], pair) from None
        return round(shares.get(self.comparison.targets[-1], 0), 2), round(sum(shares.values()), 2)

    def _outcome(self, trace):
        if id(trace) not in self._runs:  # The entry keeps the trace alive, so that no other gets its id.
            self._runs[id(trace)] = trace, self.comparison.run(trace)
        return self._runs[id(trace)][1]

    def _crashes(self, trace):
        return isinstance(self._outcome(trace), str)

    def _part_ways(self, trace):
        """If other private values avoid the crash, then some single event on the way to them decides it."""
        others = (adjacent.levelled(self.random, self.case, trace) for _ in range(3))
        if calm := next((other for other in others if not self._crashes(other)), None):
            for index, (_, values) in enumerate(calm):
                self.height(Pair(calm[:index] + trace[index:], index, values))
