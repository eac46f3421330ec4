"""The tags that ask for a privacy unit, and the options that stand in for them."""

from __future__ import annotations

import difflib
from dataclasses import replace
from fractions import Fraction

from rtlola_dp.errors import Error, SpecError, UsageError
from rtlola_dp.language.literals import parse_duration, parse_number
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Input, Spec
from rtlola_dp.language.types import STRING
from rtlola_dp.language.unit import MAX_EVENTS, Cap, Unit
from rtlola_dp.options import Options

_EXAMPLE = '#[privacy_unit, max_events="10", per="1d"]'


class NoLimit(SpecError):
    """A person is named, but not how many events they may have."""


def with_unit(source: Source, original: Spec, tagged: Spec, options: Options) -> Spec:
    """`tagged`, which has the other tags of `original` read, with the unit on each input."""
    tags = {stream.name: dict(stream.tags) for stream in original.inputs}
    unit = _person(source, tagged, tags, options) or Unit("event" if options.hide_events else "values")
    for stream in tagged.inputs:
        for tag in ("max_events", "per", "max_total"):
            if tag in tags[stream.name] and (
                unit.kind != "person" or (tag != "max_total" and _stray(stream, unit, tags))
            ):
                fix = f"write `{_EXAMPLE}` above the input that holds a person's id"
                raise SpecError(f"`{tag}` limits a person", place=source.place_of(stream.name, tag), fix=fix)
        if unit.hides_events and stream.privacy.public:
            raise SpecError(
                f"the public input `{stream.name}` is printed with each event, and would show that the event came",
                place=source.place_of(stream.name, "public"),
                fix='make it private: give a number its range, and list the values of a key with `#[keys="1,2,3"]`',
            )
    capped = (stream for stream in tagged.inputs if "max_total" in tags[stream.name])
    unit = replace(unit, caps=tuple(_cap(source, stream, tags[stream.name]["max_total"], unit) for stream in capped))
    return Spec(tuple(replace(i, privacy=replace(i.privacy, unit=unit)) for i in tagged.inputs), tagged.outputs)


def _stray(stream: Input, unit: Unit, tags: dict[str, dict[str, str | None]]) -> bool:
    return stream.name != unit.id and "privacy_unit" not in tags[stream.name]


def _person(source: Source, spec: Spec, tags: dict[str, dict[str, str | None]], options: Options) -> Unit | None:
    marked = [name for name, own in tags.items() if "privacy_unit" in own]
    if len(marked) > 1:
        message = f"both `{marked[0]}` and `{marked[1]}` are the privacy unit"
        raise SpecError(message, place=source.place_of(marked[1], "privacy_unit"), fix="keep the tag on one input")
    name = options.unit or next(iter(marked), None)
    if name is None:
        given = {"--max-events": options.max_events, "--per": options.per, "--tally": options.tally == "feeder"}
        if flag := next((flag for flag, value in given.items() if value), None):
            raise UsageError(f"{flag} needs to know who a person is", fix="name the id's input with --unit INPUT")
        return None
    if name not in tags:
        close = difflib.get_close_matches(name, list(tags), 1)
        fix = f"did you mean `{close[0]}`?" if close else f"name one of: {', '.join(list(tags)[:12])}"
        raise UsageError(f"--unit names `{name}`, but there is no such input", fix=fix)

    def refuse(message: str, fix: str, tag: str) -> Error:
        return SpecError(message, place=source.place_of(name, tag, "privacy_unit"), fix=fix)

    stream, own = spec[name], tags[name]
    if not (stream.ty.is_integer or stream.ty == STRING):
        raise refuse(f"a person's id cannot be a {stream.ty}", "declare it as an integer or a String", name)
    if isinstance(stream, Input) and stream.privacy.range:
        raise refuse("a range would give several people one id", "remove the range", "range_from")
    if options.group > 1:
        raise UsageError("--group does not go with a privacy unit", fix="drop it, and raise max_events instead")
    text = str(options.max_events or own.get("max_events") or "")
    if not text:
        raise NoLimit(
            f"`{name}` needs `max_events`: how many events of a person count, before the rest are dropped",
            place=source.place_of(name, "privacy_unit"),
            fix=f"write `{_EXAMPLE}`, or pass --max-events; `rtlola-dp evaluate` suggests a limit from a sample trace",
        )
    if not (text.isascii() and text.strip().isdigit() and len(text) < 9 and 1 <= int(text) <= MAX_EVENTS):
        raise refuse(
            f"`max_events` must be a whole number from 1 to {MAX_EVENTS:,}", f"write `{_EXAMPLE}`", "max_events"
        )
    period = options.per or own.get("per")
    per = None if period is None else parse_duration(period)
    if period is not None and per is None:
        message, fix = f"the period {period!r} is no duration", "write, for example, 1d, 12h or 30min"
        raise UsageError(message, fix=fix) if options.per else refuse(message, fix, "per")
    return Unit("person", name, int(text), per, tally=options.tally)


def _cap(source: Source, stream: Input, text: str | None, unit: Unit) -> Cap:
    def refuse(message: str, fix: str) -> SpecError:
        return SpecError(message, place=source.place_of(stream.name, "max_total"), fix=fix)

    if not (stream.ty.is_integer or stream.ty.is_float) or stream.name == unit.id:
        raise refuse(f"`max_total` cannot add up `{stream.name}`", "put it on an integer or a float that is no id")
    total = parse_number(text or "")
    if total is None or total <= 0 or (stream.ty.is_integer and total.denominator > 1):
        raise refuse(
            f"`max_total` must be above 0, and suit the type {stream.ty}", 'write, for example, `max_total="40"`'
        )
    if total * unit.max_events >= 2**62:
        raise refuse("`max_total` times `max_events` does not fit in 64 bits", "lower one of them")
    low, high = stream.privacy.range or (Fraction(0) if stream.ty.is_unsigned else -total, total)
    return Cap(stream.name, total, min(max(low, -total), total), min(max(high, -total), total))
