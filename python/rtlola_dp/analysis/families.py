"""Parameterized streams: how many instances one event can touch, and aggregates over all instances.

Under a private key, even which instances exist is private. Such a family is analysed as if every instance had always
existed. That is the same thing if an instance whose key has not occurred yet would rest at a constant, its *idle*
value, which the reader cannot tell from a missing instance.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from rtlola_dp.analysis.bounds import NEVER, UNBOUNDED, Bound, Diff
from rtlola_dp.analysis.intervals import ANY, INF, NON_NEGATIVE, TRUTH, Interval, Number, times
from rtlola_dp.language.expressions import (
    Access,
    Expr,
    Fresh,
    Get,
    Instances,
    Offset,
    Op,
    Sync,
    Window,
    conjuncts,
    is_bounded_hold,
)
from rtlola_dp.language.spec import Output
from rtlola_dp.language.types import Events, Periodic
from rtlola_dp.language.unit import Unit

PRIVATE_KEY = "its instances are spawned or closed on private data"
SHOWS_AGE = "a bounded `hold` counts from the start of an instance, which is private; move it to a stream of its own"


@dataclass(frozen=True)
class Idle:
    """What an instance does before its key occurs: it repeats `value`, or has no values if that is None."""

    value: Number | None


def spawn_conditions(stream: Output, unit: Unit) -> list[Expr]:
    """Apart from the gate, which stands first in every condition on events."""
    spawn = stream.spawn
    return conjuncts(spawn.when)[unit.hides_events and isinstance(spawn.pacing, Events) :] if spawn else []


def key_expressions(stream: Output) -> tuple[Expr, ...]:
    """What the spawn clause gives each parameter, if the stream is never closed."""
    spawn = stream.spawn
    if spawn is None or spawn.value is None or stream.close:
        return ()
    if len(stream.params) == 1:
        return (spawn.value,)
    return spawn.value.args if isinstance(spawn.value, Op) and spawn.value.op == "tuple" else ()


def keeps_digits(stream: Output) -> bool:
    """An instance keeps the digits of the decimal that spawned it, and a cast tells 0.3 from 0.30."""
    return any(ty.is_fixed for param in stream.params for ty in param.ty.numbers)


def shows_age(stream: Output) -> bool:
    """Whether a read tells an instance when it was spawned. Offsets, and windows on the global clock, do not."""
    return any(map(is_bounded_hold, stream.reads))


def spans_lives(reader: Output, access: Access) -> bool:
    """A time window on the global clock is empty while its target has no instance, whenever its reader was spawned."""
    clocked = isinstance(reader.pacing, Periodic) and not reader.pacing.local and not reader.close
    timed = isinstance(access.how, Window) and bool(access.how.length) and not access.how.discrete
    return clocked and timed and access.args == reader.params


def idle_read(access: Access, idle: Idle) -> Idle | None:
    """What `access` gives on an idle instance. None if it could tell for how long the instance has existed."""
    how = access.how
    if isinstance(how, Sync | Get):
        return idle
    if isinstance(how, Fresh | Offset) and idle.value is None:
        return Idle(0 if isinstance(how, Fresh) else None)
    if isinstance(how, Window) and not (how.discrete or how.exactly):
        if how.using in ("sum", "exists") and not idle.value:
            return Idle(0)
        if how.using in ("count", "min", "max", "avg", "last") and idle.value is None:
            return Idle(0 if how.using == "count" else None)
    return None


def over_instances(
    how: Instances, family: Output, each: Bound, *, touched: Number, reach: Number, idle: Idle | None, hidden: bool
) -> Bound:
    """One event changes at most `touched` instances, and one value of an instance is in `reach` results."""
    using = how.using
    summed = each.range * NON_NEGATIVE
    spans = {"count": NON_NEGATIVE, "sum": summed, "exists": TRUTH, "forall": TRUTH}
    span = spans.get(using, each.range if using in ("min", "max", "avg", "pctl") else ANY)
    if not each.changes or (using == "count" and not hidden and not each.gaps):
        return Bound(span)
    shared = each.changes.common and each.changes.count == 1  # Then the touched instances change at one tick.
    factor = times(reach, 1 if shared else touched)
    changes = each.changes if shared and how.fresh else each.changes.moved(factor)
    result = Bound(span, changes, UNBOUNDED, NEVER, why=each.why)
    if touched == INF:
        return result.lost("one event can change any number of its instances")
    if not result.contained or family.close:
        return result.lost("an instance can keep its value for an unlimited time")
    if hidden and not _invisible(how, each.range, idle):
        return result.lost(f"`{using}` over instances shows which private keys have occurred")
    if using in ("sum", "count"):
        one = each.dense().diff if using == "sum" else Diff(each.changes.count, 1)
        return replace(result, diff=one.scaled(touched).repeated(reach)).tightened()
    if using in ("min", "max"):
        diff, gaps = (UNBOUNDED, changes) if each.gaps else (each.diff.repeated(factor), NEVER)
        return replace(result, diff=diff, gaps=gaps).tightened()
    return result.tightened() if using in ("exists", "forall") else result.lost(f"`{using}` over instances has no rule")


def _invisible(how: Instances, span: Interval, idle: Idle | None) -> bool:
    if idle is None or idle.value is None:
        return idle is not None and how.fresh
    neutral = {"sum": 0, "max": span.lo, "min": span.hi, "exists": 0, "forall": 1}
    return idle.value == neutral.get(how.using)
