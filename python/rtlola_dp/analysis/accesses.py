"""The rule of each way to read a stream."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from rtlola_dp.analysis import families
from rtlola_dp.analysis.bounds import NEVER, UNBOUNDED, Bound, Diff, Ticks, merged, type_range
from rtlola_dp.analysis.intervals import INF, TRUTH, Interval, Number
from rtlola_dp.analysis.table import Table
from rtlola_dp.analysis.windows import window_bound
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Param
from rtlola_dp.language.spec import Output, Stream
from rtlola_dp.language.types import Pacing, implies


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
        return _instances(reader, access, how, target, bound, args)
    if access.stream in facts.hidden and not _sees_no_key(reader, access, target):
        bound = bound.lost(families.PRIVATE_KEY)
    if isinstance(how, ir.Window):
        result = _window(reader, access, how, target, bound)
    elif isinstance(how, ir.Fresh):
        result = Bound(TRUTH, bound.gaps, UNBOUNDED, NEVER, bound.pins, why=bound.why).tightened()
    else:
        result = _by_part(bound, lambda part: _value(reader, how, target, part))
    if ir.is_synchronous(access) and not _aligned(reader, access, target):
        return result.lost(f"`{target.origin}` may have no value when it is read")
    return _in_instance(reader, access, target, result, args) if access.args else result


def _by_part(bound: Bound, rule: Callable[[Bound], Bound]) -> Bound:
    return (
        replace(rule(bound), parts=tuple(_by_part(part, rule) for part in bound.parts)) if bound.parts else rule(bound)
    )


def _value(reader: Reader, how: ir.How, target: Stream, bound: Bound) -> Bound:
    if not bound.changes or isinstance(how, ir.Get):
        return bound
    if isinstance(how, ir.Sync):
        return replace(bound, gaps=NEVER) if bound.gaps and bound.contained else bound
    if isinstance(how, ir.Offset):
        if bound.gaps:  # A value that comes or goes shifts the next `by` reads.
            return _shifted(bound, bound.changes.moved(object(), how.by + 1))
        regular = not isinstance(target, Output) or not (target.filtered or target.spawn)
        return replace(bound, changes=bound.changes.moved((target.pacing if regular else object(), how.by)))
    assert isinstance(how, ir.Hold)
    reach = reader.facts.schedule.hold_reach(target, reader.pacing)
    if reach == 1 and implies(reader.pacing, target.pacing):
        return bound
    reach = min(reach, INF if reader.stream.close else how.limit or INF)  # A new instance counts from zero again.
    if reach == INF:
        return bound.lost(f"`hold` can repeat one value of `{target.origin}` for an unlimited time")
    changes = bound.changes.moved(object(), reach)
    return _shifted(bound, changes) if bound.gaps else replace(bound, changes=changes, diff=bound.diff.repeated(reach))


def _shifted(bound: Bound, changes: Ticks) -> Bound:
    return replace(bound, changes=changes, diff=UNBOUNDED, gaps=changes).tightened()


def _window(reader: Reader, access: Access, how: ir.Window, target: Stream, bound: Bound) -> Bound:
    schedule = reader.facts.schedule
    size = min(schedule.window_size(how, target), _counted_size(reader, how, target))
    # Readers on the global clock that share period and length see an event at the same instants.
    shared = not how.discrete and (reader.stream.spawn is None or not getattr(reader.pacing, "local", False))
    name = (reader.pacing, how.length) if shared else object()
    reach = schedule.window_reach(how, reader.pacing)
    if how.using == "sum" and target.ty.kind != access.ty.kind:  # The frontend lets that pass for a sum of literals.
        bound = bound.lost(f"the interpreter cannot sum {target.ty} values as {access.ty}")
    return window_bound(how, access.ty, bound, reach=reach, size=size, name=name, machine=reader.facts.machine)


def _counted_size(reader: Reader, how: ir.Window, target: Stream) -> Number:
    """A bound on the window's size that an enclosing condition has put on a count that is at least as large."""
    for expr, span in reader.narrowed.items():
        if isinstance(expr, Access) and expr.how == ir.Window("count", how.length) and not how.discrete:
            counted = reader.facts.streams[expr.stream]
            regular = not isinstance(counted, Output) or not (counted.filtered or counted.spawn)
            if regular and implies(target.pacing, counted.pacing):
                return span.hi
    return INF


def _aligned(reader: Reader, access: Access, target: Stream) -> bool:
    """Whether the target is sure to have a value. The frontend checks less: it ignores the order of conditions."""
    if not isinstance(target, Output):
        return implies(reader.pacing, target.pacing)
    if target.spawn and (target.spawn, bool(target.close)) != (reader.stream.spawn, bool(reader.stream.close)):
        return False
    names = dict(zip(target.params, access.args, strict=True))
    if target.close and reader.stream.close and ir.substitute(target.close.when, names) != reader.stream.close.when:
        return False
    if not target.filtered:
        return implies(reader.pacing, target.pacing)
    return any(
        implies(reader.pacing, clause.pacing)
        and all(ir.substitute(condition, names) in reader.known for condition in ir.conjuncts(clause.when))
        for clause in target.clauses
    )


def _sees_no_key(reader: Reader, access: Access, target: Stream) -> bool:
    """Under a private key, only the instance of the same key may read an instance, and not how old that is."""
    idle = reader.facts.hidden[access.stream]
    own = isinstance(target, Output) and target.spawn == reader.stream.spawn and access.args == reader.stream.params
    return own and idle is not None and families.idle_read(access, idle) is not None


def _in_instance(reader: Reader, access: Access, target: Stream, result: Bound, args: Sequence[Bound]) -> Bound:
    assert isinstance(target, Output)
    if any(arg.changes for arg in args):
        return result.lost(f"private data picks the instance of `{target.origin}`")
    if not all(isinstance(arg, Const | Param) for arg in access.args):
        # The reader may wander from one changed instance to the next.
        touched = reader.facts.touched(target.name)
        if result.changes and touched == INF:
            return result.lost(f"one event can change any number of instances of `{target.origin}`")
        changes = result.changes.moved(object(), touched)
        gaps = changes if result.gaps else NEVER
        return _by_part(
            result, lambda part: Bound(part.range, changes, part.diff.repeated(touched), gaps, why=part.why)
        )
    given = {p: arg for p, arg in zip(target.params, access.args, strict=True) if isinstance(arg, Const | Param)}
    pins = frozenset((key, given[pin] if isinstance(pin, Param) else pin) for key, pin in result.pins)
    return _by_part(result, lambda part: replace(part, pins=pins))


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
    for condition in args:
        # A filter that reads nothing private still runs once per instance, so it must not see private keys.
        if condition.changes or (family.name in facts.hidden and how.using not in ("sum", "count")):
            return merged(result.range, [result, condition], Diff()).lost("instances are filtered on private data")
    if facts.machine:
        result = replace(result, range=result.range.meet(type_range(access.ty, machine=True)))
        if how.using not in ("min", "max", "count", "exists", "forall"):
            result = replace(result, range=type_range(access.ty, machine=True))
            return result.lost(f"the interpreter's `{how.using}` over instances is not exact")
    return result
