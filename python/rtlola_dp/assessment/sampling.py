"""Many runs of one monitor on the official interpreter: on every core, and each with a key of its own."""

from __future__ import annotations

import os
import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeAlias, TypeVar

from rtlola_dp import _shim
from rtlola_dp.errors import UsageError
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Input
from rtlola_dp.running.feeder import fed_events
from rtlola_dp.running.keys import Key, chosen_key
from rtlola_dp.running.monitors import Monitor
from rtlola_dp.running.traces import Event

T = TypeVar("T")

#: Where a value appears: the stream, its parameters, nanoseconds, and how many values came before it at that time.
Slot: TypeAlias = tuple[str, tuple[Any, ...], int, int]
Printed: TypeAlias = dict[Slot, Any]
#: Called with the number of runs that are done, and the number that is planned so far.
Progress: TypeAlias = Callable[[int, int], None]

MAX_RUNS = 1_000_000


class Subject:
    """A monitor that takes events with one value for each of `inputs`, in that order, and no key columns."""

    def __init__(self, source: Source, inputs: Sequence[Input]) -> None:
        monitor = Monitor.of(source)
        self.given, self._unit, self._inputs = monitor.given, monitor.unit, inputs
        self.spec, self.checked = monitor.spec, monitor.checked
        #: The time to which each run goes on after its last event.
        self.until: int | None = None
        self._watched = [stream.printed for stream in self.spec.outputs]
        self._names = [stream.name for stream in self.spec.outputs]
        self._given = [stream.name for stream in inputs] + [*monitor.unit.fed, *KEY_INPUTS]

    def arrange(self, events: Sequence[Event]) -> list[Event]:
        """`events` in the order of the monitor's own inputs, as `run` takes them."""
        columns = [self._given.index(stream.name) for stream in self.spec.inputs]
        fed = fed_events(self._unit, self._inputs, events) if self._unit.fed else events
        padded = ((time, [*row, None, None]) for time, row in fed)
        opening: list[Event] = [(0, [None] * len(columns))] * self._unit.hides_events  # The key's own row.
        return opening + [(time, [row[column] for column in columns]) for time, row in padded]

    def run(self, arranged: Sequence[Event], key: Key | None = None) -> Printed | None:
        """The printed outputs, or None after a crash, whose message is dropped because it may hold a private value."""
        events = list(arranged)
        if key and events:
            words = dict(zip(KEY_INPUTS, key, strict=True))
            time, row = events[0]
            events[0] = time, [words.get(i.name, value) for i, value in zip(self.spec.inputs, row, strict=True)]
        try:
            records = _shim.simulate(self.checked, events, self._watched, self.until)
        except _shim.Panicked:
            return None
        printed: Printed = {}
        turns: dict[tuple[str, tuple[Any, ...], int], int] = {}
        for time, index, parameters, value in records:
            place = self._names[index], parameters, time
            turns[place] = turn = turns.get(place, -1) + 1
            printed[*place, turn] = value
        return printed

    def before_crash(self, arranged: Sequence[Event], key: Key | None = None) -> tuple[int, Printed]:
        """For a run that crashes: how many events it survives, and what it has printed by then."""
        good, bad = 0, len(arranged)
        printed: Printed = {}
        while bad - good > 1:
            middle = (good + bad) // 2
            if (found := self.run(arranged[:middle], key)) is None:
                bad = middle
            else:
                good, printed = middle, found
        return good, printed


class Sampler:
    """Keys are drawn on the calling thread and handed out once, so workers have no randomness to share."""

    def __init__(self, seed: int | None, progress: Progress | None) -> None:
        self._seeded = None if seed is None else random.Random(seed)
        self._progress = progress
        self.done = self.planned = 0

    def each(self, jobs: Iterable[Callable[[Key], T]]) -> Iterator[T]:
        """The result of each job under a fresh key, in order. Only a few results are held at a time."""
        workers = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        pending: deque[Future[T]] = deque()
        with ThreadPoolExecutor(workers) as pool:
            for job in jobs:
                pending.append(pool.submit(job, self._key()))
                if len(pending) > 4 * workers:
                    yield self._counted(pending.popleft())
            while pending:
                yield self._counted(pending.popleft())

    def _key(self) -> Key:
        return (self._seeded.getrandbits(64), self._seeded.getrandbits(64)) if self._seeded else chosen_key(None)

    def _counted(self, future: Future[T]) -> T:
        result = future.result()
        self.done += 1
        if self._progress:
            self._progress(self.done, max(self.done, self.planned))
        return result


def check_runs(runs: int, least: int) -> None:
    if not (isinstance(runs, int) and least <= runs <= MAX_RUNS):
        raise UsageError(f"--runs cannot be {runs}", fix=f"give a whole number from {least:,} to {MAX_RUNS:,}")


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The parts of a value, with the suffix that RTLola reads each by: `.0`, `.1.0`, or nothing."""
    if isinstance(value, tuple):
        for index, part in enumerate(value):
            yield from leaves(part, f"{path}.{index}")
    else:
        yield path, value


def instance_name(stream: str, parameters: Sequence[Any]) -> str:
    return f"{stream}({', '.join(map(str, parameters))})" if parameters else stream
