"""Changes to when a monitor publishes: less often, or on a clock in place of on each event."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.advising.drafts import Draft
from rtlola_dp.errors import listed
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Window
from rtlola_dp.language.literals import duration
from rtlola_dp.language.spec import Clause, Output, Spec
from rtlola_dp.language.types import BOOL, INT, UINT, Periodic
from rtlola_dp.planning.spoken import declaration, rounded

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_PERIODS = (
    1,
    5,
    10,
    30,
    *(n * _MINUTE for n in (1, 5, 10, 30)),
    *(n * _HOUR for n in (1, 2, 3, 6)),
    _DAY,
    7 * _DAY,
    28 * _DAY,
)


def round_period(seconds: float, multiple_of: Fraction | None = None) -> Fraction:
    """The first everyday period of at least `seconds`, or the longest."""
    fitting = [Fraction(period) for period in _PERIODS if not multiple_of or period % multiple_of == 0]
    return next((period for period in fitting if period >= seconds), Fraction(_PERIODS[-1]))


def period_of(stream: Output) -> Fraction | None:
    return stream.pacing.period if isinstance(stream.pacing, Periodic) else None


def slower(draft: Draft, outputs: Iterable[str], period: Fraction) -> Draft | None:
    """`outputs` at `period`, with the faster streams that they read, that follow them, or that share their windows."""
    spec = draft.spec
    faster = {s.name: s for s in spec.outputs if (period_of(s) or period) < period}
    names = _tied({name for name in outputs if name in faster}, faster)
    if not names:
        return None
    short = {
        r.how.length
        for name in names
        for r in faster[name].reads
        if isinstance(r.how, Window) and _growth(r, period) > 1
    }
    scaled: list[str] = []

    def changed(node: Expr) -> Expr:
        if isinstance(node, Access) and isinstance(node.how, Window) and _growth(node, period) > 1:
            return replace(node, how=replace(node.how, length=period))
        return node

    def rescaled(node: Expr) -> Expr:
        match node:
            case Op(_, name, (side, Const(ty, limit))) if name in ir.COMPARISONS and ty.is_number and limit:
                if (growth := _summed(side, names, spec, period)) > 1:
                    larger = build.number(ty, Fraction(limit) * growth)
                    scaled.append(f"{limit} to {larger.value}")
                    return replace(node, args=(side, larger))
        return node

    def slowed(stream: Output) -> Output:
        stream = stream.mapped(lambda expr: ir.rewrite(ir.rewrite(expr, rescaled), changed))
        local = isinstance(stream.pacing, Periodic) and stream.pacing.local
        return replace(stream, clauses=tuple(replace(c, pacing=Periodic(period, local)) for c in stream.clauses))

    made = spec.with_outputs(slowed(stream) if stream.name in names else stream for stream in spec.outputs)
    step = f"give {listed([name for name in faster if name in names])} the period {duration(period)}"
    if lengths := [duration(length) for length in sorted(filter(None, short))]:
        step += f", with `over: {duration(period)}` in place of {' and '.join(lengths)}"
    step += f", and scale the threshold {' and '.join(dict.fromkeys(scaled))}" if scaled else ""
    return _with_horizon(draft.changed(step, made), float(period / min(period_of(faster[n]) or period for n in names)))


def _tied(names: set[str], faster: dict[str, Output]) -> set[str]:
    def windows(stream: Output) -> set[tuple[str, object]]:
        return {(read.stream, read.how.length) for read in stream.reads if isinstance(read.how, Window)}

    while True:
        read = {
            access.stream
            for name in names
            for access in faster[name].reads
            if not ir.is_aggregate(access) or isinstance(access.how, ir.Instances)
        }
        shared = set().union(*(windows(faster[name]) for name in names))
        more = {
            name
            for name, stream in faster.items()
            if name in read
            or windows(stream) & shared
            or any(r.stream in names and ir.is_synchronous(r) for r in stream.reads)
        }
        if more <= names:
            return names
        names = names | more


def _growth(read: Access, period: Fraction) -> Fraction:
    """A window that is shorter than its period would leave events out."""
    how = read.how
    return (
        max(period / how.length, Fraction(1))
        if isinstance(how, Window) and how.length and not how.discrete
        else Fraction(1)
    )


def _summed(expr: Expr, names: Collection[str], spec: Spec, period: Fraction) -> Fraction:
    """How many times as large `expr` becomes, if it is a sum or a count over a window that grows."""
    match expr:
        case Op(_, "cast", (inner,)):
            return _summed(inner, names, spec, period)
        case Access(how=Window("sum" | "count" | "integral")):
            return _growth(expr, period)
        case Access(_, name, ir.Sync()) if name in names and (formula := spec.output(name).formula):
            return _summed(formula, names, spec, period)
    return Fraction(1)


def _with_horizon(draft: Draft, fewer: float) -> Draft:
    if not draft.options.horizon:
        return draft
    horizon = math.ceil(draft.options.horizon / max(fewer, 1))
    *before, last = draft.steps
    return replace(
        draft, options=replace(draft.options, horizon=horizon), steps=(*before, f"{last}, and --horizon {horizon}")
    )


def on_clock(draft: Draft, outputs: Collection[str], period: Fraction, events: float) -> Draft | None:
    """`outputs`, which follow running totals, only at each `period`. One that is a total gets a stream to hold it."""
    spec, builder, names = draft.spec, Builder(draft.spec.streams), dict(draft.names)
    streams = [spec.output(name) for name in outputs]
    if not streams or any(s.params or len(s.clauses) > 1 or s.ty.is_tuple for s in streams):
        return None
    moved = {s.name for s in streams if s.is_trigger or _is_formula(s, spec, outputs)}

    def held(node: Expr) -> Expr:
        return (
            build.held(node)
            if isinstance(node, Access) and node.how == ir.Sync() and node.stream not in moved
            else node
        )

    made, added = {}, []
    for stream in streams:
        if stream.name in moved:
            (clause,) = stream.mapped(lambda expr: ir.rewrite(expr, held)).clauses
            made[stream.name] = replace(stream, clauses=(replace(clause, pacing=Periodic(period)),))
        else:
            made[stream.name] = replace(stream, tags=())
            added.append(_published(builder, stream, period, build.held(build.read(stream))))
            names = {old: added[-1].name if new == stream.name else new for old, new in names.items()}
    example = declaration(added[0] if added else made[streams[0].name])
    step = (
        f"publish {listed(list(outputs))} only every {duration(period)} (or as long as {rounded(events)} events take)"
    )
    step += f", reading event streams with `.hold`, as in `{example}`"
    changed = spec.with_outputs([*(made.get(stream.name, stream) for stream in spec.outputs), *added])
    return _with_horizon(draft.changed(step, changed, names=names), events)


def _is_formula(stream: Output, spec: Spec, outputs: Collection[str]) -> bool:
    """Whether it can move to a clock: it reads only present values, and no stream that stays behind reads it."""
    readers = (other for other in spec.outputs if any(read.stream == stream.name for read in other.reads))
    return all(read.how == ir.Sync() for read in stream.reads) and all(r.name in outputs for r in readers)


def summarised(draft: Draft, outputs: Collection[str], period: Fraction) -> Draft | None:
    """In place of a value for each event, the mean of the numbers, or the count of the times that a condition holds."""
    spec, builder, names = draft.spec, Builder(draft.spec.streams), dict(draft.names)
    streams = [spec.output(name) for name in outputs]
    if not streams or any(
        s.params or len(s.clauses) > 1 or not (s.is_trigger or s.ty.is_number or s.ty == BOOL) for s in streams
    ):
        return None
    made, added = {}, []
    for stream in streams:
        source, window = replace(stream, tags=()), Window("avg", period)
        value: Expr = build.default(Access(stream.ty, stream.name, window))
        if not stream.ty.is_number:
            (clause,) = stream.clauses
            when = build.fold(
                "&&", [*ir.conjuncts(clause.when), *([] if stream.is_trigger else [clause.value])] or [build.TRUE]
            )
            hits = Output(builder.name(f"{stream.name}_hit"), INT, (Clause(clause.pacing, when, build.number(INT, 1)),))
            source, value = hits if stream.is_trigger else source, Access(UINT, hits.name, Window("count", period))
            added += [] if stream.is_trigger else [hits]
        made[stream.name] = source
        added.append(_published(builder, stream, period, value))
        names[_origin(draft, stream.name)] = added[-1].name
    changed = spec.with_outputs([*(made.get(stream.name, stream) for stream in spec.outputs), *added])
    helpers = [made[streams[0].name]] if streams[0].is_trigger else [] if streams[0].ty.is_number else added[:1]
    example = "` and `".join(map(declaration, [*helpers, next(stream for stream in added if stream.printed)]))
    step = (
        f"publish a mean or a count for each {duration(period)} in place of {listed(list(outputs))}, as in `{example}`"
    )
    return draft.changed(step, changed, names=names)


def _published(builder: Builder, stream: Output, period: Fraction, value: Expr) -> Output:
    name = builder.name(f"{stream.name}_{duration(period)}")
    return Output(name, value.ty, (Clause(Periodic(period), None, value),), tags=(("public", None),))


def _origin(draft: Draft, name: str) -> str:
    return next(old for old, new in draft.names.items() if new == name)
