"""The dependency graph, and which values and which timings depend on private inputs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import networkx as nx

from rtlola_dp.language.expressions import Access, Expr, accesses, reads_only_timing
from rtlola_dp.language.spec import Spec


class Dependencies:
    """Each stream has three aspects, each implied by the next: which instances exist, when it has values, and which."""

    def __init__(self, spec: Spec, sources: Iterable[str] | None = None) -> None:
        self.spec = spec
        if sources is None:
            sources = [stream.name for stream in spec.inputs if not stream.privacy.public]
        flow: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
        for stream in spec.outputs:
            flow[stream.name, "existence"].append((stream.name, "timing"))
            flow[stream.name, "timing"].append((stream.name, "value"))
            conditions = [clause.when for clause in stream.clauses if clause.when is not None]
            for aspect, read in (
                ("existence", [a for expr in stream.lifecycle for a in accesses(expr)]),
                ("timing", [a for expr in conditions for a in accesses(expr)]),
                ("value", stream.reads),
            ):
                for access in read:
                    flow[_aspect(access)].append((stream.name, aspect))
        self._reached: set[tuple[str, str]] = set()
        waiting = [(name, "value") for name in sources]
        while waiting:
            if (found := waiting.pop()) not in self._reached:
                self._reached.add(found)
                waiting += flow[found]

    def private(self, stream: str) -> bool:
        return (stream, "value") in self._reached

    def private_timing(self, stream: str) -> bool:
        return (stream, "timing") in self._reached

    def private_existence(self, stream: str) -> bool:
        return (stream, "existence") in self._reached

    def reveals(self, access: Access) -> bool:
        """Whether the access reads anything private. Timing is public, so the count of an input does not."""
        return _aspect(access) in self._reached

    def depends(self, expr: Expr) -> bool:
        return any(map(self.reveals, accesses(expr)))

    @cached_property
    def graph(self) -> nx.DiGraph[str]:
        """An edge from each stream to each of its readers, unless all that they read is public timing."""
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(self.spec.streams)
        reads = ((access, stream.name) for stream in self.spec.outputs for access in stream.reads)
        graph.add_edges_from((a.stream, name) for a, name in reads if self.reveals(a) or not reads_only_timing(a))
        return graph

    @cached_property
    def private_graph(self) -> nx.DiGraph[str]:
        """The part of `graph` along which private data flows."""
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(name for name in self.graph if self.private(name))
        graph.add_edges_from(edge for edge in self.graph.edges if self.private(edge[0]))
        return graph

    @cached_property
    def components(self) -> list[tuple[list[str], bool]]:
        """The strongly connected components, sources first, and whether each is a cycle."""
        position = {name: index for index, name in enumerate(self.spec.streams)}
        condensed = nx.condensation(self.graph)
        members = {c: sorted(condensed.nodes[c]["members"], key=position.__getitem__) for c in condensed}
        order = nx.lexicographical_topological_sort(condensed, key=lambda c: position[members[c][0]])
        return [(members[c], len(members[c]) > 1 or self.graph.has_edge(members[c][0], members[c][0])) for c in order]


def _aspect(access: Access) -> tuple[str, str]:
    return access.stream, "timing" if reads_only_timing(access) else "value"
