"""The errors for a specification in which no barrier, or not the wanted one, can be placed."""

from __future__ import annotations

from collections.abc import Sequence

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.intervals import finite
from rtlola_dp.analysis.open_families import thresholds_of
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.errors import SpecError
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Input, Output, Spec
from rtlola_dp.language.types import BOOL, Events


def describe_read(read: ir.Access) -> str:
    how = read.how
    if isinstance(how, ir.Window | ir.Instances):
        return how.using + " over instances" * isinstance(how, ir.Instances)
    return f"offset -{how.by}" if isinstance(how, ir.Offset) else type(how).__name__.lower()


def shown_path(spec: Spec, path: Sequence[str]) -> str:
    return " -> ".join(dict.fromkeys(spec[name].origin for name in path))


def why_no_barrier(name: str, ideal: Facts, raw: Raw) -> str:
    stream, private = ideal.streams[name], ideal.dependencies
    if isinstance(stream, Input) and (stream.ty.is_number or stream.ty == BOOL):
        return "it has no range"
    if ideal.unit.hides_events and isinstance(stream.pacing, Events):
        return "it ticks on events, whose times are hidden"
    if private.private_existence(name) and name not in thresholds_of(private.spec):
        return "its instances are spawned or closed on private data"
    if why := ideal.bounds[name].why:
        return why
    if private.private_timing(name):
        return "it is filtered on private data, so when it has values shows that data"
    if not (stream.ty.is_number or stream.ty == BOOL):
        return f"noise cannot be added to a {stream.ty}"
    if not finite(ideal.bounds[name].diff.total):
        return f"{_operator(stream, ideal)} can change by any amount"
    return raw.bound(name).why or "one event can change too many of its values or instances"


def _operator(stream: Input | Output, ideal: Facts) -> str:
    """The innermost operator that reads something unbounded."""
    for expr in stream.expressions() if isinstance(stream, Output) else ():
        for node in reversed(list(ir.walk(expr))):
            parts = node.args if isinstance(node, ir.Op) else (node,)
            for read in (part for part in parts if isinstance(part, ir.Access) and ideal.dependencies.reveals(part)):
                if not finite(ideal.bounds[read.stream].diff.total) and (read is not node or read.how != ir.Sync()):
                    name = node.op if isinstance(node, ir.Op) and read.how == ir.Sync() else describe_read(read)
                    return f"its `{name}` of `{ideal.streams[read.stream].origin}`"
    return "its value"


def _is_keyed_by(spec: Spec, name: str, path: Sequence[str]) -> bool:
    return any(read.stream in path for expr in spec.output(name).lifecycle for read in ir.accesses(expr))


def path_notes(source: Source, path: Sequence[str], ideal: Facts, raw: Raw, skip: int = 0) -> list[str]:
    """The path, and why noise cannot go on its streams after the first `skip`."""
    spec = ideal.dependencies.spec
    notes = [f"path: {shown_path(spec, path)}"]
    reasons = {why_no_barrier(name, ideal, raw): spec[name].origin for name in reversed(path[skip:])}
    for reason, name in list(reversed(reasons.items()))[:3]:
        place = source.place_of(name)
        notes.append(f"no noise can go on `{name}`{f' (line {place.line})' if place else ''}: {reason}")
    return notes


def range_fix(name: str) -> str:
    return (
        f'write `#[range_from="LOW", range_to="HIGH"]` above it, or pass `--range {name}=LOW:HIGH`, '
        "or bound it with `clamp(e, low, high)`"
    )


def leak_error(source: Source, path: Sequence[str], ideal: Facts, raw: Raw) -> SpecError:
    spec, first = ideal.dependencies.spec, path[0]
    notes = path_notes(source, path, ideal, raw, skip=1)
    public = f"if it is not private, tag it `#[public]` or pass `--public {first}`"
    nearby = (source for name in path[1:] for source in (name, *ideal.dependencies.graph.predecessors(name)))
    if any(ideal.dependencies.private_existence(name) and _is_keyed_by(spec, name, path) for name in nearby):
        problem = "is a private key, and its instances would show in"
        fix = (
            "publish it by period, with `eval @1h` over a stream with `eval when key == p`; or list the keys with "
            f'`#[keys="1,2,3"]` on `{first}`; or read it only at constant keys (each without `close`); {public}'
        )
    elif spec[first].ty.is_number:
        problem = "has no range, so no noise can hide it in"
        fix = f"{range_fix(first)}; {public}"
    else:
        problem = f"is a private {spec[first].ty}, which cannot take noise, and it reaches"
        fix = f"publish a count, a comparison or a ranged member of it instead; {public}"
    message = f"`{first}` {problem} the public `{spec[path[-1]].origin}`"
    return SpecError(message, place=source.place_of(first), notes=notes, fix=fix)
