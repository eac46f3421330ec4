"""The privacy unit: what two adjacent traces differ in. A private monitor states it in a comment."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Literal

from rtlola_dp.language.source import Source, Token

MAX_EVENTS = 1_000_000
HEADER = "// Made differentially private by rtlola-dp"

_LINE = "// unit: "


@dataclass(frozen=True)
class Cap:
    """One person's values of `input`, cut to `low` and `high`, add up to a magnitude of at most `total` in a period.

    In the private monitor, the stream `spent` holds what the person's earlier events have used of it.
    """

    input: str
    total: Fraction
    low: Fraction
    high: Fraction
    spent: str = ""


@dataclass(frozen=True)
class Unit:
    """The `values` of one event, one `event`, or all that one `person` does in a period of `per` seconds.

    The input `id` names the person. In the private monitor, the stream `turn` counts their events in the period: an
    output of the `monitor`, or an input that the `feeder` fills.
    """

    kind: Literal["values", "event", "person"] = "values"
    id: str = ""
    max_events: int = 1
    per: Fraction | None = None
    caps: tuple[Cap, ...] = ()
    tally: Literal["monitor", "feeder"] = "monitor"
    turn: str = ""

    @property
    def hides_events(self) -> bool:
        return self.kind != "values"

    @property
    def fed(self) -> tuple[str, ...]:
        """The inputs that the feeder fills."""
        by_feeder = self.kind == "person" and self.tally == "feeder"
        return (self.turn, *(cap.spent for cap in self.caps)) if by_feeder else ()

    def comment(self) -> str:
        return _LINE + json.dumps(asdict(self), default=str)


def stated_unit(source: Source) -> Unit:
    """The unit that a private monitor names below its header."""
    found = _unit_line(source)
    if found is None:
        return Unit()
    try:
        data = json.loads(found.text.removeprefix(_LINE))
        caps = (Cap(**c | {end: _number(c[end]) for end in ("total", "low", "high")}) for c in data["caps"])
        unit = Unit(**data | {"per": data["per"] and _number(data["per"]), "caps": tuple(caps)})
        names = (unit.id, unit.turn, *(name for cap in unit.caps for name in (cap.input, cap.spent)))
        valid = unit.kind in ("event", "person") and unit.tally in ("monitor", "feeder")
        valid &= all(isinstance(name, str) for name in names) and type(unit.max_events) is int
        valid &= unit.kind == "event" or len(set(names)) == len(names)
        valid &= 1 <= unit.max_events <= MAX_EVENTS and (
            unit.kind == "person" or (unit.max_events, unit.caps) == (1, ())
        )
        valid &= all(-c.total <= c.low <= c.high <= c.total < Fraction(2**62, unit.max_events) for c in unit.caps)
        if valid and (unit.per is None or (0 < unit.per < 2**33 and (unit.per * 10**9).denominator == 1)):
            return unit
    except (ValueError, TypeError, KeyError, ZeroDivisionError):
        pass
    raise source.error("this line no longer says whom the monitor protects", found, "transform the source again")


def _unit_line(source: Source) -> Token | None:
    """A monitor that takes its key only on a row without an event hides events, and must not be run as any other.

    Its line is the first of that form between the header and the code. In other monitors, a later one is the user's.
    """
    keyed = (d for name, d in source.declared.items() if name.startswith("dp_keyed"))
    gate = next((d for d in keyed if "dp_key_0.is_fresh" in "".join(token.text for token in d.body)), None)
    header = next((at for at, comment in enumerate(source.comments) if comment.text.startswith(HEADER)), 0)
    below = source.comments[header + 1 : None if gate else header + 2]
    if gate and below:
        code = next((token.start for token in source.tokens if token.start > source.comments[header].start), 0)
        below = source.comments_within(below[0].start, code)
    found = next((comment for comment in below if comment.text.startswith(_LINE + "{")), None)
    if gate and not found:
        message = f"this monitor hides events, but the line `{_LINE}...` below its header is gone"
        raise source.error(message, gate.body[0], "transform the source again, and keep its first comments")
    return found


def _number(text: str) -> Fraction:
    if "e" in text.lower():  # An exponent could ask for any amount of memory.
        raise ValueError
    return Fraction(text)
