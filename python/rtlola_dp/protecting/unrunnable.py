"""Refuses what the frontend accepts and the interpreter cannot compute, where noise or private data could reach it.

The original may never have reached it. Streams that only public data reaches stay as they are written.
"""

from __future__ import annotations

import networkx as nx

from rtlola_dp.analysis import crashes
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.errors import SpecError
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Op, Window, accesses, is_bounded_hold, is_synchronous, walk
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Output, Stream
from rtlola_dp.protecting.place_barriers import Placed

_SPELLINGS = {"neg": "-"}


def refuse_unrunnable(source: Source, placed: Placed, private: Dependencies) -> None:
    """A value of the wrong kind crashes its readers, so that is also refused in a public stream with private ones."""
    spec = placed.spec
    for stream in spec.outputs:
        for node in (node for expr in stream.expressions() for node in walk(expr)):
            word, fix = "", ""
            if isinstance(node, Op) and stream.name in placed.processed:
                word, fix = _SPELLINGS.get(node.op, node.op), crashes.lacking(node)
            if isinstance(node, Op) and crashes.is_mistyped(node) and _feeds_private(stream.name, private):
                word, fix = node.op, f"name the type, as in `{node.op}<{node.ty}>(...)`"
            mistyped = isinstance(node, Access) and crashes.is_mistyped_aggregate(node, spec[node.stream].ty)
            if mistyped and _feeds_private(stream.name, private):
                word, fix = "aggregate", f"declare the aggregated stream as {node.ty}"
            if isinstance(node, Access) and stream.name in placed.processed and _outlived(node, stream, private):
                word, fix = "aggregate", "move the window to a stream without `close`"
            if isinstance(node, Access) and _counts_apart(node, stream, spec[node.stream]):
                message = f"`{stream.origin}` and `{spec[node.stream].origin}` count the `hold` in their filter apart"
                fix = "give that condition a stream of its own, and filter both on that stream"
                raise SpecError(message, place=source.place_of(stream.origin, "hold"), fix=fix)
            if fix:
                message = f"the interpreter can crash on this `{word}` in `{stream.origin}`"
                raise SpecError(message, place=source.place_of(stream.origin, word), fix=fix)


def _outlived(read: Access, reader: Output, private: Dependencies) -> bool:
    """Once its reader has closed, a discrete window panics at its next value, which noise can bring about."""
    discrete = isinstance(read.how, Window) and read.how.discrete and read.how.length is not None
    return discrete and bool(reader.close) and not reader.params and private.private_timing(read.stream)


def _counts_apart(read: Access, reader: Output, target: Stream) -> bool:
    """A bounded hold becomes a counter on its reader's clock, and the frontend needs the two filters to stay equal."""
    if not (is_synchronous(read) and isinstance(target, Output) and len(target.clauses) == 1):
        return False
    when = target.clauses[0].when
    clocks = {Clock.of(stream) if stream.spawn else Clock(stream.pacing) for stream in (reader, target)}
    return when is not None and any(map(is_bounded_hold, accesses(when))) and len(clocks) > 1


def _feeds_private(name: str, private: Dependencies) -> bool:
    public = name in private.graph and not private.private(name)
    return public and any(map(private.private, nx.descendants(private.graph, name)))
