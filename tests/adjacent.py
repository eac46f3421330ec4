"""Traces for a generated specification, their neighbours, and the small changes by which a search moves on."""

import math
from typing import NamedTuple

from generator import BOOL, FIXED, FLOAT, INT, KEYS, PAIR, TEXT, UINT, Stream

_WILD = {
    INT: [-(2**63), 2**63 - 1, 0, -1],
    UINT: [2**64 - 1, 0, 64],
    FIXED: [1e20, -1e20],
    FLOAT: [math.inf, -math.inf, 1e308, 5e-324, -0.0],
    "Float32": [math.inf, -math.inf, -0.0],
}
_GAPS = [0.125, 0.25, 0.25, 0.5, 1, 2]


def value(random, stream, in_range):
    if stream.ty == BOOL:
        return random.random() < (0.25 if stream.name == "stop" else 0.5)
    if stream.ty in (TEXT, "Bytes"):
        text = random.choice(["ab", "b", ""])
        return text if stream.ty == TEXT else text.encode()
    if stream.ty == PAIR:
        return tuple(value(random, Stream("", FLOAT, "", low=stream.low, high=stream.high), in_range) for _ in range(2))
    if stream.name == "open":
        return float(random.choice(KEYS))
    if stream.name in ("k", "q"):
        keys = [0.0, -0.0, 1.0, 2.0] if stream.ty == FLOAT else KEYS if in_range else (*KEYS, *KEYS, *KEYS, 4, 5)
        return random.choice(keys)
    number = int if "Int" in stream.ty else float
    if not in_range and stream.name != "drift" and random.random() < 0.2:
        return number(random.choice([*_WILD.get(stream.ty, []), stream.high + 3]))
    if number is int:
        return random.choice([stream.low, stream.high, random.randint(stream.low, stream.high)])
    share = random.random()
    inside = stream.low * share + stream.high * (1 - share)
    inside = round(inside * 2**20) / 2**20 if abs(inside) < 2**20 else inside
    return (
        inside if in_range else float(random.choice([stream.low, stream.high, stream.low, stream.high, inside, -0.0]))
    )


def row(random, case, in_range=False):
    """In a corner, an input may also be missing from its clock's event."""
    clocks = random.choice([["main"], ["main"], ["main"], ["side"], ["main", "side"]])
    present = [s for s in case.inputs if s.clock in clocks] or case.inputs
    return {s.name: value(random, s, in_range) for s in present if not case.themes or random.random() < 0.95}


def trace(random, case, in_range):
    """Some events fall on the edges of windows, time 0 among them. In a corner, some share their time."""
    time, events = random.choice([0, 0, 0.25, 1]), []
    gaps = random.choice([_GAPS, [0, 0.25, 0.25, 0.5], [0, *_GAPS]]) if case.themes else _GAPS
    for _ in range(random.randint(3, 16)):
        events.append((time, row(random, case, in_range)))
        time += random.choice(gaps)
    if case.themes and random.random() < 0.6:  # One input stops moving, so that what it left behind can linger.
        still, start = random.choice(case.inputs), random.randint(1, 4)
        rest = value(random, still, in_range)
        for _, values in events[start:]:
            if still.name in values:
                values[still.name] = rest
    return [*events, (time + 4, {})]


def secrets(random, case, old):
    """Other values for the private inputs of one event."""
    private = [s for s in case.inputs if s.name in old and "public" not in s.tags]
    return {
        s.name: old[s.name] + random.choice([-2, 2, 1]) if s.name == "drift" else value(random, s, False)
        for s in private
    }


def neighbour(random, case, events, group=1):
    changed, start = list(events), random.randrange(len(events) - 1)
    for index in range(start, min(start + group, len(events))):
        time, old = events[index]
        changed[index] = time, old | secrets(random, case, old)
    return changed


def levelled(random, case, events):
    """The same public data, with each private input at one value throughout. A `drift` may not jump, so it stays."""
    level = {s.name: value(random, s, False) for s in case.inputs if "public" not in s.tags and s.name != "drift"}
    return [(time, {name: level.get(name, old) for name, old in values.items()}) for time, values in events]


class Pair(NamedTuple):
    """Two adjacent traces: `first`, and that with `values` in the event at `index`."""

    first: list
    index: int
    values: dict

    @property
    def second(self):
        return [(time, self.values if at == self.index else old) for at, (time, old) in enumerate(self.first)]

    def without(self, index):
        return Pair(self.first[:index] + self.first[index + 1 :], self.index - (index < self.index), self.values)


def pair(random, case, events, index=None):
    """An early event is changed more often, because it has more time to show."""
    for _ in range(5):
        at = min(random.randrange(len(events) - 1), random.randrange(len(events) - 1)) if index is None else index
        old = events[at][1]
        if repr(new := old | secrets(random, case, old)) != repr(old):  # `repr` tells the zeros apart.
            break
    return Pair(events, at, new)


def mutated(random, case, old):
    events, move = old.first, random.random()
    at = random.randrange(len(events) - 1)
    if move < 0.25 or at == old.index:
        return pair(random, case, events, old.index)
    if move < 0.5:
        return pair(random, case, events)
    if move < 0.6:
        return old.without(at)
    time, values = events[at]
    if move < 0.8:
        return old._replace(first=[*events[:at], (time, row(random, case)), *events[at + 1 :]])
    added = (time, random.choice([values, row(random, case)])) if case.themes else None
    later = [(when + 0.5, values) for when, values in events[at:]]
    if added is None or move > 0.93:
        return old._replace(first=events[:at] + later)
    return Pair([*events[:at], added, *events[at:]], old.index + (at < old.index), old.values)
