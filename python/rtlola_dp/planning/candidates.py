"""The streams that can be barriers: those with public timing, and values that one event moves by a bounded amount."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis import families, people
from rtlola_dp.analysis.accesses import fault
from rtlola_dp.analysis.bounds import Bound, Diff
from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.intervals import INF, Number, finite
from rtlola_dp.analysis.moves import required_keys
from rtlola_dp.analysis.open_families import thresholds_of
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Param
from rtlola_dp.language.spec import CELL, THRESHOLD, Input, Output, Stream
from rtlola_dp.language.types import BOOL, Periodic
from rtlola_dp.options import Options, exact
from rtlola_dp.planning.calibration import calibrate
from rtlola_dp.planning.plan import Candidate

#: Noise of this size would be useless, and would no longer fit the sampler.
_MAX_REACH = 2**24
_MAX_MAGNITUDE = 2**200
#: Where a sum could wrap, its bound on the machine is so far above the real one that noise must go in earlier.
_MAX_INFLATION = 2**16
#: In sensitivities. At this magnitude, 2^10 steps of the grid are left for one.
_MAX_SPAN = 2**48
#: The middle of a range of integers is rounded.
_OFF_CENTRE = Fraction(9, 8)
_SAFE_REACH, _LIKELY_BARRIERS = 256, 4


def find_candidates(ideal: Facts, raw: Raw, options: Options) -> dict[str, Candidate]:
    found = {}
    private = ideal.dependencies
    behind = thresholds_of(private.spec)
    for stream in private.spec.streams.values():
        if isinstance(stream, Output) and stream.role == CELL:
            continue
        if private.private(stream.name) and _has_public_times(stream, ideal, behind) and _draws_soundly(stream):
            candidate = _aggregate(stream, ideal, raw, options) or _value(stream, ideal, raw)
            if candidate is None or _needs_coarse_grid(candidate, ideal):
                continue
            if _usable(candidate := _for_unit(candidate, raw, options), options, options.group * ideal.unit.max_events):
                found[stream.name] = candidate
    return found


def _has_public_times(stream: Stream, ideal: Facts, behind: Container[str]) -> bool:
    """Behind a threshold, every key counts as having an instance. Where events are hidden, so are their times."""
    if isinstance(stream, Output) and stream.name in behind:
        return not stream.filtered and stream.role != THRESHOLD and ideal.bounds[stream.name].contained
    clocked = isinstance(stream.pacing, Periodic) and not stream.pacing.local
    return not ideal.dependencies.private_timing(stream.name) and (clocked or not ideal.unit.hides_events)


def _for_unit(candidate: Candidate, raw: Raw, options: Options) -> Candidate:
    """From one event to the whole unit, which takes as many steps as it has events."""
    facts, source = raw.facts, raw.facts.streams[candidate.source]
    if facts.unit.kind == "person" and isinstance(source, Output):
        if candidate.kind == "instances" and (own := people.in_own_instance(source, candidate.bound, facts)):
            return replace(candidate, bound=own, limit=source.name)
        summed = candidate.kind in ("window", "total")
        if summed and (limited := people.within_total(source.name, candidate.bound, facts)):
            return replace(candidate, limit=limited[0], bound=limited[1])
    return replace(candidate, copies=candidate.copies * options.group * facts.unit.max_events)


def _draws_soundly(stream: Stream) -> bool:
    """The noise needs the stream's own `close`.

    The interpreter skips a periodic one on event-driven streams, so an instance's nonce would outlive it. And the
    frontend takes no two aggregates for equal, so it would refuse the copy of a `close` that has one.
    """
    if not (stream.ty.is_number or stream.ty == BOOL):
        return False
    if isinstance(stream, Input) or stream.close is None:
        return True
    return not isinstance(stream.close.pacing, Periodic) and not any(
        map(ir.is_aggregate, ir.accesses(stream.close.when))
    )


def _needs_coarse_grid(candidate: Candidate, ideal: Facts) -> bool:
    """A float with no ends, such as one that holds a count, may fit 64 bits only in steps that round its data away."""
    bound = candidate.bound
    endless = candidate.ty.is_float and not ideal.bounds[candidate.source].range.finite
    return endless and bound.range.magnitude > _MAX_SPAN * (bound.diff.peak or 1)


def _usable(candidate: Candidate, options: Options, events: int) -> bool:
    """Where one event is in very many releases, the sampler may be unable to hide it at a likely share of ε."""
    bound = candidate.bound
    reached = bound.changes.count * candidate.copies * candidate.reach
    if max(bound.diff.total, bound.range.magnitude) >= _MAX_MAGNITUDE or reached > _MAX_REACH * events:
        return False
    if reached <= _SAFE_REACH * events or (candidate.kind == "window" and options.aggregation != "plain"):
        return True
    reach, share = candidate.reach, exact(options.epsilon) / _LIKELY_BARRIERS
    sizes = {"copies": candidate.copies, "nodes": reach}
    return calibrate(bound, candidate.ty, **sizes, largest=Fraction(reach), epsilon=share, delta=1.0) is not None


def _is_inflated(name: str, ideal: Facts, raw: Raw) -> bool:
    return raw.bound(name).diff.total > _MAX_INFLATION * ideal.bounds[name].diff.total > 0


def _value(stream: Stream, ideal: Facts, raw: Raw) -> Candidate | None:
    if not finite(ideal.bounds[stream.name].diff.total) or not raw.bound(stream.name).contained:
        return None
    if _is_inflated(stream.name, ideal, raw):
        return None
    return _keyed(Candidate(stream.name, "value", stream.name, stream.ty, raw.bound(stream.name)), stream, raw)


def _aggregate(stream: Stream, ideal: Facts, raw: Raw, options: Options) -> Candidate | None:
    """A sum or an average takes its noise on the exact integer sum, so that it needs no raw version of its own."""
    if not isinstance(stream, Output) or stream.formula is None:
        return None
    read, default = ir.without_default(stream.formula)
    if not isinstance(read, Access) or not isinstance(how := read.how, ir.Window | ir.Instances):
        return None
    target = ideal.streams[read.stream]
    if how.using not in ("sum", "avg") or not isinstance(default, Const | None) or not target.ty.is_number:
        return None
    if not raw.bound(target.name).contained or not finite(
        ideal.bounds[target.name].dense().diff.total
        if ideal.bounds[target.name].gaps
        else ideal.bounds[target.name].diff.total
    ):
        return None
    if fault(ideal.scope(stream, stream.pacing), read) or (
        ideal.unit.hides_events and _is_inflated(target.name, ideal, raw)
    ):
        return None
    if isinstance(how, ir.Instances):
        assert isinstance(target, Output)
        return _over_instances(stream, read, how, target, raw)
    filtered = isinstance(target, Output) and target.filtered
    if not all(isinstance(arg, Const | Param) for arg in read.args) or (filtered and ir.is_synchronous(read)):
        return None
    if ideal.dependencies.private_timing(target.name) and (how.using == "avg" or how.exactly):
        return None
    reader = stream
    if isinstance(target, Output) and families.spans_lives(stream, read) and ideal.bounds[stream.name].contained:
        reader = replace(stream, spawn=target.spawn)  # The window has all values of its key, as that key's own would.
    bound = raw.facts.scope(raw.entered(reader), stream.pacing).bound(
        Access(target.ty, raw.version(target.name), ir.Get(), read.args)
    )
    reach = ideal.schedule.window_reach(how, stream.pacing)
    if how.length is None:
        if options.aggregation == "plain" or stream.close or (isinstance(target, Output) and target.close):
            return None
    elif reach == INF:
        return None
    candidate = Candidate(
        stream.name, "window" if how.length else "total", target.name, target.ty, _leaves(bound, filtered)
    )
    candidate = replace(candidate, aggregate=read, default=default, reach=int(reach) if how.length else 1)
    keyed = _keyed(candidate, stream, raw)
    return keyed and (_sided(keyed, raw) if reader.spawn == stream.spawn else _sided_family(keyed, raw))


def _sided(candidate: Candidate, raw: Raw) -> Candidate:
    """Pays for an event that leaves and for one that joins, where the two cost no more than one that stays."""
    bound, key = candidate.bound, candidate.key
    if key is None or candidate.copies != 1 or not bound.changes.local or not any(map(raw.facts.moves, key[0])):
        return candidate
    side = bound.range.magnitude
    if 2 * side > bound.diff.total * _OFF_CENTRE or not required_keys(candidate.source, raw.facts) >= {
        *zip(*key, strict=True)
    }:
        return candidate
    return replace(candidate, bound=replace(bound, diff=Diff(side, side)), copies=2, sided=True)


def _sided_family(candidate: Candidate, raw: Raw) -> Candidate:
    """The same for a family of listed keys, where the two instances that an event can change are paid for already."""
    bound, source = candidate.bound, raw.facts.streams[candidate.source]
    if not (isinstance(source, Output) and len(source.clauses) == 1 and (when := source.clauses[0].when)):
        return candidate
    required = raw.facts.touched_with(raw.facts.scope(source, source.pacing).pins(when), source.params)
    if not (required == candidate.copies == 2 and bound.changes.local and bound.range.magnitude < bound.diff.total):
        return candidate
    return replace(candidate, bound=replace(bound, diff=Diff(bound.range.magnitude, bound.range.magnitude)))


def _leaves(bound: Bound, filtered: bool) -> Bound:
    """A filtered stream is summed as the stream that is 0 where it has no value."""
    return bound.dense() if filtered else bound


def _over_instances(stream: Output, read: Access, how: ir.Instances, family: Output, raw: Raw) -> Candidate | None:
    facts, each = raw.facts, raw.bound(family.name)
    touched = facts.touched(family.name)
    reach: Number = 1 if how.fresh else facts.schedule.hold_reach(family, stream.pacing)
    hidden = family.name in facts.hidden
    bound = families.over_instances(
        how, family, each, touched=touched, reach=reach, idle=facts.hidden.get(family.name), hidden=hidden
    )
    plain_filter = all(
        not any(ir.accesses(where)) and not facts.scope(stream, stream.pacing).bound(where).changes
        for where in read.args
    )
    if how.using != "sum" or not bound.contained or not plain_filter or stream.params or INF in (touched, reach):
        return None
    leaves = _leaves(each, family.filtered)
    return Candidate(stream.name, "instances", family.name, family.ty, leaves, int(touched), read, reach=int(reach))


def _keyed(candidate: Candidate, stream: Stream, raw: Raw) -> Candidate | None:
    """Counts the instances that one event can change, and notes the constant key that it must have."""
    pins = candidate.bound.pins
    touched = raw.facts.touched_with(pins, stream.params if isinstance(stream, Output) else ())
    if touched == INF:
        return None
    constants: dict[Expr, Const] = {key: pin for key, pin in sorted(pins, key=repr) if isinstance(pin, Const)}
    return replace(
        candidate, copies=int(touched), key=(tuple(constants), tuple(constants.values())) if constants else None
    )
