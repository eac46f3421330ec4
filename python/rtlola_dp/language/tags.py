"""The privacy tags, and the options that stand in for them."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from rtlola_dp.errors import SpecError, UsageError
from rtlola_dp.language.key_lists import read_keys
from rtlola_dp.language.literals import parse_number
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Input, Output, Privacy, Spec, Stream, Tags

PRIVACY_TAGS = (
    "range_from",
    "range_to",
    "sensitivity",
    "keys",
    "keys_file",
    "privacy_unit",
    "max_events",
    "per",
    "max_total",
)

_FLAGS = ("public", "debug", "warning", "violation")
_VERBOSITIES = ("streams", "outputs", "public", "warnings", "violations")


def read_tags(
    source: Source, spec: Spec, ranges: Mapping[str, tuple[Fraction, Fraction]], public: Collection[str]
) -> Spec:
    """`spec` with each input's `privacy` filled in, the privacy tags removed, and `public` streams tagged."""
    for name in ranges:
        _require_stream("--range", name, [stream.name for stream in spec.inputs], "input")
    for name in public:
        _require_stream("--public", name, list(spec.streams), "stream")
    for stream in spec.streams.values():
        _check_tags(source, stream)
    inputs = (_read_input(source, i, ranges.get(i.name), i.name in public) for i in spec.inputs)
    outputs = (replace(o, tags=_published(o)) if o.name in public else o for o in spec.outputs)
    return Spec(tuple(inputs), tuple(outputs))


def _require_stream(option: str, name: str, known: list[str], kind: str) -> None:
    if name not in known:
        close = difflib.get_close_matches(name, known, 1)
        fix = f"did you mean `{close[0]}`?" if close else f"name one of: {', '.join(known[:12])}"
        raise UsageError(f"{option} names `{name}`, but there is no such {kind}", fix=fix)


def _published(stream: Stream) -> Tags:
    if isinstance(stream, Output) and stream.printed:
        return stream.tags
    return (*(tag for tag in stream.tags if tag[0] == "debug"), ("public", None))


def _check_tags(source: Source, stream: Stream) -> None:
    known = (*PRIVACY_TAGS, *_FLAGS, "verbosity")
    for key, value in stream.tags:
        problem = None
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1, 0.5)
            problem = f"unknown tag `{key}`", f"did you mean `{close[0]}`?" if close else f"use {', '.join(known)}"
        elif key in (*_FLAGS, "privacy_unit") and value is not None:
            problem = f"`{key}` takes no value", f"write `#[{key}]`"
        elif key == "verbosity" and value not in _VERBOSITIES:
            problem = "unknown verbosity", f"use one of {', '.join(_VERBOSITIES)}"
        elif key in PRIVACY_TAGS and isinstance(stream, Output):
            problem = f"`{key}` belongs on an input", "move it there, or bound this stream with `clamp(e, low, high)`"
        elif key in PRIVACY_TAGS and value is None and key != "privacy_unit":
            problem = f"`{key}` needs a value", f'write, for example, `{key}="1"`'
        elif key != "debug" and key not in PRIVACY_TAGS and _levels(stream) > 1:
            problem = "the stream has several verbosity tags", "keep one"
        if problem:
            raise SpecError(problem[0], place=source.place_of(stream.name, key), fix=problem[1])


def _levels(stream: Stream) -> int:
    return sum(key in ("public", "warning", "violation", "verbosity") for key, _ in stream.tags)


def _read_input(source: Source, stream: Input, given: tuple[Fraction, Fraction] | None, public: bool) -> Input:
    tags = {key: value or "" for key, value in stream.tags}

    def refuse(message: str, fix: str, tag: str) -> SpecError:
        return SpecError(message, place=source.place_of(stream.name, tag, "range_to", "sensitivity"), fix=fix)

    def value_of(tag: str) -> Fraction:
        if tag not in tags:
            raise refuse(f"the range of `{stream.name}` has only one end", f'add `{tag}="..."`', "range_from")
        value = parse_number(tags[tag])
        if value is None:
            raise refuse(f"`{tag}` is not a finite number", f'write, for example, `{tag}="2.5"`', tag)
        return value

    span = given
    if span is None and ("range_from" in tags or "range_to" in tags):
        span = value_of("range_from"), value_of("range_to")
    sensitivity = None if tags.get("sensitivity", "unbounded") == "unbounded" else value_of("sensitivity")
    if sensitivity is not None and sensitivity <= 0:
        raise refuse("a sensitivity must be above 0", "if the input is not private, tag it `#[public]`", "sensitivity")
    if (span or sensitivity) and not stream.ty.numbers:
        raise refuse(f"`{stream.name}` is a {stream.ty}, not a number", "remove its range or sensitivity", "range_from")
    if span and (problem := _range_problem(stream, *span)):
        raise refuse(*problem, "range_from")
    keys = read_keys(stream.ty, tags, Path(source.file).parent, refuse)
    stream = replace(stream, tags=tuple(tag for tag in stream.tags if tag[0] not in PRIVACY_TAGS))
    public = public or "public" in tags
    if stream.printed and not public:
        shown = next(key for key, _ in stream.tags)
        fix = "remove the tag, or replace it by `#[public]` if the input is not private"
        raise refuse(f"this tag prints the private input `{stream.name}`", fix, shown)
    tags_out = _published(stream) if public else stream.tags
    return replace(stream, tags=tags_out, privacy=Privacy(public, span, sensitivity, keys))


def _range_problem(stream: Input, low: Fraction, high: Fraction) -> tuple[str, str] | None:
    what = f"the range of `{stream.name}`, {float(low):g} to {float(high):g},"
    if low > high:
        return f"{what} is reversed", "swap its two ends"
    if max(-low, high) >= 2**63:
        return f"{what} does not fit in 64 bits", "give the range that real values have"
    for ty in stream.ty.numbers:
        if ty.is_integer and (low.denominator, high.denominator) != (1, 1):
            return f"{what} does not suit its type {ty}", "use whole numbers"
        if ty.is_unsigned and low < 0:
            return f"{what} does not suit its type {ty}", "start it at 0"
    return None
