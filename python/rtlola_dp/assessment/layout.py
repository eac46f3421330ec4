"""Places a directed graph in layers from top to bottom, so that pictures need no Graphviz."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise
from statistics import fmean
from typing import TypeAlias

import networkx as nx

Point: TypeAlias = tuple[float, float]

_GAP, _LAYER_GAP, _SWEEPS = 0.3, 0.55, 8


@dataclass(frozen=True)
class Layout:
    """The centre of each node, and for each edge a point in every layer that it touches. `y` grows downwards.

    `heights` gives the height of the layer at each `y`. An edge from a node to itself has no route.
    """

    centres: dict[str, Point]
    routes: dict[tuple[str, str], list[Point]]
    heights: dict[float, float]


def layered(sizes: Mapping[str, Point], edges: Iterable[tuple[str, str]]) -> Layout:
    """`sizes` are widths and heights. Nodes that come earlier in it go higher where a cycle leaves the choice."""
    edges = [(a, b) for a, b in edges if a != b]
    depth = _depths(list(sizes), edges)
    graph: nx.Graph[Hashable] = nx.Graph()
    graph.add_nodes_from(sizes)
    chains: dict[tuple[str, str], list[Hashable]] = {}
    for a, b in edges:
        levels = range(depth[a], depth[b], 1 if depth[a] < depth[b] else -1)[1:]
        depth.update({(a, b, level): level for level in levels})
        chains[a, b] = [a, *((a, b, level) for level in levels), b]
        nx.add_path(graph, chains[a, b])
    layers = [[node for node in graph if depth[node] == level] for level in range(max(depth.values()) + 1)]
    size = {node: sizes[node] if isinstance(node, str) else (0.1, 0.0) for node in graph}
    x = _positions(graph, layers, {node: width for node, (width, _) in size.items()})
    heights = [max(size[node][1] for node in layer) for layer in layers]
    y = list(accumulate(((a + b) / 2 + _LAYER_GAP for a, b in pairwise(heights)), initial=0.0))
    at = {node: (x[node], y[depth[node]]) for node in graph}
    routes = {edge: [at[node] for node in chain] for edge, chain in chains.items()}
    return Layout({name: at[name] for name in sizes}, routes, dict(zip(y, heights, strict=True)))


def _depths(nodes: list[str], edges: list[tuple[str, str]]) -> dict[Hashable, int]:
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    order = {node: index for index, node in enumerate(nodes)}
    for cycle in list(nx.strongly_connected_components(graph)):
        backward = [(a, b) for a, b in graph.subgraph(cycle).edges if order[a] > order[b]]
        graph.remove_edges_from(backward)
        graph.add_edges_from((b, a) for a, b in backward)
    return {node: level for level, layer in enumerate(nx.topological_generations(graph)) for node in layer}


def _positions(
    graph: nx.Graph[Hashable], layers: list[list[Hashable]], widths: Mapping[Hashable, float]
) -> dict[Hashable, float]:
    """Sweeps down and up, moving each node to the mean of its neighbours, and keeps the sweep with least crossings."""
    x = {node: float(index) for layer in layers for index, node in enumerate(layer)}
    tried = []
    for sweep in range(_SWEEPS):
        ordered = layers[:: -1 if sweep % 2 else 1]
        for before, layer in zip([[], *ordered], ordered, strict=False):
            fixed = set(before)
            wanted = {node: fmean([x[other] for other in graph[node] if other in fixed] or [x[node]]) for node in layer}
            layer.sort(key=wanted.__getitem__)
            packed = list(accumulate(((widths[a] + widths[b]) / 2 + _GAP for a, b in pairwise(layer)), initial=0.0))
            # Halfway between pushing overlaps to the right and to the left, which keeps the order and the gaps.
            shifts = [wanted[node] - least for node, least in zip(layer, packed, strict=True)]
            for index, node in enumerate(layer):
                x[node] = packed[index] + (max(shifts[: index + 1]) + min(shifts[index:])) / 2
        tried.append(dict(x))
    return min(reversed(tried), key=lambda found: _crossings(graph, layers, found))


def _crossings(graph: nx.Graph[Hashable], layers: list[list[Hashable]], x: Mapping[Hashable, float]) -> int:
    count = 0
    for upper, lower in pairwise(map(set, layers)):
        spans = [(x[a], x[b]) for a in upper for b in graph[a] if b in lower]
        count += sum((a - c) * (b - d) < 0 for (a, b), (c, d) in combinations(spans, 2))
    return count
