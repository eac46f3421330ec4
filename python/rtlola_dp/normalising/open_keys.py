"""Gives a printed stream whose private keys are not listed a threshold: it shows a key only if many events have it.

The threshold here is 1, which keeps every value of a key that has events in its window. `protecting/thresholds.py`
raises it, once the noise of the count is known.

    output views(p) spawn with page eval @1d with hit(p).aggregate(over: 1d, using: count)
    output views(p) spawn with page eval @Global(1d) when dp_views_shown(p) with hit(p).aggregate(...)
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import networkx as nx

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.families import key_expressions
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Window
from rtlola_dp.language.spec import THRESHOLD, Input, Output, Spec
from rtlola_dp.language.types import BOOL, INT, UINT, Events, Periodic


def open_keys(spec: Spec) -> Spec:
    printed = [stream for stream in spec.outputs if stream.printed and stream.params]
    if not printed:
        return spec
    private, builder = Dependencies(spec), Builder(spec.streams)
    alike: dict[Clock, list[Output]] = defaultdict(list)
    for stream in printed:
        if _is_open(stream, private):
            alike[_clock(stream)].append(stream)
    changed: dict[str, Output] = {}
    for streams in alike.values():
        first = streams[0]
        enough = op(">=", _count(streams, private, builder), 1)
        shown = builder.add(build.prefixed(first.name, "shown"), Clock.of(first), enough, origin=first.origin)
        builder.mark(THRESHOLD)
        changed |= {s.name: _without_debug(only_if(replace(shown, args=s.params), s)) for s in streams}
    return spec.with_outputs([*(changed.get(stream.name, stream) for stream in spec.outputs), *builder.streams])


def only_if(condition: ir.Expr, stream: Output) -> Output:
    """`stream` with `condition` as the first thing that each clause tests."""
    others = ([part for part in ir.conjuncts(clause.when) if part != condition] for clause in stream.clauses)
    clauses = (
        replace(c, when=build.fold("&&", [condition, *rest])) for c, rest in zip(stream.clauses, others, strict=True)
    )
    return replace(stream, clauses=tuple(clauses))


def _without_debug(stream: Output) -> Output:
    """With that tag, `rtlola-cli` would print the spawn of every key."""
    quiet = replace(stream, tags=tuple(tag for tag in stream.tags if tag[0] != "debug"))
    return quiet if quiet.printed else replace(quiet, tags=(("public", None),))


def _clock(stream: Output) -> Clock:
    return Clock(stream.pacing, spawn=stream.spawn)


def _is_open(stream: Output, private: Dependencies) -> bool:
    """A key that can take noise itself, such as one with a range, gets that instead, unless events are hidden."""
    spec = private.spec
    keys = key_expressions(stream)
    if not (
        keys and private.private_existence(stream.name) and stream.spawn and isinstance(stream.spawn.pacing, Events)
    ):
        return False
    if not isinstance(stream.pacing, Periodic) or stream.pacing.local:
        return False
    if any(key.ty.is_float or key.ty.is_fixed or key.ty.is_tuple for key in keys):  # It would show who sent -0.0.
        return False
    read = {access.stream for key in keys if key.ty != BOOL for access in ir.accesses(key)}
    sources = (spec[name] for start in read for name in (start, *nx.ancestors(private.graph, start)))
    return spec.unit.hides_events or any(isinstance(source, Input) and _takes_no_noise(source) for source in sources)


def _takes_no_noise(source: Input) -> bool:
    return not (source.privacy.public or source.privacy.range or source.privacy.sensitivity or source.ty == BOOL)


def _count(streams: list[Output], private: Dependencies, builder: Builder) -> Access:
    """The count of a key's events. If the streams need such a count themselves, both share its noise."""
    first, spec = streams[0], private.spec
    before = {name for stream in streams for name in (stream.name, *nx.ancestors(private.graph, stream.name))}
    windows = [
        (read, read.how)
        for stream in spec.outputs
        if stream.name in before and _clock(stream) == _clock(first)
        for read in stream.reads
        if isinstance(read.how, Window) and read.how.length and not read.how.discrete and read.args == stream.params
    ]
    assert isinstance(first.pacing, Periodic) and first.spawn
    length = max((how.length for _, how in windows if how.length), default=first.pacing.period)
    counted = [
        target
        for read, how in windows
        if how.using in ("count", "avg") and how.length == length
        if (target := spec.output(read.stream)).filtered and target.spawn == first.spawn
        if isinstance(target.pacing, Events)
    ]
    if counted:
        name = min(counted, key=lambda target: len(ir.conjuncts(target.clauses[0].when))).name
    else:
        mine = [op("==", key, param) for key, param in zip(key_expressions(first), first.params, strict=True)]
        when = build.fold("&&", [*ir.conjuncts(first.spawn.when), *mine])
        clock, one = Clock.of(first, first.spawn.pacing), build.number(INT, 1)
        name = builder.add(build.prefixed(first.name, "event"), clock, one, when=when, origin=first.origin).stream
    return Access(UINT, name, Window("count", length), first.params)
