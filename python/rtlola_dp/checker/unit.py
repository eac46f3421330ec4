"""The unit of privacy: all that the proof assumes about how two adjacent traces differ."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.checker.bounds import Bound
from rtlola_dp.checker.spans import INF, Span
from rtlola_dp.checker.ticks import EVENT
from rtlola_dp.language.literals import duration
from rtlola_dp.language.rendering import ASSUMPTION
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Input
from rtlola_dp.language.unit import HEADER, stated_unit
from rtlola_dp.language.unit import Unit as Stated

_NUMBER = r"[0-9]{1,999}(?:/[1-9][0-9]{0,999}|(?:\.[0-9]{1,999})?(?:e[-+]?[0-9]{1,3})?)"
_CLAIM = re.compile(rf"{HEADER}: epsilon ({_NUMBER}), (?:delta ({_NUMBER}), )?.*?group ([1-9][0-9]{{0,8}})\b")
_STEP = re.compile(rf"// {ASSUMPTION.format('(.+)', f'({_NUMBER})')}$")


@dataclass(frozen=True)
class Unit:
    """The values of `group` events differ: those of an input in `steps` by at most that much, and others freely.

    If the `stated` unit hides events, one trace instead lacks `group` events, or the events of so many people.
    The bounds are for one event. A chain of `group` such traces joins any two, so their differences add up.
    """

    group: int = 1
    steps: Mapping[str, Fraction] = field(default_factory=dict)
    stated: Stated = field(default_factory=Stated)

    @property
    def hides_events(self) -> bool:
        return self.stated.hides_events

    def is_private(self, stream: Input) -> bool:
        return stream.name not in KEY_INPUTS and (self.hides_events or ("public", None) not in stream.tags)

    def difference(self, stream: Input, span: Span) -> Bound:
        """Of an input, or of one member of it. The event has the same inputs in both traces, so there are no gaps."""
        if self.hides_events or not self.is_private(stream):  # An event that only one trace has: `presence.py`.
            return Bound(span)
        step = self.steps.get(stream.name, INF)
        return Bound(span, changes=EVENT, peak=step, total=step, pins=frozenset(), early=True).capped()

    def __str__(self) -> str:
        events = "one event" if self.group == 1 else f"{self.group} events"
        if self.stated.kind == "event":
            return f"{events}, and whether {'it' if self.group == 1 else 'they'} came"
        if self.hides_events:
            stated, people = self.stated, "one value" if self.group == 1 else f"{self.group} values"
            time = f"one period of {duration(stated.per)}" if stated.per else "the whole run"
            fed = f", if `rtlola-dp key` or `run` fills `{'`, `'.join(stated.fed)}`" if stated.fed else ""
            return f"all events of {people} of `{stated.id}` in {time}{fed}"
        limits = ", ".join(f"`{name}` changes by at most {float(step):g}" for name, step in self.steps.items())
        return f"the values of {events}" + (f", where {limits}" if limits else "")


class Claim(NamedTuple):
    epsilon: Fraction | None = None
    delta: Fraction | None = None


def declared(source: Source) -> tuple[Unit, Claim]:
    """What the comments name. None of it is trusted: the unit is in the result, and the claim is checked."""
    claim = next(filter(None, (_CLAIM.match(comment.text) for comment in source.comments)), None)
    lines = filter(None, (_STEP.match(comment.text) for comment in source.comments))
    steps = {line[1]: Fraction(line[2]) for line in lines if line[1] in source.declared and Fraction(line[2])}
    unit = Unit(int(claim[3]) if claim else 1, steps, stated_unit(source))
    return unit, Claim(*(Fraction(text) for text in (claim.groups()[:2] if claim else ()) if text))
