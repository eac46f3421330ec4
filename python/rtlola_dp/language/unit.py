"""The privacy unit: what two adjacent traces differ in. A private monitor states it in a comment."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Literal

from rtlola_dp.language.source import Source

MAX_EVENTS = 1_000_000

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
    """The unit that the second line of a private monitor names."""
    found = next((c for c in source.comments[1:2] if c.text.startswith(_LINE + "{")), None)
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


def _number(text: str) -> Fraction:
    if "e" in text.lower():  # An exponent could ask for any amount of memory.
        raise ValueError
    return Fraction(text)
