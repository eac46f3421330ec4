"""The rule of each way to read a stream."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from rtlola_dp.analysis import alignment, crashes, families
from rtlola_dp.analysis.bounds import NEVER, UNBOUNDED, Bound, Diff, Shift, Ticks, anything, merged, type_range
from rtlola_dp.analysis.intervals import INF, TRUTH, Interval, Number
from rtlola_dp.analysis.table import Table
from rtlola_dp.analysis.windows import window_bound
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Param
from rtlola_dp.language.spec import Output, Stream
from rtlola_dp.language.types import Events, Pacing, implies


@dataclass(eq=False)
class Reader:
    """The clause that reads. `known` are the conditions that hold there, and `narrowed` the ranges that they give."""

    facts: Table
    stream: Output
    pacing: Pacing
    known: tuple[Expr, ...] = ()
    narrowed: Mapping[Expr, Interval] = field(default_factory=dict)


def access_bound(reader: Reader, access: Access, args: Sequence[Bound]) -> Bound:
    """`args` are the bounds of the access's own arguments."""
    facts, how = reader.facts, access.how
    target = facts.streams[access.stream]
    bound = facts.target_bound(access)
    if isinstance(how, ir.Instances):
        assert isinstance(target, Output)
        return _checked(reader, access, _instances(reader, access, how, target, bound, args))
    if access.stream in facts.hidden and not _sees_no_key(reader, access, target):
        bound = bound.lost(families.PRIVATE_KEY)
    if isinstance(how, ir.Window):
        result = _window(reader, access, how, target, bound)
    elif isinstance(how, ir.Fresh):
        result = Bound(TRUTH, bound.gaps, UNBOUNDED, NEVER, bound.pins, why=bound.why).tightened()
    else:
        result = _by_part(bound, lambda part: _value(reader, access, target, part))
    return _checked(reader, access, _in_instance(reader, access, target, result, args) if access.args else result)


def fault(reader: Reader, access: Access) -> str:
    """Why the read itself could crash the interpreter, whatever the values are."""
    target = reader.facts.streams[access.stream]
    if why := alignment.missing(reader.facts, reader.stream, reader.pacing, reader.known, access):
        return why
    if crashes.is_mistyped_aggregate(access, target.ty):
        return f"the interpreter cannot aggregate {target.ty} values as {access.ty}"
    if isinstance(access.how, ir.Window) and access.how.length is not None:
        return crashes.window_fault(access.how, reader.stream, reader.pacing, target)
    return ""


def _checked(reader: Reader, access: Access, result: Bound) -> Bound:
    why = fault(reader, access)
    return result.lost(why) if why else result


def _by_part(bound: Bound, rule: Callable[[Bound], Bound]) -> Bound:
    return (
        replace(rule(bound), parts=tuple(_by_part(part, rule) for part in bound.parts)) if bound.parts else rule(bound)
    )


def _value(reader: Reader, access: Access, target: Stream, bound: Bound) -> Bound:
    how = access.how
    if not bound.changes or (isinstance(how, ir.Get) and build.fresh(access) not in reader.known):
        return bound
    if isinstance(how, ir.Sync | ir.Get):  # It is read only where it has a value.
        return replace(bound, gaps=NEVER) if bound.gaps and bound.contained else bound
    if isinstance(how, ir.Offset):
        if bound.gaps:  # A value that comes or goes shifts the next `by` reads.
            return _shifted(bound, bound.changes.moved(how.by + 1))
        shift = Shift("offset", target.pacing, how.by) if _is_regular(target) else None
        return replace(bound, changes=bound.changes.moved(by=shift))
    assert isinstance(how, ir.Hold)
    reach = reader.facts.schedule.hold_reach(target, reader.pacing)
    if reach == 1 and implies(reader.pacing, target.pacing):
        return bound
    # The count of a bounded hold starts again with a new instance on either side, and when the reader switches.
    closes = reader.stream.close or (isinstance(target, Output) and target.close)
    hidden = reader.facts.unit.hides_events and isinstance(reader.pacing, Events)  # It counts dropped events too.
    if how.limit and not closes and not hidden and _is_fixed(access):
        reach = min(reach, how.limit)
    if reach == INF:
        return bound.lost(f"`hold` can repeat one value of `{target.origin}` for an unlimited time")
    changes = bound.changes.moved(reach)
    return _shifted(bound, changes) if bound.gaps else replace(bound, changes=changes, diff=bound.diff.repeated(reach))


def _is_regular(stream: Stream) -> bool:
    """Whether it has a value at every tick of its pacing, from the start and for ever."""
    return not isinstance(stream, Output) or not (stream.filtered or stream.spawn or stream.close)


def _is_fixed(access: Access) -> bool:
    return all(isinstance(arg, Const | Param) for arg in access.args)


def _shifted(bound: Bound, changes: Ticks) -> Bound:
    return replace(bound, changes=changes, diff=UNBOUNDED, gaps=changes).tightened()


