"""A privacy unit in words."""

from __future__ import annotations

from rtlola_dp.language.literals import duration
from rtlola_dp.language.unit import Unit


def protected(unit: Unit, group: int) -> str:
    """Who or what ε is for."""
    events = "one event" if group == 1 else f"{group} consecutive events"
    if unit.kind == "person":
        return f"one `{unit.id}`" + (f" in each {duration(unit.per)}" if unit.per else "")
    return f"{events}, and whether {'it' if group == 1 else 'they'} came" if unit.hides_events else events


def promise(unit: Unit, group: int, epsilon: float) -> str:
    """One sentence on who is protected, and what they pay in all."""
    if unit.kind != "person":
        what = "Whether an event came is hidden" if unit.hides_events else "The values of an event are hidden"
        each = "k events" if group == 1 else f"k runs of {group} events"
        return f"{what}, with epsilon {epsilon:g}; a person who causes {each} pays k times that."
    limit = f"their first {unit.max_events} events count" if unit.max_events > 1 else "their first event counts"
    if unit.per is None:
        return f"All that one `{unit.id}` does in the whole run is hidden, with epsilon {epsilon:g} in all; {limit}."
    period = duration(unit.per)
    return (
        f"All that one `{unit.id}` does in a period of {period} is hidden, with epsilon {epsilon:g}; {limit}, "
        f"and someone who is active in 7 periods pays epsilon {7 * epsilon:g}."
    )
