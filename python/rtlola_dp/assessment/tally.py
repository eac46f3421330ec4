"""Compares private runs with the exact run, one at a time, in memory that does not grow with their number."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtlola_dp.assessment.results import Band, OutputError, Trial, TriggerError
from rtlola_dp.assessment.sampling import Printed, Slot, instance_name, leaves
from rtlola_dp.language.expressions import Const, walk
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import Type
from rtlola_dp.report import Report

#: A band is drawn from this many runs, at this many times, for this many instances of a stream.
_BAND_RUNS, _BAND_POINTS, _BAND_INSTANCES = 500, 300, 4


@dataclass
class _Moments:
    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    def add(self, error: float) -> None:
        self.count += 1
        self.total += error
        self.squares += error * error


class Tally:
    """`exact` is what `spec` prints. Values are compared where both runs have one at the same slot.

    `limited` is what it prints on the events that the limits on a person leave.
    """

    def __init__(self, spec: Spec, exact: Printed, limited: Printed | None = None) -> None:
        self._limited = limited or {}
        self._noises: dict[tuple[str, str], _Moments] = defaultdict(_Moments)
        self._streams = {stream.name: stream for stream in spec.outputs if stream.printed}
        self._exact = exact
        self._runs = 0
        self._shared: Counter[str] = Counter()
        self._extra: Counter[str] = Counter()
        self._errors: dict[tuple[str, str], _Moments] = defaultdict(_Moments)
        self._drawn = _drawn_slots(exact)
        self._kept: dict[Slot, list[Any]] = {slot: [] for slots in self._drawn.values() for slot in slots}

    def add(self, private: Printed) -> None:
        self._runs += 1
        for slot, value in private.items():
            if slot not in self._exact:
                self._extra[slot[0]] += 1
                continue
            self._shared[slot[0]] += 1
            _compare(self._errors, slot[0], value, self._exact[slot])
            if slot in self._limited:
                _compare(self._noises, slot[0], value, self._limited[slot])
        if self._runs <= _BAND_RUNS:
            for slot, values in self._kept.items():
                values.append(private.get(slot))

    def trial(self, strategy: str, report: Report) -> Trial:
        counts = Counter(slot[0] for slot in self._exact)
        outputs, triggers = {}, {}
        cuts: dict[tuple[str, str], _Moments] = defaultdict(_Moments)
        for slot in self._limited.keys() & self._exact.keys():
            _compare(cuts, slot[0], self._limited[slot], self._exact[slot])
        for name, stream in self._streams.items():
            missing, extra = counts[name] - self._shared[name] / self._runs, self._extra[name] / self._runs
            if stream.is_trigger:
                message = _message(stream)
                triggers[name] = TriggerError(message=message, alarms=counts[name], false_alarms=extra, misses=missing)
                continue
            predicted = report.outputs[name]
            for path, ty in parts(stream.ty):
                errors, cut, noise = self._errors[name, path], cuts[name, path], self._noises[name, path]
                mean, square = errors.total / (errors.count or 1), errors.squares / (errors.count or 1)
                numeric = ty.is_number and errors.count > 0
                outputs[name + path] = OutputError(
                    bias=mean if numeric else None,
                    std=math.sqrt(max(square - mean * mean, 0.0)) if numeric else None,
                    rmse=math.sqrt(square) if numeric else None,
                    predicted_std=predicted.members.get(path) if path else predicted.std if ty.is_number else None,
                    wrong=mean if errors.count and not ty.is_number else None,
                    values=counts[name],
                    missing=missing,
                    extra=extra,
                    limit_bias=cut.total / cut.count if numeric and cut.count else None,
                    noise_rmse=math.sqrt(noise.squares / noise.count) if numeric and noise.count else None,
                )
        bands = tuple(self._bands())
        return Trial(strategy=strategy, epsilon=report.epsilon, outputs=outputs, triggers=triggers, bands=bands)

    def _bands(self) -> Iterator[Band]:
        for name, stream in self._streams.items():
            instances = [(parameters, slots) for (of, parameters), slots in self._drawn.items() if of == name]
            for parameters, slots in instances:
                for path in (path for path, ty in parts(stream.ty) if ty.is_number):
                    values = np.array([[_part(value, path) for value in self._kept[slot]] for slot in slots])
                    seen = (row[np.isfinite(row)] for row in values)
                    ends = [np.quantile(row, (0.025, 0.975)) if row.size else (math.nan,) * 2 for row in seen]
                    yield Band(
                        name=instance_name(name, parameters) + path,
                        times=tuple(slot[2] / 1e9 for slot in slots),
                        exact=tuple(_part(self._exact[slot], path) for slot in slots),
                        low=tuple(float(low) for low, _ in ends),
                        high=tuple(float(high) for _, high in ends),
                        sample=tuple(values[:, 0].tolist()),
                    )


def _compare(errors: dict[tuple[str, str], _Moments], name: str, value: Any, truth: Any) -> None:
    for (path, got), (_, wanted) in zip(leaves(value), leaves(truth), strict=True):
        error = 0 if got == wanted else 1 if isinstance(got, bool | str | bytes) else got - wanted
        errors[name, path].add(float(error))


def parts(ty: Type, path: str = "") -> Iterator[tuple[str, Type]]:
    """The types of the `leaves` of a value."""
    if ty.is_tuple:
        for index, part in enumerate(ty.parts):
            yield from parts(part, f"{path}.{index}")
    else:
        yield path, ty


def _part(value: Any, path: str) -> float:
    return math.nan if value is None else float(dict(leaves(value))[path])


def _drawn_slots(exact: Printed) -> dict[tuple[str, tuple[Any, ...]], list[Slot]]:
    instances: dict[str, dict[tuple[Any, ...], list[Slot]]] = defaultdict(lambda: defaultdict(list))
    for slot in exact:
        instances[slot[0]][slot[1]].append(slot)
    return {
        (name, parameters): found[parameters][:: math.ceil(len(found[parameters]) / _BAND_POINTS)]
        for name, found in instances.items()
        for parameters in sorted(found)[:_BAND_INSTANCES]
    }


def _message(trigger: Output) -> str:
    texts = (node.value for node in walk(trigger.clauses[0].value) if isinstance(node, Const))
    return next((text for text in texts if isinstance(text, str)), "")
