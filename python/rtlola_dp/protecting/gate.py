"""Hides whether an event came: every stream that ticks on events is filtered by one gate.

An event that the gate drops is then as good as no event. So take a trace with a person's events, and let the gate drop
them one by one, the last first. Each step changes the gate's value at one event and nothing else, not even an input.
That is a change that the analysis knows, and at most `max_events` steps lead to the trace without the person.

`open_gate` therefore makes the gate the only private input. `close_gate` puts the real gate in its place, once the
noise is planned.

    output big eval @x when x > 5 with x        output big eval @x when dp_admitted && dp_x_in > 5 with dp_x_in
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.analysis.timing import Schedule
from rtlola_dp.errors import SpecError
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.language.literals import duration
from rtlola_dp.language.spec import FIRST, GATED, KEY_INPUTS, Clause, Input, Output, Privacy, Spec
from rtlola_dp.language.types import BOOL, EVERY_EVENT, UINT, Events, Pacing, Periodic
from rtlola_dp.language.unit import Unit
from rtlola_dp.language.validation import MAX_SCHEDULE_STEPS
from rtlola_dp.mechanisms import keys, tally

#: Inputs for the analysis alone. No user's stream can have such a name.
_ADMITTED, _TURN = Access(BOOL, "#admitted"), Access(UINT, "#turn")


def open_gate(spec: Spec) -> Spec:
    unit = spec.unit
    if not unit.hides_events:
        return spec
    if unit.per:
        _check_period(Schedule(spec), unit.per)
    builder, gate = Builder(spec.streams), build.current(_ADMITTED)
    copies = {}
    for source in spec.inputs:
        copy = builder.add(
            f"dp_{source.name}_in", Clock(source.pacing), build.read(source), when=gate, origin=source.name
        )
        builder.mark(GATED)
        copies[source.name] = copy.stream
    outputs = [_gated(stream.mapped(lambda expr: ir.retarget(expr, copies)), gate) for stream in spec.outputs]
    inputs = [replace(source, privacy=_as_given(source, unit)) for source in spec.inputs]
    inputs.append(Input(_ADMITTED.stream, BOOL, privacy=Privacy(unit=unit)))
    inputs.append(Input(_TURN.stream, UINT, privacy=Privacy(True, (Fraction(0), Fraction(unit.max_events)), unit=unit)))
    return Spec(tuple(inputs), (*outputs, *builder.streams))


def _check_period(schedule: Schedule, per: Fraction) -> None:
    if not schedule.exact:  # Then every clock runs fast, and a person's day would reach into two of the tally's.
        message = "a period that is no whole number of nanoseconds makes the person's period drift"
        raise SpecError(message, fix="use periods such as @250ms or @4Hz")
    if schedule.steps(per) > MAX_SCHEDULE_STEPS:
        message = (
            f"with per={duration(per)}, the interpreter's schedule is over its limit of {MAX_SCHEDULE_STEPS:,} steps"
        )
        raise SpecError(message, fix="choose periods that divide each other, and are closer together")


def _as_given(source: Input, unit: Unit) -> Privacy:
    """A value is the same in both traces of a step. A cap can take it down to 0."""
    caps = ((min(cap.low, Fraction(0)), max(cap.high, Fraction(0))) for cap in unit.caps if cap.input == source.name)
    return replace(source.privacy, public=True, sensitivity=None, range=next(caps, source.privacy.range))


def _gated(stream: Output, gate: Expr) -> Output:
    def after_gate(when: Expr | None, pacing: Pacing) -> Expr | None:
        return build.fold("&&", [gate, *ir.conjuncts(when)]) if isinstance(pacing, Events) else when

    clauses, spawn, close = stream.clauses, stream.spawn, stream.close
    if stream.role == FIRST:
        clauses = stream.with_value(build.choose(op("==", build.current(_TURN), 1), clauses[0].value, 0)).clauses
    *tried, last = clauses
    if last.when is None and all(clause.pacing == last.pacing for clause in tried):  # Readers must see one filter.
        clauses = (replace(last, value=build.cases(((c.when or build.TRUE, c.value) for c in tried), last.value)),)
    return replace(
        stream,
        clauses=tuple(replace(clause, when=after_gate(clause.when, clause.pacing)) for clause in clauses),
        spawn=spawn and replace(spawn, when=after_gate(spawn.when, spawn.pacing)),
        close=close and replace(close, when=after_gate(close.when, close.pacing) or close.when),
    )


def close_gate(spec: Spec, entries: Mapping[str, str], keyed: Access) -> tuple[Spec, Unit]:
    """The monitor on its real inputs, and its unit with the names of the tally. `entries` clamp the inputs."""
    unit = spec.unit
    if not unit.hides_events:
        return spec, unit
    given = tuple(s for s in spec.inputs if s.name not in (_ADMITTED.stream, _TURN.stream, *KEY_INPUTS))
    defined = {keyed.stream: keys.keyed_alone(keyed, given)}
    admits = build.balanced("||", [build.fresh(build.read(source)) for source in given])
    added: list[Output] = []
    inputs = (*given, *keys.INPUTS)
    if unit.kind == "person":
        unit = _named(unit, spec, entries[_TURN.stream])
        admits = tally.admits(unit)
        for cap in (cap for cap in unit.caps if entries[cap.input] in spec.streams):
            (source,) = (source for source in given if source.name == cap.input)
            defined[entries[cap.input]] = tally.capped(source, cap)
        inputs += tally.fed(spec, unit) if unit.fed else ()
        added = tally.clock(unit) + ([] if unit.fed else tally.tally(spec, unit))
    periods = [
        stream.pacing.period for stream in spec.outputs if isinstance(stream.pacing, Periodic) and stream.printed
    ]

    def real(stream: Output) -> Output:
        if stream.name == entries[_ADMITTED.stream]:
            clause = Clause(EVERY_EVENT, None, op("&&", build.held(keyed), admits))
            return replace(stream, clauses=(clause,), comment="The gate. An event that it drops reaches no stream.")
        if stream.is_trigger and not stream.origin:  # On events, it would show them.
            return keys.missing_key_trigger(keyed, int(stream.name.partition("#")[2]), Periodic(min(periods)))
        if stream.name in defined:
            return stream.with_formula(defined[stream.name])
        return stream.mapped(lambda expr: ir.retarget(expr, {entries[_TURN.stream]: unit.turn}))

    outputs = [real(stream) for stream in _without_copies(spec) if stream.name != entries[_TURN.stream]]
    return Spec(inputs, (*outputs, *added)), unit


def _without_copies(spec: Spec) -> list[Output]:
    """Behind the gate an input is its gated copy, so only readers of the copy's past need that.

    The frontend lets no spawn clause read a filtered stream synchronously, so those read it with a default.
    """
    copies = {s.name: s.clauses[0].value for s in spec.outputs if s.role == GATED}

    def direct(node: Expr) -> Expr:
        return copies.get(node.stream, node) if isinstance(node, Access) and node.how == ir.Sync() else node

    def unfiltered(node: Expr) -> Expr:
        target = spec[node.stream] if isinstance(node, Access) and node.how == ir.Sync() else None
        return (
            build.current(node) if isinstance(node, Access) and isinstance(target, Output) and target.filtered else node
        )

    outputs = []
    for stream in (stream.mapped(lambda expr: ir.rewrite(expr, direct)) for stream in spec.outputs):
        spawn = stream.spawn and stream.mapped(lambda expr: ir.rewrite(expr, unfiltered)).spawn
        outputs.append(replace(stream, spawn=spawn))
    read = {access.stream for stream in outputs for access in stream.reads}
    return [stream for stream in outputs if stream.role != GATED or stream.name in read]


def _named(unit: Unit, spec: Spec, entry: str) -> Unit:
    """The tally adds suffixes to these names, so no other stream may start with one."""
    taken = [name for name in spec.streams if name != entry]

    def free(name: str) -> str:
        return free(f"{name}0") if any(other.startswith(name) for other in taken) else name

    caps = tuple(replace(cap, spent=free(f"dp_spent_{index}")) for index, cap in enumerate(unit.caps))
    return replace(unit, turn=free("dp_turn"), caps=caps)
