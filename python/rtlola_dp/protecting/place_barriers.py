"""Carries out a plan: every private stream gets the versions that somebody reads, and no others.

The noisy version keeps the stream's name, so what comes after a barrier can stay as it is written. A raw version keeps
the name too, unless there is also a noisy one. A private stream that nothing printed depends on is dropped: it could
only crash the monitor.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.open_families import thresholds_of
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.language.spec import Input, Output, Spec
from rtlola_dp.mechanisms import keys
from rtlola_dp.mechanisms.sampler import DELTA
from rtlola_dp.planning.plan import Plan
from rtlola_dp.protecting.releases import Release, release


@dataclass(frozen=True)
class Threshold:
    """The printed `streams` show a key at a noisy count of `least`. The count's noise has the `scale`."""

    streams: tuple[str, ...]
    least: int
    scale: float
    delta: float


@dataclass(frozen=True)
class Placed:
    """`barriers` are the streams that add noise, and `processed` the ones that are computed from them."""

    spec: Spec
    releases: tuple[Release, ...]
    barriers: frozenset[str]
    processed: frozenset[str]
    thresholds: tuple[Threshold, ...] = ()


def place_barriers(written: Spec, raw: Raw, plan: Plan, delta: float) -> Placed:
    """`written` is the specification before it was split into parts."""
    private, spec = raw.facts.dependencies, raw.facts.dependencies.spec
    builder = Builder(raw.facts.streams)
    noisy = plan.barriers | plan.processed
    raw_names = {s.name: builder.name(build.prefixed(s.name, "raw")) for s in spec.outputs if s.name in noisy}
    noisy_names = {s.name: builder.name(f"dp_{s.name}_noisy") for s in spec.inputs if s.name in noisy}
    entries = {name: entry for name, entry in raw.entries.items() if not private.private(name)} | noisy_names

    behind = thresholds_of(spec)

    def reading_noise(stream: Output) -> Output:
        noisy = stream.mapped(lambda expr: ir.retarget(expr, entries, timing=False))
        if stream.name not in behind:
            return noisy
        exact = raw.entered(stream).mapped(lambda expr: ir.retarget(expr, raw_names))
        return replace(noisy, spawn=exact.spawn)  # Behind a threshold, the keys themselves get no noise.

    streams, releases = _raw_versions(raw, raw_names), []
    for share in plan.shares:
        first = share.group.members[0]
        source = streams[raw_names.get(first.source, raw.version(first.source))]
        # The noise must have the barrier's own instances, so it too is spawned from the clamped inputs.
        barrier = spec[first.name]
        clock = Clock.of(reading_noise(barrier) if isinstance(barrier, Output) else barrier, share.group.clock.pacing)
        releases.append(release(share, source, clock, raw.keyed, builder, min(DELTA, delta / 2) / len(plan.shares)))
    for name, value in (item for made in releases for item in made.values.items()):
        stream = spec[name]
        value = build.cast(build.op("max", value, 0) if stream.ty.is_unsigned else value, stream.ty)
        if isinstance(stream, Input):
            builder.define(Access(stream.ty, noisy_names[name]), Clock(stream.pacing), value, origin=name)
        else:
            streams[name] = reading_noise(stream).with_value(value)
    streams |= {name: reading_noise(_as_written(name, written, private, plan)) for name in plan.processed}
    streams |= {stream.name: stream for stream in builder.streams}

    roots = [s.name for s in spec.outputs if s.printed or (s.name in written.streams and not private.private(s.name))]
    timed = {s.name: s for s in spec.outputs if private.private(s.name) and not private.private_timing(s.name)}
    kept = _needed([*roots, raw.keyed.stream], streams, timed, reading_noise)
    ordered = [kept[name] for name in dict.fromkeys([*spec.streams, *streams]) if name in kept]
    trigger = keys.missing_key_trigger(raw.keyed, sum(stream.is_trigger for stream in ordered))
    barriers = frozenset(noisy_names.get(name, name) for name in plan.barriers)
    result = Spec(spec.inputs + keys.INPUTS, (*ordered, trigger))
    return Placed(result, tuple(releases), barriers, plan.processed & kept.keys())


def _raw_versions(raw: Raw, names: Mapping[str, str]) -> dict[str, Output]:
    """All public streams and raw versions, the latter under `names` where they have a noisy namesake."""
    facts, private = raw.facts, raw.facts.dependencies

    def moved(node: Expr) -> Expr:
        if isinstance(node, Access) and node.stream in names and private.reveals(node):
            return replace(node, stream=names[node.stream])
        return node

    found = {}
    for name, stream in facts.streams.items():
        if isinstance(stream, Output) and facts.bounds[name].contained:
            stream = stream.mapped(lambda expr: ir.rewrite(expr, moved))
            found[names.get(name, name)] = replace(stream, name=names[name], tags=()) if name in names else stream
    return found


def _as_written(name: str, written: Spec, private: Dependencies, plan: Plan) -> Output:
    """The user's own declaration, if none of its parts is a barrier and all that it reads has a noisy version."""
    split, original = private.spec.output(name), written.streams.get(name)
    # Its parts share its spawn clause, which must then stay the same to the letter.
    if not isinstance(original, Output) or original == split or original.spawn != split.spawn:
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


def _needed(
    roots: Iterable[str],
    streams: Mapping[str, Output],
    timed: Mapping[str, Output],
    entered: Callable[[Output], Output],
) -> dict[str, Output]:
    """What `roots` read. Of a stream in `timed` whose public timing is all that is read, only that timing is kept."""
    kept: dict[str, Output] = {}
    stack = list(roots)
    ticking: list[str] = []
    while stack or ticking:
        stream = streams.get(stack.pop()) if stack else build.emptied(entered(timed[ticking.pop()]))
        if stream is not None and stream.name not in kept:
            kept[stream.name] = stream
            for read in stream.reads:
                (ticking if ir.reads_only_timing(read) and read.stream in timed else stack).append(read.stream)
    return kept
