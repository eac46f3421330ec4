"""Keeps a person's tally outside the monitor, in constant time for each event."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rtlola_dp import _shim
from rtlola_dp.errors import SpecError
from rtlola_dp.language.source import Edit, Source, apply_edits
from rtlola_dp.language.spec import Input
from rtlola_dp.language.unit import Unit
from rtlola_dp.running.traces import Event


@dataclass(frozen=True)
class _Cap:
    """The places of an input and of what is spent of it, and its range as `whole` or as `real` numbers."""

    value: int
    spent: int
    whole: tuple[int, int]
    real: tuple[float, float]


@dataclass(frozen=True)
class Rules:
    """For the shim: the places in an event of the id and of the turn, and the `period` in nanoseconds."""

    id: int
    turn: int
    period: int | None
    caps: Sequence[_Cap]


def rules(unit: Unit, names: Sequence[str]) -> Rules | None:
    """For events with the inputs `names`. None unless the feeder keeps the tally."""
    if not unit.fed:
        return None
    if missing := {unit.id, *unit.fed, *(cap.input for cap in unit.caps)}.difference(names):
        raise SpecError(f"the monitor lacks the input `{min(missing)}` of its unit", fix="transform its source again")
    caps = [
        _Cap(names.index(c.input), names.index(c.spent), (int(c.low), int(c.high)), (float(c.low), float(c.high)))
        for c in unit.caps
    ]
    return Rules(names.index(unit.id), names.index(unit.turn), int(unit.per * 10**9) if unit.per else None, caps)


def with_feeder(source: Source, unit: Unit) -> tuple[Source, Unit]:
    """The private monitor as `--tally feeder` makes it: inputs take the place of its own tally. No value changes."""
    if unit.kind != "person" or unit.fed:
        return source, unit
    unit = replace(unit, tally="feeder")
    edits = []
    for name in unit.fed:
        if (shown := source.declared.get(name)) is None or len(shown.body) < 4:
            raise SpecError(f"{source.file} lacks the stream `{name}` of its unit", fix="transform its source again")
        edits.append(Edit(shown.start, shown.end, f"input {name}: {shown.body[3].text}"))
        behind = (source.declared.get(f"{name}_{suffix}") for suffix in ("each", "after"))
        edits += [Edit(family.start, family.end, "") for family in behind if family]
    return Source(apply_edits(source.text, edits), source.file), unit


def fed_events(unit: Unit, inputs: Sequence[Input], events: Sequence[Event]) -> Iterator[Event]:
    """Each event with its turn, and then what was spent of each cap, after the values of `inputs`."""
    caps = tuple(replace(cap, spent=f"#{cap.input}") for cap in unit.caps)
    unit = replace(unit, tally="feeder", turn="#", caps=caps)
    names = [stream.name for stream in inputs]
    found = rules(unit, [*names, *unit.fed])
    assert found
    tally = _shim.Tally(found)
    for time, row in events:
        cut = list(row)
        for cap in found.caps:  # The shim tells a value's type by the value.
            if isinstance(value := row[cap.value], int):
                cut[cap.value] = min(value, cap.whole[1]) if inputs[cap.value].ty.is_integer else float(value)
        yield time, [*row, *tally.cells(time, cut)]
