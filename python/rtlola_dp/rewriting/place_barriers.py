"""Carries out a plan: every private stream gets the versions that somebody reads, and no others.

The noisy version keeps the stream's name, so what comes after a barrier can stay as it is written. A raw version keeps
the name too, unless there is also a noisy one. A private stream that nothing printed depends on is dropped: it could
only crash the monitor.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.language.spec import Input, Output, Spec
from rtlola_dp.mechanisms import keys
from rtlola_dp.planning.plan import Plan
from rtlola_dp.rewriting.releases import DELTA, Release, release


@dataclass(frozen=True)
class Placed:
    """`barriers` are the streams that add noise, and `processed` the ones that are computed from them."""

    spec: Spec
    releases: tuple[Release, ...]
    barriers: frozenset[str]
    processed: frozenset[str]


def place_barriers(written: Spec, raw: Raw, plan: Plan) -> Placed:
    """`written` is the specification before it was split into parts."""
    private, spec = raw.facts.dependencies, raw.facts.dependencies.spec
    builder = Builder(raw.facts.streams)
    noisy = plan.barriers | plan.processed
    raw_names = {s.name: builder.name(build.prefixed(s.name, "raw")) for s in spec.outputs if s.name in noisy}
    noisy_names = {s.name: builder.name(f"dp_{s.name}_noisy") for s in spec.inputs if s.name in noisy}
    entries = {name: entry for name, entry in raw.entries.items() if not private.private(name)} | noisy_names
    releases = tuple(release(share, raw, raw_names, builder, DELTA / len(plan.shares)) for share in plan.shares)

    def reading_noise(stream: Output) -> Output:
        return stream.mapped(lambda expr: ir.retarget(expr, entries, timing=False))

    def reading_raw(stream: Output) -> Output:
        def moved(node: Expr) -> Expr:
            if (
                isinstance(node, Access)
                and node.stream in raw_names
                and (private.reveals(node) or stream.name not in spec.streams)
            ):
                return replace(node, stream=raw_names[node.stream])
            return node

        return stream.mapped(lambda expr: ir.rewrite(expr, moved))

    streams: dict[str, Output] = {}
    for stream in (*map(raw.facts.streams.__getitem__, (s.name for s in spec.outputs)), *raw.generated):
        assert isinstance(stream, Output)
        if stream.name in spec.streams and not private.private(stream.name):
            streams[stream.name] = stream
        elif raw.facts.bounds[stream.name].contained:
            name = raw_names.get(stream.name, stream.name)
            streams[name] = replace(reading_raw(stream), name=name, tags=() if name != stream.name else stream.tags)
    for name, value in (item for made in releases for item in made.values.items()):
        stream = spec[name]
        value = build.cast(build.op("max", value, 0) if stream.ty.is_unsigned else value, stream.ty)
        if isinstance(stream, Input):
            builder.define(Access(stream.ty, noisy_names[name]), Clock(stream.pacing), value, origin=name)
        else:
            public = reading_noise(stream)
            streams[name] = replace(public, clauses=tuple(replace(clause, value=value) for clause in public.clauses))
    for name in plan.processed:
        streams[name] = reading_noise(_as_written(name, written, private, plan))
    streams |= {stream.name: stream for stream in builder.streams}
    roots = [s.name for s in spec.outputs if s.printed or (s.name in written.streams and not private.private(s.name))]
    kept = _needed(
        roots,
        streams,
        {
            name: reading_noise(spec.output(name))
            for name in (s.name for s in spec.outputs if private.private(s.name) and not private.private_timing(s.name))
        },
    )
    ordered = [kept[name] for name in dict.fromkeys([*spec.streams, *streams]) if name in kept]
    trigger = keys.missing_key_trigger(raw.keyed, sum(stream.is_trigger for stream in ordered))
    ordered += [] if raw.keyed.stream in kept else [streams[raw.keyed.stream]]
    barriers = frozenset(noisy_names.get(name, name) for name in plan.barriers)
    return Placed(
        Spec(spec.inputs + keys.INPUTS, (*ordered, trigger)), releases, barriers, plan.processed & kept.keys()
    )


def _as_written(name: str, written: Spec, private: Dependencies, plan: Plan) -> Output:
    """The user's own declaration, if none of its parts is a barrier and all that it reads has a noisy version."""
    split, original = private.spec.output(name), written.streams.get(name)
    if not isinstance(original, Output) or original == split:
        return split
    parts, seen = [name], {name}
    for part in parts:
        for source in private.private_graph.predecessors(part):
            if source in plan.barriers and (
                source not in written.streams or all(r.stream != source for r in original.reads)
            ):
                return split
            if source not in written.streams and source not in seen:
                seen.add(source)
                parts.append(source)
    covered = all(
        read.stream in plan.processed or read.stream in plan.barriers
        for read in original.reads
        if private.reveals(read)
    )
    return original if covered else split


def _needed(roots: Iterable[str], streams: Mapping[str, Output], timed: Mapping[str, Output]) -> dict[str, Output]:
    """What `roots` read. Of a private stream whose public timing is all that is read, only that timing is kept."""
    kept: dict[str, Output] = {}
    stack = list(roots)
    ticking: list[str] = []
    while stack or ticking:
        if stack:
            name = stack.pop()
            stream = streams.get(name)
        else:
            stream = timed[name := ticking.pop()]
            stream = replace(stream, clauses=tuple(replace(c, value=build.zero(stream.ty)) for c in stream.clauses))
        if stream is not None and name not in kept:
            kept[name] = stream
            for read in stream.reads:
                (ticking if ir.reads_only_timing(read) and read.stream in timed else stack).append(read.stream)
    return kept
