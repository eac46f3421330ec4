"""The errors for a printed stream that cannot hide whether an event, or a person, came."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import networkx as nx

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.families import spawn_conditions
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.errors import SpecError
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.literals import duration
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import GATED, Input, Output, Spec
from rtlola_dp.language.types import BOOL, Events
from rtlola_dp.planning.refusals import path_notes, range_fix


def presence_error(source: Source, path: Sequence[str], ideal: Facts, raw: Raw) -> SpecError:
    """`path` leads from the gate to a printed stream, and noise can go nowhere on it."""
    spec = ideal.dependencies.spec
    printed = spec.output(path[-1])
    name, period = printed.origin, duration(spec.unit.per) if spec.unit.per else "1h"
    notes = path_notes(source, [step for step in path[1:] if spec[step].origin], ideal, raw)
    if isinstance(printed.pacing, Events):
        message = f"`{name}` is printed on events, and so shows that each came"
        return SpecError(message, place=source.place_of(name), fix=_periodic_rewrite(printed, period, ideal))
    if printed.params and any(_is_person(key, spec) for key in printed.lifecycle):
        message = f"`{name}` has an instance for each person, and each would show its person"
        fix = f"publish a sum over them, as in `{name}.aggregate(over_instances: all, using: sum)`"
        return SpecError(message, place=source.place_of(name), fix=fix)
    if any(key.ty.is_float or key.ty.is_fixed for key in printed.params):
        message = f"`{name}` has a fraction as its key, which could show how one person wrote it"
        return SpecError(
            message, place=source.place_of(name), fix="cast the key to an integer, as in `cast<Float64,Int64>(k)`"
        )
    if boundless := _boundless_input(path[-1], ideal):
        message = f"`{boundless}` has no range, so no noise can hide it in the public `{name}`"
        return SpecError(message, place=source.place_of(boundless), notes=notes, fix=range_fix(boundless))
    streams = [stream for step in path if isinstance(stream := spec[step], Output)]
    fix = next(_rewrites(streams, spec, period))
    return SpecError(
        f"no noise can hide whether an event came in `{name}`", place=source.place_of(name), notes=notes, fix=fix
    )


def _rewrites(path: Sequence[Output], spec: Spec, period: str) -> Iterator[str]:
    """The most telling first."""
    reads = [read for stream in path for read in stream.reads]
    for read in reads:
        counts = isinstance(read.how, ir.Instances) and read.how.using in ("count", "avg")
        if counts and any(_is_person(key, spec) for key in spec.output(read.stream).lifecycle):
            yield (
                f"count people by period: give each an instance with `eval @Global({period}) with if "
                f"seen(u).aggregate(over: {period}, using: count) > 0 then 1 else 0`, and publish the `sum` over "
                "those instances; a mean is another such sum, divided by that one"
            )
    for stream in (stream for stream in path if stream.params):
        if stream.close:
            yield f"drop the `close` of `{stream.origin}`: a key with no events in its window is not printed anyway"
        needed, filters = set(spawn_conditions(stream, spec.unit)), (ir.conjuncts(c.when) for c in stream.clauses)
        if isinstance(stream.pacing, Events) and not all(needed <= set(tests) for tests in filters):
            yield f"repeat the `spawn` condition of `{stream.origin}` in its `eval when`, or drop it"
    for read in reads:
        target = spec[read.stream]
        if read.args and (read.how == ir.Hold() or ir.is_total(read)) and isinstance(target.pacing, Events):
            yield (
                'list the keys, as in `#[keys="a,b,c"]`, for a value over all time; for keys that are not listed, '
                f"publish a window, as in `aggregate(over: {period}, using: sum)`"
            )
        if read.how == ir.Hold() and isinstance(target.pacing, Events):
            yield f"in place of `hold`, read `{target.origin}.aggregate(over: {period}, using: avg)`, or its `sum`"
    yield (
        f"let a periodic stream aggregate the events, as in `@{period} := x.aggregate(over: {period}, using: sum)`; "
        "select a key's events with `eval when key == p`; bound a window that something else reads with "
        "`clamp(e, low, high)`"
    )


def _periodic_rewrite(stream: Output, period: str, ideal: Facts) -> str:
    """What follows running totals has a latest value that says it all."""
    spec = ideal.dependencies.spec
    before = map(spec.__getitem__, {stream.name, *nx.ancestors(ideal.dependencies.graph, stream.name)})
    total = any(ir.is_total(read) for source in before if isinstance(source, Output) for read in source.reads)
    if stream.is_trigger and total:
        return f"test it by period, as in `trigger @{period} ...`, and read each stream with `.hold(or: ...)`"
    if stream.is_trigger:
        return (
            "name its condition, as in `output hit eval when ... with 1`, and alarm on a count: "
            f"`trigger @{period} hit.aggregate(over: {period}, using: count) > 20`"
        )
    name, using = stream.origin, "count" if stream.ty == BOOL or not stream.ty.is_number else "sum"
    value = f"{name}.hold(or: ...)" if total else f"{name}.aggregate(over: {period}, using: {using})"
    return f"drop its `#[public]`, and publish it by period: `#[public] output {name}_by_period @{period} := {value}`"


def _is_person(key: ir.Expr, spec: Spec) -> bool:
    return any(spec[read.stream].origin == spec.unit.id for read in ir.accesses(key))


def _boundless_input(printed: str, ideal: Facts) -> str | None:
    """An input with no range that a stream before `printed` takes its value from."""
    spec = ideal.dependencies.spec
    for name in sorted(nx.ancestors(ideal.dependencies.graph, printed) | {printed}):
        stream = spec[name]
        if (
            isinstance(stream, Output)
            and stream.role != GATED
            and stream.ty.is_number
            and not ideal.bounds[name].range.finite
        ):
            values = (read for clause in stream.clauses for read in ir.accesses(clause.value))
            for target in (spec[read.stream] for read in values if not ir.reads_only_timing(read)):
                given = spec[target.origin] if isinstance(target, Output) and target.role == GATED else None
                if isinstance(given, Input) and given.ty.is_number and not given.privacy.range:
                    return given.name
    return None
