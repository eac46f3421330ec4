"""The traces that the audit tries: short timelines, each with many choices for the values of one event."""

from __future__ import annotations

import csv
import io
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product, zip_longest

from rtlola_dp.assessment.probes import Probe
from rtlola_dp.assessment.timelines import SECOND, Row, Timeline
from rtlola_dp.running.traces import Event

_MAX_CORNERS = 16


@dataclass(frozen=True)
class Scene:
    """One trace for each of `rows`, which the changed events of the timeline take."""

    timeline: Timeline
    rows: tuple[Row, ...]


def scenes(timelines: Sequence[Timeline], probes: Sequence[Probe], traces: int) -> list[Scene]:
    """Scenes with about `traces` rows in all. They share out the values for which one scene has no room."""
    room = max(traces // len(timelines), 8)
    private = [index for index, probe in enumerate(probes) if not probe.stream.privacy.public]
    turns = zip_longest(*([(index, value) for value in probes[index].others] for index in private))
    others = [change for turn in turns for change in turn if change]
    made, start = [], 0
    for number, line in enumerate(timelines):
        corners = list(islice(_corners(line.usual, probes, private, random.Random(number)), room * 2 // 3))
        changes = (others[start:] + others[:start])[: room - len(corners)]
        start = (start + len(changes)) % max(len(others), 1)
        singles = [(*line.usual[:index], value, *line.usual[index + 1 :]) for index, value in changes]
        made.append(Scene(line, tuple(dict.fromkeys(corners + singles))))
    return made


def as_csv(probes: Sequence[Probe], events: Sequence[Event]) -> str:
    """A trace that `rtlola-dp run` reads back."""
    names = [probe.stream.name for probe in probes]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([next((name for name in ("time", "ts", "timestamp") if name not in names), "time"), *names])
    for time, row in events:
        writer.writerow([f"{time // SECOND}.{time % SECOND:09}".rstrip("0").rstrip("."), *map(spelled, row)])
    return text.getvalue()


def spelled(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex()
    return "#" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _corners(usual: Row, probes: Sequence[Probe], private: Sequence[int], chance: random.Random) -> Iterator[Row]:
    """Rows with each private input at one of its ends. Each is followed by its opposite."""
    count = len(private)
    picks: list[Sequence[int]] = [*product((0, 1), repeat=count)] if 2**count <= _MAX_CORNERS else []
    picks = picks or [[chance.getrandbits(1) for _ in private] for _ in range(_MAX_CORNERS)]
    chance.shuffle(picks)
    both = (side for pick in chain([(0,) * count], picks) for side in (tuple(pick), tuple(1 - end for end in pick)))
    for pick in dict.fromkeys(both):
        ends = dict(zip(private, pick, strict=True))
        yield tuple(probes[i].ends[ends[i]] if i in ends else value for i, value in enumerate(usual))
