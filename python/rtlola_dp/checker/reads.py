"""The bounds of reads: how a stream's differences spread over the ticks of its reader."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from rtlola_dp.checker import aggregates
from rtlola_dp.checker.bounds import Bound, Pin, Pins, caused, chosen, defaulted, unknown
from rtlola_dp.checker.matching import bounded_hold_of
from rtlola_dp.checker.presence import on_events, with_event
from rtlola_dp.checker.spans import INF, ZERO, Number, Span, anything, is_fixed, times
from rtlola_dp.checker.terms import Clock, Term, is_plain_key, ticks_with
from rtlola_dp.checker.ticks import NEVER, Axis, Ticks, reach
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.types import Periodic

if TYPE_CHECKING:
    from rtlola_dp.checker.differences import Differences, Path, Scope


def living(whole: Differences, term: Term, clock: Clock, path: Path = None, fill: Span | None = None) -> Bound:
    """The values that `term` gives on `clock`, with `fill` where an instance has none or does not exist.

    An instance that exists in only one run differs for ever. That is harmless only if it never closes, and would have
    given nothing, or just `fill`, before it was spawned.
    """
    found = whole.on(clock).bound(term, path)
    found = defaulted(found, Bound(fill)) if fill else found
    if clock.life not in whole.private:
        return found
    if not (clock.closes or clock.local):
        idle = whole.on(clock, unborn=True).bound(term, path).span
        if idle is None or (fill and idle.within(fill)):
            return found
    return unknown(fill.hull(found.span) if fill else found.span, fill is None)


def values(whole: Differences, name: str, path: Path = None, fill: Span | None = None) -> Bound:
    """The values that an instance of the stream gets. While a cycle is being bounded, nothing is known of it."""
    key, term, clock = (name, path, fill), whole.graph.now(name), whole.graph.clock(name)
    if key not in whole.stored:
        span = anything(path[1] if path else term.kind)
        timed = whole.graph.has(term) in whole.private or clock.life in whole.private
        guess = unknown(span, timed and not fill) if timed or term in whole.private else Bound(span)
        whole.stored[key] = replace(guess, optional=guess.optional or (term.optional and not fill))
        if not (path or fill or timed or term in whole.random) and name in whole.graph.recursive:
            whole.stored[key] = _invariant(whole, name) or whole.stored[key]
        whole.stored[key] = living(whole, term, clock, path, fill)
    return whole.stored[key]


def history(whole: Differences, name: str, path: Path = None, fill: Span | None = None) -> Bound:
    """`values` for a reader in a later cycle, which also sees the value of an event that only one trace has."""
    return past(whole, values(whole, name, path, fill), whole.graph.now(name), whole.graph.clock(name), fill)


def past(whole: Differences, found: Bound, term: Term, clock: Clock, fill: Span | None) -> Bound:
    if not whole.unit.hides_events:
        return found
    found = with_event(whole.graph, found, term, clock, fill)
    return defaulted(found, Bound(fill)) if fill else found


def _invariant(whole: Differences, name: str) -> Bound | None:
    """By induction over the cycles: a range that a stream which reads its own past keeps to, alike in both runs."""
    term, clock = whole.graph.now(name), whole.graph.clock(name)

    def step(before: Bound) -> tuple[Bound, Differences]:
        trial = whole.assuming((name, None, None), before)
        return living(trial, term, clock), trial

    widest, trial = step(whole.stored[name, None, None])
    whole.stored |= trial.stored  # What it reads is not bounded again.
    span, full = None, widest.span or anything(term.kind)
    for attempt in range(5):
        found = step(Bound(span, term.optional or span is None))[0]
        if found.differs or found.span is None:
            return None
        if span and found.span.within(span):
            return Bound(span, term.optional)
        lo, hi = found.span.hull(span)[:2]
        if span and attempt > 1:  # An end that still moves goes all the way.
            lo, hi = full.lo if lo < span.lo else lo, full.hi if hi > span.hi else hi
        span = Span(lo, hi, anything(term.kind).whole)
    return None


def copies(whole: Differences, pins: Pins, arity: int) -> float:
    """How many instances can differ. The event names one in each trace, and a public key names the same in both."""
    if pins is None or not arity:
        return 1
    keys = [[pin.key for pin in pins if pin.value.op == "param" and pin.value.data == index] for index in range(arity)]
    return INF if not all(keys) else 2 if any(all(map(whole.has_two_values, some)) for some in keys) else 1


def read(scope: Scope, term: Term, path: Path) -> Bound:
    whole, name, how = scope.whole, term.data.stream, term.data.how
    target, own = scope.graph.clock(name), scope.clock.life
    if term.op == "instances":
        return _instances(scope, term)
    if term.op == "unsure":
        span = anything(path[1] if path else term.kind)
        return unknown(span, True) if term in whole.private or term.personal else Bound(span, True)
    if scope.unborn and scope.graph.spawn_alike(target.life, own) and scope.graph.is_own(term.args):
        if term.op != "window" or how.using in ("min", "max", "last", "avg", "pctl"):
            return Bound(None, optional=True)
        return Bound(aggregates.neutral(how.using, term.kind) or anything(term.kind), term.optional)
    if term.op == "window":
        found = _window(scope, term)
    elif term.op == "offset":
        found = _recent(scope, name, history(whole, name, path), how.by, how.by)
    else:
        found = values(whole, name, path) if term.op == "get" else _held(scope, name, history(whole, name, path))
    return picked(scope, replace(found, optional=term.optional), term)


def picked(scope: Scope, each: Bound, term: Term) -> Bound:
    """What the reader sees of the instance that the arguments of `term` name."""
    args, arity = term.args, scope.graph.clock(term.data.stream).arity
    if scope.graph.is_own(args):
        return each.capped()
    fixed = all(arg.op in ("const", "param") for arg in args)
    count = 1 if fixed else copies(scope.whole, each.pins, arity)

    def named(pins: Pins) -> Pins:
        moved = [Pin(key, args[value.data] if value.op == "param" else value) for key, value in pins or ()]
        return None if pins is None else frozenset(pin for pin in moved if pin.value.op in ("const", "param"))

    way = term.data.stream, args, None if fixed else each.pins  # Other pins pick other instances.
    changes, gaps = each.changes.of_instances(way, count), each.gaps.of_instances(way, count)
    each = replace(each, changes=changes, gaps=gaps, total=times(each.total, count))
    each = replace(each, pins=named(each.pins), later=named(each.later)).capped()
    for arg in map(scope.bound, args):
        if arg.differs:  # The runs read different instances.
            jump = chosen(arg, arg.changes | arg.gaps, each, Bound(each.span, each.optional))
            each = caused([arg, each], jump)
    return each


def _spread(source: Bound, changes: Ticks, gaps: Ticks, each: Number) -> Bound:
    """`source` at other ticks, where each of its values is read `each` times."""
    return replace(source, changes=changes, gaps=gaps, total=times(source.total, each), later=source.pins)


def _axis(clock: Clock) -> Axis:
    return Axis(clock.pacing, clock.life if clock.local else None)


def _held(scope: Scope, name: str, source: Bound) -> Bound:
    """A value is held until the next one comes. Only a period says when that is."""
    target, pacing = scope.graph.clock(name), scope.clock.pacing
    if not source.differs:
        return source
    if not source.optional and not source.gaps:
        if ticks_with(pacing, target.pacing) and not target.local:
            return source
        if isinstance(target.pacing, Periodic) and isinstance(pacing, Periodic):
            length, speed = target.pacing.period, scope.graph.speed
            changes = source.changes.within(length, _axis(scope.clock), speed)
            return _spread(source, changes, NEVER, reach(length, pacing, speed))
    return unknown(source.span, True)


def _recent(scope: Scope, name: str, source: Bound, first: int, last: int) -> Bound:
    """Where the values from `first` to `last` places back can differ, for a reader in step with the stream.

    `total` is still that of the values themselves. A value that only one run has moves the older ones by one place.
    """
    graph, target = scope.graph, scope.graph.clock(name)
    has = graph.has(graph.now(name))
    if not source.differs or source.span is None:
        return source
    if not (graph.covers(target, scope.clock) and graph.follows(has, scope.known, scope.clock.pacing)):
        return unknown(source.span, True)
    if not source.gaps:
        plain = has is graph.true and not (target.closes or target.local)
        axis = Axis(target.pacing) if plain else Axis(target.pacing, target.life, has)
        return _spread(source, source.changes.later(axis, first, last), NEVER, 1) if last else source
    shifted = source.gaps.scattered((name, "shifted"), last)
    changes = source.changes.scattered((name, first), last - first + 1) | shifted
    width = source.span.width if first == last else source.span.hull(ZERO).width
    total = source.total + times(source.gaps.count, times(width, last if first == last else 1))
    return replace(_spread(source, changes, shifted, 1), peak=max(source.peak, width), total=total)


def _window(scope: Scope, term: Term) -> Bound:
    whole, name, how = scope.whole, term.data.stream, term.data.how
    assert isinstance(how, ir.Window) and how.length is not None
    # In a time window, a missing value is a neutral one. In a discrete one, it moves the others.
    fill = None if how.discrete or how.using == "count" else aggregates.neutral(how.using, term.kind)
    source = history(whole, name, fill=fill)
    source = aggregates.counted(source, how.discrete) if how.using == "count" else source
    rule = aggregates.rule(how, term.kind, source.span, size(scope, term), bool(source.gaps) and not how.discrete)
    if rule is None or (term.data.owner and scope.clock.life in whole.private):
        span = anything(term.kind)
        return unknown(span, term.optional) if source.differs or term.data.owner else Bound(span)
    if not source.differs:
        return Bound(rule.span)
    if how.discrete:
        each, own = int(how.length), scope.graph.is_own(term.args)
        seen = _recent(scope, name, source, 0, each - 1) if own else unknown(source.span, True)
    elif isinstance(scope.clock.pacing, Periodic):
        axis, speed = _axis(scope.clock), scope.graph.speed
        each = reach(how.length, axis.pacing, speed)
        gaps = source.gaps.within(how.length, axis, speed)
        seen = _spread(source, source.changes.within(how.length, axis, speed) | gaps, gaps, 1)
    else:
        each, seen = 1, unknown(source.span, True)
    return aggregates.applied(rule, seen, each, source.changes.count + source.gaps.count)


def size(scope: Scope, term: Term) -> int:
    """The most values that a window holds. A condition can limit them through the count of a stream that ticks too."""
    graph, how, target = scope.graph, term.data.how, scope.graph.clock(term.data.stream)
    if how.discrete:
        return int(how.length)
    if isinstance(target.pacing, Periodic):  # A local window can also hold the instant of its start.
        start = scope.clock.local and not graph.covers(target, scope.clock)
        return reach(how.length, target.pacing, graph.speed) + start
    most, owner = aggregates.MOST_VALUES, term.data.owner and graph.clock(term.data.owner)
    # A count starts and stops with its owner. A window on a spawned stream can start when that is spawned.
    together = not (owner and target.life) or (
        owner.life is target.life and graph.is_own(term.args) and not owner.closes
    )
    for other in scope.limited if how.using != "count" and together else ():
        if other.op == "window" and other.data.how == ir.Window("count", how.length):
            ticks = graph.clock(other.data.stream)
            steady = not graph.now(other.data.stream).optional and ticks.life is None
            if steady and ticks_with(target.pacing, ticks.pacing) and other.data[2:4] == term.data[2:4]:
                most = min(most, int(span.hi) if (span := scope.bound(other).span) else most)
    return most


def _instances(scope: Scope, term: Term) -> Bound:
    whole, name, how = scope.whole, term.data.stream, term.data.how
    family = scope.graph.clock(name)
    fill = None if how.using == "count" else aggregates.neutral(how.using, term.kind)
    span = values(whole, name).span
    if how.using in ("min", "max") and span and family.life and not scope.graph.now(name).optional:
        # The far end of the range is neutral, if it is public whether there is any instance at all.
        born, keys, _ = scope.graph.lifecycle(family.life)
        if not (born in whole.private or whole.unit.hides_events or term.args or any(key.optional for key in keys)):
            end = span.lo if how.using == "max" else span.hi
            fill = Span(end, end, span.whole)
    source = (values if how.fresh else history)(whole, name, fill=fill)
    if not how.fresh:
        source = _held(scope, name, replace(source, optional=scope.graph.now(name).optional))
    source = aggregates.counted(source, False) if how.using == "count" else source
    rule = aggregates.rule(how, term.kind, source.span, aggregates.MOST_VALUES, bool(source.gaps))
    # Of equal decimals, a minimum picks the digits by the order of a hash table.
    rule = None if is_fixed(term.kind) else rule
    # A filter can tell whether 0.0 or -0.0 spawned an instance.
    signed = family.life in whole.private and family.life and not all(map(is_plain_key, family.life.params))
    if rule is None or any(arg in whole.private or arg.personal or signed for arg in term.args):
        span = rule.span if rule else anything(term.kind)
        return unknown(span, term.optional) if term in whole.private or term.personal else Bound(span, term.optional)
    count = copies(whole, source.pins, family.arity)
    gaps = source.gaps.of_instances((name, source.pins), count)
    changes = source.changes.of_instances((name, source.pins), count) | gaps

    def shared(pins: Pins) -> Pins:
        return None if pins is None else frozenset(pin for pin in pins if pin.value.op == "const")

    seen = replace(source, changes=changes, gaps=gaps, pins=shared(source.pins), later=shared(source.later))
    found = aggregates.applied(rule, replace(seen, total=times(source.total, count)), 1, count)
    return replace(found, optional=term.optional).capped()


def bounded_hold(scope: Scope, condition: Term, value: Term, path: Path) -> Bound | None:
    """`value` if `condition` holds, where that is true for only the first few ticks after each value of a stream."""
    found = bounded_hold_of(scope.graph, condition, value)
    if found is None or found[1].life in scope.whole.private or not scope.graph.covers(found[1], scope.clock):
        return None
    if scope.whole.unit.hides_events and on_events(found[1].pacing):  # One more event moves all the counts.
        return None
    (limit, clock), held = found, value.args[0]
    source, axis = history(scope.whole, held.data.stream, path), Axis(*clock)
    target = scope.graph.clock(held.data.stream)
    if source.span is None or (source.gaps and target.closes):
        return None

    def following(ticks: Ticks) -> Ticks:
        in_step = clock.life is None and not target.local and ticks_with(target.pacing, clock.pacing)
        return ticks.later(axis, 0, limit - 1) if in_step else ticks.following(axis, limit)

    gaps, width = following(source.gaps), source.span.width
    held_for = _spread(source, following(source.changes) | gaps, gaps, limit)
    peak, total = max(source.peak, width if gaps else 0), held_for.total + times(gaps.count, width)
    return picked(scope, replace(held_for, optional=True, peak=peak, total=total), held)