def _window(reader: Reader, access: Access, how: ir.Window, target: Stream, bound: Bound) -> Bound:
    schedule = reader.facts.schedule
    size = min(schedule.window_size(how, target), _counted_size(reader, access, how, target))
    # Readers on the global clock that share period and length see an event at the same instants.
    shared = how.length and not how.discrete and not getattr(reader.pacing, "local", False)
    shift = Shift("window", reader.pacing, how.length or 0) if shared else None
    reach = schedule.window_reach(how, reader.pacing)
    return window_bound(how, access.ty, bound, reach=reach, size=size, shift=shift, machine=reader.facts.machine)


def _counted_size(reader: Reader, access: Access, how: ir.Window, target: Stream) -> Number:
    """A bound on the window's size that an enclosing condition has put on a count that is at least as large."""
    own = reader.stream
    if isinstance(target, Output) and (target.spawn or target.close):  # Its window can start when it is spawned.
        together = (target.spawn, access.args) == (own.spawn, own.params) and not target.close
        if own.close or (getattr(reader.pacing, "local", False) and not together):
            return INF
    for expr, span in reader.narrowed.items():
        if isinstance(expr, Access) and expr.how == ir.Window("count", how.length) and not how.discrete:
            counted = reader.facts.streams[expr.stream]
            # A computed stream can skip a tick, and its timing is read before it has been analysed.
            sure = counted is target or not isinstance(counted, Output) or isinstance(counted.formula, Const)
            if sure and _is_regular(counted) and implies(target.pacing, counted.pacing):
                return span.hi
    return INF


def _sees_no_key(reader: Reader, access: Access, target: Stream) -> bool:
    """Under a private key, only the instance of the same key may read an instance, and not how old that is."""
    idle = reader.facts.hidden[access.stream]
    own = isinstance(target, Output) and target.spawn == reader.stream.spawn and access.args == reader.stream.params
    own = own or families.spans_lives(reader.stream, access)
    return own and idle is not None and families.idle_read(access, idle) is not None


def _in_instance(reader: Reader, access: Access, target: Stream, result: Bound, args: Sequence[Bound]) -> Bound:
    assert isinstance(target, Output)
    if any(arg.changes for arg in args):
        return result.lost(f"private data picks the instance of `{target.origin}`")
    if not _is_fixed(access):
        # The reader may wander from one changed instance to the next.
        touched = reader.facts.touched(target.name)
        if result.changes and touched == INF:
            return result.lost(f"one event can change any number of instances of `{target.origin}`")
        changes = result.changes.moved(touched)
        gaps = changes if result.gaps else NEVER
        return _by_part(
            result, lambda part: Bound(part.range, changes, part.diff.repeated(touched), gaps, why=part.why)
        )
    given = {p: arg for p, arg in zip(target.params, access.args, strict=True) if isinstance(arg, Const | Param)}
    pins = frozenset((key, given[pin] if isinstance(pin, Param) else pin) for key, pin in result.pins)
    return _by_part(result, lambda part: _apart(replace(part, pins=pins)))


def _apart(bound: Bound) -> Bound:
    """A family's bound is about any one instance. Each may change at ticks of its own, which must not share a name."""
    if bound.changes.common and bound.gaps.common:
        return bound
    changes = bound.changes.moved()
    return replace(bound, changes=changes, gaps=changes if bound.gaps else NEVER)


def _instances(
    reader: Reader, access: Access, how: ir.Instances, family: Output, each: Bound, args: Sequence[Bound]
) -> Bound:
    facts = reader.facts
    result = families.over_instances(
        how,
        family,
        each,
        touched=facts.touched(family.name),
        reach=1 if how.fresh else facts.schedule.hold_reach(family, reader.pacing),
        idle=facts.hidden.get(family.name),
        hidden=family.name in facts.hidden,
    )
    if facts.unit.hides_events and family.name in facts.hidden and how.using in ("min", "max") and not each.gaps:
        result = result.lost(f"`{how.using}` over instances shows whether any event has come")
    for condition in args:
        # A filter that reads nothing private still runs once per instance, so it must not see private keys.
        if condition.changes or (family.name in facts.hidden and how.using not in ("sum", "count")):
            result = merged(result.range, [result, condition], Diff()).lost("instances are filtered on private data")
    if not facts.machine:
        return result
    # instance_aggregations.rs: these count, or compare numbers. The others round, wrap or overflow as they go,
    # or pick among equal decimals.
    if how.using in ("count", "exists", "forall") or (
        how.using in ("min", "max") and (access.ty.is_integer or access.ty.is_float)
    ):
        return replace(result, range=result.range.meet(type_range(access.ty, machine=True)))
    return anything(access.ty, machine=True).lost(
        result.why or f"the interpreter's `{how.using}` over instances is not exact"
    )
