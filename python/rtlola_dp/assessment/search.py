"""Finds the adjacent traces that a monitor's outputs tell apart best, by successive halving.

Every trace is run a few times, and the pairs that lie furthest apart, in units of the noise, get more runs. A few
runs show a gross leak but not a small one, so the pairs on which the exact monitor differs most go on as well,
and the first of them stays to the end.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations, zip_longest
from typing import TypeAlias

import numpy as np

from rtlola_dp.assessment.distinguishers import Distinguisher, fit
from rtlola_dp.assessment.features import Seen, observe
from rtlola_dp.assessment.probes import Probe
from rtlola_dp.assessment.sampling import Sampler, Subject
from rtlola_dp.assessment.scenes import Scene
from rtlola_dp.assessment.spread import Spread
from rtlola_dp.assessment.timelines import is_absent
from rtlola_dp.running.traces import Event

#: The number of a scene, and that of one of its rows.
Trace: TypeAlias = tuple[int, int]
Pair: TypeAlias = tuple[Trace, Trace]

FIRST_RUNS = 3
#: How many traces stay in each later round, and the share of the search's runs that each has had by its end.
_ROUNDS = ((24, 0.01), (8, 0.035), (4, 0.09))
_FITTING = 0.15
#: Beyond this distance every pair is as good, and one within the ranges is easier to understand.
_GROSS = 1e4


class Search:
    def __init__(self, subject: Subject, scenes: Sequence[Scene], probes: Sequence[Probe], sampler: Sampler) -> None:
        self._subject, self._scenes, self._probes, self._sampler = subject, scenes, probes, sampler
        self.seen: dict[Trace, list[Seen]] = defaultdict(list)
        self.pairs: list[Pair] = [
            ((number, a), (number, b))
            for number, scene in enumerate(scenes)
            for (a, one), (b, other) in combinations(enumerate(scene.rows), 2)
            if (a == 0 if is_absent(scene.rows[0]) else all(map(Probe.may_differ, probes, one, other)))
        ]

    def events(self, trace: Trace) -> list[Event]:
        scene = self._scenes[trace[0]]
        return scene.timeline.events(scene.rows[trace[1]])

    def fresh(self, trace: Trace, runs: int) -> Iterator[Seen]:
        """Runs that the search never sees."""
        return self._sampler.each([partial(observe, self._subject, self._subject.arrange(self.events(trace)))] * runs)

    def best(self, exact: Subject, runs: int) -> tuple[Pair, Distinguisher]:
        """The best pair and its test, for about `runs` runs."""
        self._fill(self.pairs, FIRST_RUNS)
        pairs, suggested = self.pairs, self._suggested(exact)
        for traces, share in _ROUNDS:
            ranked = self._ranked(pairs)
            mixed = [pair for turn in zip_longest(ranked, suggested) for pair in turn if pair]
            kept = _first_traces(mixed, traces)
            pairs, suggested = [pair for pair in self.pairs if kept.issuperset(pair)], suggested[:1]
            self._fill(pairs, max(round(share * runs), FIRST_RUNS))
        winner = max(self._ranked(pairs), key=lambda pair: self._fit(pair).promise)
        self._fill([winner], round(_FITTING * runs))
        return winner, self._fit(winner)

    def _fit(self, pair: Pair) -> Distinguisher:
        return fit(self.seen[pair[0]], self.seen[pair[1]])

    def _fill(self, pairs: Iterable[Pair], runs: int) -> None:
        traces = sorted({trace for pair in pairs for trace in pair})
        jobs = {trace: partial(observe, self._subject, self._subject.arrange(self.events(trace))) for trace in traces}
        wanted = [trace for trace in traces for _ in range(runs - len(self.seen[trace]))]
        for trace, seen in zip(wanted, self._sampler.each(jobs[trace] for trace in wanted), strict=True):
            self.seen[trace].append(seen)

    def _spread(self, scene: int) -> Spread[Trace]:
        return Spread({trace: seen for trace, seen in self.seen.items() if trace[0] == scene})

    def _ranked(self, pairs: Sequence[Pair]) -> list[Pair]:
        spreads = {scene: self._spread(scene) for scene in {pair[0][0] for pair in pairs}}
        distances = {pair: min(spreads[pair[0][0]].distance(*pair), _GROSS) for pair in pairs}
        return sorted(pairs, key=lambda pair: (-distances[pair], -sum(map(self._in_range, pair))))

    def _in_range(self, trace: Trace) -> bool:
        return all(map(Probe.in_range, self._probes, self._scenes[trace[0]].rows[trace[1]]))

    def _suggested(self, exact: Subject) -> list[Pair]:
        """Pairs within the ranges, by how far the exact outputs move against the noise. The scenes take turns."""
        orders = []
        for number in sorted({pair[0][0] for pair in self.pairs}):
            spread = self._spread(number)
            points = {
                trace: spread.in_noise_units(observe(exact, exact.arrange(self.events(trace)), None))
                for trace in self.seen
                if trace[0] == number and self._in_range(trace)
            }
            moves = {(a, b): np.abs(points[a] - points[b]).sum() for a, b in self.pairs if a in points and b in points}
            orders.append(sorted(((-move, pair) for pair, move in moves.items()))[:4])
        return [pair for turn in zip_longest(*orders) for _, pair in sorted(filter(None, turn))]


def _first_traces(pairs: Iterable[Pair], most: int) -> set[Trace]:
    kept: set[Trace] = set()
    for pair in pairs:
        if len(kept.union(pair)) <= most:
            kept.update(pair)
    return kept
