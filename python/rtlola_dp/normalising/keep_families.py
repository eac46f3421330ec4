"""Keeps a family with many listed keys a family, so that all its instances share one noise site and one cipher.

Its periodic streams are spawned from the list, before their first tick, and so show nothing by existing. Its streams on
events are still spawned by the private key: a window on the global clock is empty while its target has no instance.

    output total(k) spawn with line eval @1h with fare(k).aggregate(over: 1h, using: sum)
    output total(k) spawn @Global(10s) with dp_total_keys eval @Global(1h) with fare(k).aggregate(over: 1h, using: sum)

What does not have this shape is left to `unroll_keys.py`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.families import keeps_digits, key_expressions, spawn_conditions
from rtlola_dp.analysis.timing import Schedule, common_step
from rtlola_dp.errors import SpecError
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, op
from rtlola_dp.language.expressions import Access
from rtlola_dp.language.key_lists import MAX_KEYS
from rtlola_dp.language.spec import Output, Spawn, Spec
from rtlola_dp.language.types import Periodic
from rtlola_dp.normalising.key_table import spawn_from_table
from rtlola_dp.normalising.spawning import MAX_STEPS, faster_clock
from rtlola_dp.normalising.unroll_keys import MAX_UNROLLED, listed_values, on_public_clock

#: Up to this many keys, unrolled streams still load quickly, and need no fast clock.
_FEW = 16
#: The fast clock goes through the list once in every bucket, for as long as the monitor runs.
_MAX_BUCKETS_PER_PERIOD = 64
#: An instance without values gives these aggregates just as a missing one does.
_WINDOWS = ("sum", "count", "avg", "min", "max", "exists", "last")


def keep_families(spec: Spec) -> Spec:
    alike: dict[Spawn, list[Output]] = defaultdict(list)
    for stream in spec.outputs:
        if stream.params and stream.spawn and math.prod(map(len, listed_values(spec, stream))) > _FEW:
            alike[stream.spawn].append(stream)
    if not alike:
        return spec
    private, builder, schedule = Dependencies(spec), Builder(spec.streams), Schedule(spec)
    changed: dict[str, Output] = {}
    for written, members in alike.items():
        if not private.private_existence(members[0].name):
            continue
        lists = listed_values(spec, members[0])
        count = math.prod(map(len, lists))
        periodic = {s.name: s.pacing for s in members if isinstance(s.pacing, Periodic)}
        obstacle = _obstacle(members, private)
        if count > MAX_KEYS:
            obstacle = f"its lists of keys have over {MAX_KEYS:,} combinations"
        if not obstacle:
            first = min(periodic, key=lambda name: periodic[name].period)
            bucket = _finest_bucket([spec.output(name) for name in periodic])
            coarse = periodic[first].period <= bucket * _MAX_BUCKETS_PER_PERIOD
            if fast := coarse and faster_clock(schedule, Periodic(bucket), count, MAX_STEPS):
                schedule.periods.add(fast.period)
                assert written.value
                spawn = spawn_from_table(builder, build.prefixed(first, "keys"), written.value.ty, lists, fast)
                changed |= {name: replace(on_public_clock(spec.output(name)), spawn=spawn) for name in periodic}
                continue
            obstacle = f"no clock can spawn them all in time for the periods and windows of `{first}`"
        if max(map(len, lists)) > MAX_UNROLLED:
            raise SpecError(
                f"`{members[0].origin}` cannot have over {MAX_UNROLLED} listed keys: {obstacle}",
                fix="filter events with `eval when key == p`, and publish time windows of that for each `p`; "
                "or list fewer keys",
            )
    return spec.with_outputs([*(changed.get(stream.name, stream) for stream in spec.outputs), *builder.streams])


def _finest_bucket(streams: list[Output]) -> Fraction:
    """Noise may go on the buckets of a window, and then every instance must be there for the first one."""
    windows = (read.how for stream in streams for read in stream.reads if isinstance(read.how, ir.Window))
    periods = (stream.pacing.period for stream in streams if isinstance(stream.pacing, Periodic))
    return common_step([*periods, *(how.length for how in windows if how.length and not how.discrete)])


def _obstacle(members: list[Output], private: Dependencies) -> str:
    """Why the streams cannot stay a family."""
    spec, names = private.spec, {stream.name for stream in members}
    for stream in members:
        if not key_expressions(stream) or spawn_conditions(stream, spec.unit):
            return f"`{stream.origin}` has a `close`, or a condition to spawn"
        if keeps_digits(stream):
            return f"`{stream.origin}` has a fixed-point key"
        if not isinstance(stream.pacing, Periodic) and (stream.printed or not _takes_own_events(stream, spec)):
            return f"`{stream.origin}` is printed on events, or takes those of other keys"
    for reader in spec.outputs:
        for read in reader.reads:
            if read.stream in names:
                own = reader.name in names and read.args == reader.params
                fits = own and _is_alike_unrolled(reader, read, spec.output(read.stream))
            else:  # Each instance would repeat the aggregate, and so pay for it.
                fits = reader.name not in names or not (ir.is_aggregate(read) and private.reveals(read))
            if not fits:
                return f"a family cannot keep the way in which `{reader.origin}` reads `{spec[read.stream].origin}`"
    return "" if any(isinstance(stream.pacing, Periodic) for stream in members) else "it has no periodic stream"


def _takes_own_events(stream: Output, spec: Spec) -> bool:
    tests = ir.conjuncts(stream.clauses[0].when)
    pairs = zip(key_expressions(stream), stream.params, strict=True)
    return len(stream.clauses) == 1 and all(op("==", k, p) in tests or op("==", p, k) in tests for k, p in pairs)


def _is_alike_unrolled(reader: Output, read: Access, target: Output) -> bool:
    """Whether the read gives what it would if every instance had existed from the start."""
    how, pacing = read.how, reader.pacing
    if isinstance(pacing, Periodic) == isinstance(target.pacing, Periodic):
        return how == ir.Sync() or (isinstance(pacing, Periodic) and not isinstance(how, ir.Instances))
    if not (isinstance(pacing, Periodic) and isinstance(how, ir.Window) and how.length):
        return False
    return how.using in _WINDOWS and not (how.discrete or how.exactly)
