"""What a term can depend on: reachability in the graph, with a stream's timing kept apart from its values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from rtlola_dp.checker.terms import READS, Graph, Life, Term


class Flows:
    """Made once every stream has its term, and before any template joins the graph."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._readers: dict[Term | Life, list[Term | Life]] = defaultdict(list)
        lives = {life: None for name in graph.streams if (life := graph.clock(name).life)}
        for name in graph.streams:
            graph.has(graph.now(name))
        for life in lives:
            born, keys, ends = graph.lifecycle(life)
            for term in (born, *keys, ends):
                self._readers[term].append(life)
        for term in list(graph.terms.values()):  # A term that is made later would pass for public.
            graph.has(term)
        self.terms = list(graph.terms.values())
        for term in self.terms:
            for source in self._sources(term):
                self._readers[source].append(term)

    def _sources(self, term: Term) -> Iterator[Term | Life]:
        """A parameter needs no edge: whoever reads an instance depends on its `Life` too."""
        read = term.args[0] if term.op == "has" and term.args[0].op in READS else term
        yield from read.args
        if read.op in READS and read.data.stream in self._graph.streams:
            value, life = self._graph.now(read.data.stream), self._graph.clock(read.data.stream).life
            timing = read is not term or getattr(read.data.how, "using", "") == "count"
            yield self._graph.has(value) if timing else value
            if life:
                yield life
            if read.data.owner and (owner := self._graph.clock(read.data.owner).life):  # Its `close` stops the window.
                yield owner

    def reached(
        self, sources: Iterable[Term | Life], stops: Collection[Term] = (), lifeless: Collection[Term] = ()
    ) -> dict[Term | Life, Term | Life]:
        """All that depends on `sources` other than through `stops`, each with one of the sources.

        The `lifeless` reads do not show whether their instance exists.
        """
        found = {source: source for source in sources}
        queue = list(found)
        for node in queue:
            for reader in self._readers.get(node, ()):
                if reader not in found and reader not in stops and not (isinstance(node, Life) and reader in lifeless):
                    found[reader] = found[node]
                    queue.append(reader)
        return found
