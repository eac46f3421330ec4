"""The unit of privacy: all that the proof assumes about how two adjacent traces differ."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from rtlola_dp.checker.bounds import Bound
from rtlola_dp.checker.spans import INF, Span
from rtlola_dp.checker.ticks import EVENT
from rtlola_dp.language.rendering import ASSUMPTION, HEADER
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Input

_NUMBER = r"[0-9]{1,999}(?:/[1-9][0-9]{0,999}|(?:\.[0-9]{1,999})?(?:e[-+]?[0-9]{1,3})?)"
_CLAIM = re.compile(rf"{HEADER}: epsilon ({_NUMBER}), .*?group ([1-9][0-9]{{0,8}})\b")
_STEP = re.compile(rf"// {ASSUMPTION.format('(.+)', f'({_NUMBER})')}$")


@dataclass(frozen=True)
class Unit:
    """The values of `group` events differ: those of an input in `steps` by at most that much, and others freely.

    The bounds are for one event. A chain of `group` such traces joins any two, so their differences add up.
    """

    group: int = 1
    steps: Mapping[str, Fraction] = field(default_factory=dict)

    @staticmethod
    def is_private(stream: Input) -> bool:
        return stream.name not in KEY_INPUTS and ("public", None) not in stream.tags

    def difference(self, stream: Input, span: Span) -> Bound:
        """Of an input, or of one member of it. The event has the same inputs in both traces, so there are no gaps."""
        if not self.is_private(stream):
            return Bound(span)
        step = self.steps.get(stream.name, INF)
        return Bound(span, changes=EVENT, peak=step, total=step, pins=frozenset(), early=True).capped()

    def __str__(self) -> str:
        events = "one event" if self.group == 1 else f"{self.group} events"
        limits = ", ".join(f"`{name}` changes by at most {float(step):g}" for name, step in self.steps.items())
        return f"the values of {events}" + (f", where {limits}" if limits else "")


def declared(source: Source) -> tuple[Unit, Fraction | None]:
    """The unit and the ε that the comments name. Neither is trusted: the unit is in the result, and ε is checked."""
    claim = next(filter(None, (_CLAIM.match(comment.text) for comment in source.comments)), None)
    lines = filter(None, (_STEP.match(comment.text) for comment in source.comments))
    steps = {line[1]: Fraction(line[2]) for line in lines if line[1] in source.declared and Fraction(line[2])}
    return Unit(int(claim[2]) if claim else 1, steps), Fraction(claim[1]) if claim else None
