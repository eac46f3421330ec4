"""Sets of barriers that every path from a private input to a printed stream crosses exactly once.

A set is found by walking back from the printed streams and stopping at barriers. What the walk passes is computed from
noisy values alone. What lies behind a barrier is computed from raw values alone, even if the walk also passes it by
another way: then that stream exists twice. No path or subset is ever enumerated.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.open_families import reads_behind_threshold, thresholds_of
from rtlola_dp.language.expressions import accesses
from rtlola_dp.language.spec import TALLIED


class Cut(NamedTuple):
    barriers: frozenset[str]
    processed: frozenset[str]


class Cuts:
    """`exposed` are the streams that private data can reach without meeting any candidate."""

    def __init__(self, dependencies: Dependencies, candidates: Collection[str]) -> None:
        spec = dependencies.spec
        self.graph, self.candidates = _with_thresholds(dependencies), candidates
        self.inputs = [stream.name for stream in spec.inputs if stream.name in self.graph]
        self.printed = [stream.name for stream in spec.outputs if stream.printed and stream.name in self.graph]
        self.sources = {name: tuple(self.graph.predecessors(name)) for name in self.graph}
        self._paths = self._reach_avoiding(candidates)
        self.exposed = self._paths.keys()
        #: Candidates that the walk must not pass, because nothing behind them could take the noise.
        self.forced = {
            name for name in candidates if name in self.inputs or any(s in self.exposed for s in self.sources[name])
        } | {stream.name for stream in spec.outputs if stream.role == TALLIED and stream.name in candidates}

    def _reach_avoiding(self, barriers: Collection[str]) -> dict[str, str | None]:
        """The predecessor of each stream on a shortest path from an input."""
        found: dict[str, str | None] = {name: None for name in self.inputs if name not in barriers}
        queue = list(found)
        for name in queue:
            for reader in self.graph.successors(name):
                if reader not in found and reader not in barriers:
                    found[reader] = name
                    queue.append(reader)
        return found

    def leak(self, barriers: Collection[str]) -> list[str]:
        """A path from a private input to a printed stream that avoids `barriers`, or nothing."""
        before = self._paths if barriers is self.candidates else self._reach_avoiding(barriers)
        name = next((name for name in self.printed if name in before), None)
        path = []
        while name is not None:
            path.append(name)
            name = before[name]
        return path[::-1]

    def walk(self, wanted: Callable[[str], bool]) -> Cut:
        """Stops at each `wanted` candidate, or else at the last one before the inputs."""
        barriers, processed, stack = set(), set(), list(self.printed)
        while stack:
            name = stack.pop()
            if name in barriers or name in processed:
                continue
            if name in self.forced or (name in self.candidates and wanted(name)):
                barriers.add(name)
            else:
                processed.add(name)
                stack.extend(self.sources[name])
        return Cut(frozenset(barriers), frozenset(processed))

    def smallest(self, weight: Callable[[str], int]) -> Cut:
        """A minimum vertex cut, by maximum flow. Of equal cuts, it takes the one nearest to the printed streams."""
        if not self.printed:
            return self.walk(lambda _: True)
        index = {name: 2 * position for position, name in enumerate(self.graph, 1)}
        network: nx.DiGraph[int] = nx.DiGraph()
        for name, entry in index.items():
            network.add_edge(entry, entry + 1, **({"capacity": weight(name)} if name in self.candidates else {}))
            network.add_edges_from((index[source] + 1, entry) for source in self.sources[name])
        network.add_edges_from((0, index[name]) for name in self.inputs)
        network.add_edges_from((index[name] + 1, 1) for name in self.printed)
        _, (before, _) = nx.minimum_cut(network, 0, 1, flow_func=nx.flow.boykov_kolmogorov)
        return self.walk(lambda name: index[name] in before and index[name] + 1 not in before)


def _with_thresholds(dependencies: Dependencies) -> nx.DiGraph[str]:
    """Behind a threshold a key shows nothing. A reader that is not behind it would miss values, so it sees keys."""
    spec = dependencies.spec
    behind = thresholds_of(spec)
    graph = dependencies.private_graph.copy() if behind else dependencies.private_graph
    for stream in map(spec.output, behind):
        keys = {read.stream for expr in stream.lifecycle for read in accesses(expr) if read.stream in graph}
        evaluated = replace(stream, spawn=None).reads
        graph.remove_edges_from((key, stream.name) for key in keys.difference(read.stream for read in evaluated))
        for reader in map(spec.output, dependencies.private_graph.successors(stream.name)):
            if reader.name not in behind or not reads_behind_threshold(reader, stream):
                graph.add_edges_from((event, reader.name) for event in _keyed_events(stream.name, behind, dependencies))
    return graph


def _keyed_events(name: str, behind: Collection[str], dependencies: Dependencies) -> list[str]:
    """The streams before `name` that have its private instances, and that no noise can go on."""
    before = nx.ancestors(dependencies.private_graph, name)
    return sorted(other for other in before if other not in behind and dependencies.private_existence(other))
