"""Turns what an observer sees of a run into numbers: values, their presence, texts, and a crash."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtlola_dp.assessment.sampling import Slot, Subject, instance_name, leaves
from rtlola_dp.running.keys import Key
from rtlola_dp.running.traces import Event

Array: TypeAlias = NDArray[np.float64]

_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?")
_HUGE = 1e100
_MAX_COLUMNS = 400


class Feature(NamedTuple):
    """A flag is 0 where a run lacks it. Any other feature is then unknown."""

    slot: Slot | None
    aspect: str
    flag: bool

    def __str__(self) -> str:
        if self.slot is None:
            return self.aspect
        stream, parameters, time, _ = self.slot
        return self.aspect.replace("{}", f"`{instance_name(stream, parameters)}` at {time / 1e9:g} s", 1)


Seen: TypeAlias = dict[Feature, float]


def observe(subject: Subject, arranged: Sequence[Event], key: Key | None) -> Seen:
    """One run, as whoever reads the monitor's default output sees it."""
    seen: Seen = {}
    survived, printed = len(arranged), subject.run(arranged, key)
    if printed is None:
        survived, printed = subject.before_crash(arranged, key)
        seen[Feature(None, "whether the monitor crashes", True)] = 1.0
        seen[Feature(None, f"whether the monitor crashes at event {survived + 1}", True)] = 1.0
    for column, stream in enumerate(subject.spec.inputs):
        for time, row in arranged[:survived] if stream.printed else ():
            if row[column] is not None:
                printed[stream.name, (), time, 0] = row[column]
    for slot, whole in printed.items():
        seen[Feature(slot, "whether {} appears", True)] = 1.0
        for path, value in leaves(whole):
            what = f"part {path[1:]} of {{}}" if path else "{}"
            if isinstance(value, str | bytes):
                seen[Feature(slot, f"whether {what} is {value!r}", True)] = 1.0
                for index, number in enumerate(_NUMBER.findall(str(value))):
                    seen[Feature(slot, f"number {index + 1} in the text of {what}", False)] = _finite(float(number))
            else:
                seen[Feature(slot, f"the value of {what}", False)] = _finite(value)
    return seen


@dataclass(frozen=True)
class Columns:
    """The features that vary among some runs. An unknown one reads as its `filler`."""

    features: tuple[Feature, ...]
    fillers: tuple[float, ...]

    @staticmethod
    def of(runs: Sequence[Seen]) -> Columns:
        """A feature that only one run has, such as a text with a noisy number in it, can tell nothing."""
        counts = Counter(feature for seen in runs for feature in seen)
        features, fillers = [], []
        for feature in sorted((f for f, count in counts.items() if count > 1), key=_order):
            values = sorted(seen[feature] for seen in runs if feature in seen)
            if values[0] != values[-1] or (feature.flag and len(values) < len(runs)):
                features.append(feature)
                fillers.append(0.0 if feature.flag else values[len(values) // 2])
        return Columns(tuple(features[:_MAX_COLUMNS]), tuple(fillers[:_MAX_COLUMNS]))

    def table(self, runs: Sequence[Seen], *, filled: bool = True) -> Array:
        """One row for each run. Unless it is `filled`, unknown features are NaN."""
        fillers = self.fillers if filled else [0.0 if feature.flag else np.nan for feature in self.features]
        rows = [list(map(seen.get, self.features, fillers)) for seen in runs]
        return np.array(rows, dtype=np.float64).reshape(len(runs), len(self.features))


def _order(feature: Feature) -> tuple[int, str]:
    """By time, as the changed event is early. The interpreter's own order of instances differs from run to run."""
    return feature.slot[2] if feature.slot else -1, repr(feature)


def _finite(value: float) -> float:
    return min(max(float(value), -_HUGE), _HUGE)
