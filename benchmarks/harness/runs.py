"""Many seeded runs of a private monitor on the official interpreter, against the exact monitor."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtlola_dp import Options, compiling
from rtlola_dp.assessment.sampling import Printed, Sampler, Subject
from rtlola_dp.language.loading import load
from rtlola_dp.language.source import Source
from rtlola_dp.running.traces import Event

Floats: TypeAlias = NDArray[np.float64]

SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR


def exact_run(text: str, events: Sequence[Event]) -> Printed:
    subject = Subject(Source(compiling.exact_monitor(text)), load(Source(text)).inputs)
    return _finished(subject.run(subject.arrange(events)))


def private_runs(text: str, options: Options, events: Sequence[Event], runs: int, seed: int) -> Iterator[Printed]:
    """What `transform` emits, cipher included, with another key in each run."""
    subject = Subject(Source(compiling.transform(text, options).text), load(Source(text)).inputs)
    jobs = repeat(partial(subject.run, subject.arrange(events)), runs)
    return map(_finished, Sampler(seed, None).each(jobs))


def series(printed: Printed, stream: str) -> Floats:
    """The values of a stream without parameters, in order."""
    return np.array([value for slot, value in printed.items() if slot[0] == stream], dtype=np.float64)


def on_grid(printed: Printed, stream: str, period: int, length: int) -> Floats:
    """The values at the first `length` multiples of `period`, with NaN where the stream has none."""
    return np.array([printed.get((stream, (), period * (step + 1), 0), math.nan) for step in range(length)])


@dataclass(frozen=True)
class Estimate:
    value: float
    standard_error: float

    @staticmethod
    def mean_of(independent: Floats) -> "Estimate":
        return Estimate(float(independent.mean()), float(independent.std(ddof=1)) / math.sqrt(len(independent)))


def _finished(printed: Printed | None) -> Printed:
    if printed is None:
        raise RuntimeError("the monitor crashed")
    return printed
