"""Changes to what a monitor computes, and to the limits that its inputs declare."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import networkx as nx

from rtlola_dp.advising.drafts import Draft, Outcome
from rtlola_dp.errors import listed
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Window
from rtlola_dp.language.literals import duration
from rtlola_dp.language.spec import Input, Spec
from rtlola_dp.language.types import STRING
from rtlola_dp.planning.spoken import rounded

#: Few people reach the top of a range on all their events. A cap is tried at this part of that.
_CAP = Fraction(1, 4)
#: A list of keys is tried with this many.
_KEYS = 8


def integrals(now: Outcome) -> list[str]:
    """The user's streams whose integral takes noise."""
    private, plan = now.forecast.private, now.forecast.plan
    noisy = (stream for stream in private.spec.outputs if stream.name in plan.barriers | plan.processed)
    return list(dict.fromkeys(s.origin for s in noisy if any(_is_integral(r) and private.reveals(r) for r in s.reads)))


def _is_integral(read: Access) -> bool:
    return isinstance(read.how, Window) and read.how.using == "integral" and not read.how.discrete


def with_sums(now: Outcome, rate_given: bool) -> Draft | None:
    """An integral weighs a value by the time around it, and no monitor knows beforehand that events are regular."""
    spec, names, gaps = now.draft.spec, integrals(now), set()

    def summed(node: Expr) -> Expr:
        if not (isinstance(node, Access) and isinstance(node.how, Window) and _is_integral(node)):
            return node
        source = spec[node.stream]
        gaps.add(gap := float(f"{1 / now.forecast.model.rates.of(source.pacing):.3g}"))
        total: Expr = replace(node, ty=source.ty, how=replace(node.how, using="sum"))
        return build.op("*", total if source.ty.is_float else build.cast(total, node.ty), gap)

    outputs = [s.mapped(lambda expr: ir.rewrite(expr, summed)) if s.name in names else s for s in spec.outputs]
    if not gaps:
        return None
    gap = f" ({min(gaps):g} at this rate)" if rate_given and len(gaps) == 1 else ""
    step = f"write `using: sum` for each `integral` in {listed(names)}, times the seconds between events{gap}"
    return now.draft.changed(f"{step}, if those are regular", spec.with_outputs(outputs))


def with_keys(now: Outcome, output: str) -> Draft | None:
    """Listed keys need no threshold."""
    spawn = now.draft.spec.output(output).spawn
    key = now.draft.spec[spawn.value.stream] if spawn and isinstance(spawn.value, Access) else None
    if not (isinstance(key, Input) and (key.ty.is_integer or key.ty == STRING)) or key.privacy.range:
        return None
    spec = _tagged(now.draft.spec, key.name, "keys", ",".join(map(str, range(_KEYS))))
    return now.draft.changed(f'list the values to publish above `{key.name}`, as `#[keys="..."]`', spec)


def _tagged(spec: Spec, name: str, tag: str, value: str) -> Spec:
    def changed(source: Input) -> Input:
        return replace(source, tags=(*(item for item in source.tags if item[0] != tag), (tag, value)))

    return Spec(tuple(changed(source) if source.name == name else source for source in spec.inputs), spec.outputs)


def _ranged(now: Outcome, output: str) -> Iterator[tuple[Input, Fraction, Fraction]]:
    """The inputs with a range behind the barriers of `output`, from the barrier that gives it most noise on."""
    forecast = now.forecast
    parts = forecast.estimate(now.shown[output]).parts
    for index in sorted(parts, key=parts.__getitem__, reverse=True):
        barrier = forecast.groups[index].members[0]
        before = {barrier.name, *nx.ancestors(forecast.private.graph, barrier.name)}
        counts = barrier.bound.range.width <= 1 and not barrier.ty.is_float
        for source in () if counts else now.job.tagged.inputs:
            if source.name in before and (span := source.privacy.range) and not source.privacy.public:
                yield source, *span


def with_cap(now: Outcome, output: str) -> Draft | None:
    unit = now.job.tagged.unit
    for source, low, high in _ranged(now, output) if unit.kind == "person" else ():
        most = max(-low, high)
        given = [cap.total / 2 for cap in unit.caps if cap.input == source.name]
        cap = rounded(float(min(given, default=unit.max_events * most * _CAP)))
        if float(cap) >= most and not (source.ty.is_integer and "." in cap):
            within = f"in {duration(unit.per)}" if unit.per else "in all"
            step = f'write `#[max_total="{cap}"]` above `{source.name}`, if few people add more {within}'
            return now.draft.changed(step, _tagged(now.draft.spec, source.name, "max_total", cap))
    return None


def with_fewer_events(now: Outcome, aim: float) -> Draft | None:
    unit = now.job.tagged.unit
    if unit.kind != "person" or unit.max_events == 1:
        return None
    fewer = max(int(float(rounded(unit.max_events / max(now.excess / aim, 2)))), 1)
    step = f"lower `max_events` to {fewer}, if few people have more"
    return now.draft.changed(step, options=replace(now.draft.options, max_events=fewer))


def with_narrower_range(now: Outcome, output: str) -> Draft | None:
    for source, low, high in _ranged(now, output) if now.verdicts[output].measure == "error" else ():
        ends = (
            (low / 2, high / 2) if low < 0 < high else (low, (low + high) / 2) if low >= 0 else ((low + high) / 2, high)
        )
        start, end = (float(math.ceil(one) if source.ty.is_integer else one) for one in ends)
        options = replace(now.draft.options, ranges={**now.draft.options.ranges, source.name: (start, end)})
        step = f"narrow the range of `{source.name}` to half, as from {start:g} to {end:g}, if its values allow"
        return now.draft.changed(step, options=options)
    return None


def with_higher_threshold(now: Outcome, output: str, aim: float) -> Draft | None:
    """For a trigger on a count so small that noise alone reaches it."""
    stream, found = now.draft.spec.output(now.draft.names[output]), now.verdicts[output]
    match stream.clauses[0].when if stream.is_trigger else None:
        case Op(_, ">" | ">=", (side, Const(ty, limit))) as test if ty.is_integer and found.measure == "margin":
            higher = build.number(ty, int(limit) + math.ceil(found.error / aim - found.limit))
            made = replace(stream, clauses=(replace(stream.clauses[0], when=replace(test, args=(side, higher))),))
            spec = now.draft.spec.with_outputs(made if s is stream else s for s in now.draft.spec.outputs)
            return now.draft.changed(f"raise the threshold of `{output}` from {limit} to {higher.value}", spec)
    return None


def without(draft: Draft, output: str) -> Draft:
    dropped = draft.spec.output(draft.names[output])
    kept = (
        replace(s, tags=()) if s is dropped else s for s in draft.spec.outputs if not (s is dropped and s.is_trigger)
    )
    spec = draft.spec.with_outputs(kept)
    names = {old: new for old, new in draft.names.items() if old != output}
    return draft.changed(f"drop `{output}`", spec, names=names)
