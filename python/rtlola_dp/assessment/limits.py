"""What the limits on a person cut from a sample trace, and which limits would suit it. None of this is private."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rtlola_dp.assessment.results import Limit
from rtlola_dp.language.spec import Input, Spec
from rtlola_dp.running.feeder import fed_events
from rtlola_dp.running.traces import Event


def limited(spec: Spec, events: Sequence[Event]) -> list[Event]:
    """The events as the gate passes them on. `spec` has its tags read. A dropped event only moves the clock."""
    unit, width = spec.unit, len(spec.inputs)
    if unit.kind != "person":
        return list(events)
    columns = [list(spec.streams).index(cap.input) for cap in unit.caps]
    kept = []
    for time, row in fed_events(unit, spec.inputs, events):
        values: list[Any] = row[:width]
        turn: Any = row[width]
        for cap, column, spent in zip(unit.caps, columns, row[width + 1 :], strict=True):
            if isinstance(spent, int | float):
                left = max(cap.total - spent, 0)
                values[column] = type(spent)(max(min(max(values[column], cap.low), cap.high, left), -left))
        if turn is not None and turn <= unit.max_events:
            kept.append((time, values))
    return kept


def limits(spec: Spec, events: Sequence[Event], epsilon: float) -> Iterator[Limit]:
    """`max_events`, and then `max_total` for each input that has it or could."""
    unit, column = spec.unit, list(spec.streams).index(spec.unit.id)
    period = int(unit.per * 10**9) if unit.per else math.inf
    stays: dict[tuple[object, float], list[list[Any]]] = defaultdict(list)
    for time, row in events:
        if row[column] is not None:
            stays[row[column], max(time - 1, 0) // period].append(row)
    if not stays:
        return
    periods = len({number for _, number in stays})
    people = [person for person, _ in stays]

    def found(name: str, stream: str, limit: float | None, shares: list[list[float]]) -> Limit:
        totals = np.array([sum(share) for share in shares], dtype=float)
        over = [] if limit is None else [index for index, total in enumerate(totals) if total > limit]
        cut = sum(int((np.cumsum(shares[index]) > limit).sum()) for index in over) if limit is not None else 0
        return Limit(
            name=name,
            stream=stream,
            limit=limit,
            events=sum(map(len, shares)),
            events_cut=cut,
            people=len(set(people)),
            people_cut=len({people[index] for index in over}),
            largest=float(totals.max()),
            suggested=_least_error(totals, periods, epsilon),
        )

    yield found("max_events", unit.id, unit.max_events, [[1.0] * len(rows) for rows in stays.values()])
    caps = {cap.input: float(cap.total) for cap in unit.caps}
    for index, source in enumerate(spec.inputs):
        if source.name in caps or (source.privacy.range and (source.ty.is_integer or source.ty.is_float)):
            admitted = (rows[: unit.max_events] for rows in stays.values())
            sizes = [[_size(source, row[index]) for row in rows if row[index] is not None] for rows in admitted]
            yield found("max_total", source.name, caps.get(source.name), sizes)


def _size(source: Input, value: float) -> float:
    low, high = map(float, source.privacy.range or (-(10**300), 10**300))
    return float(abs(min(max(value, low), high)))


def _least_error(totals: np.ndarray[Any, np.dtype[np.float64]], periods: int, epsilon: float) -> float:
    """The limit at which a sum over each period is least wrong: what is cut, against Laplace noise for the limit."""
    ordered = np.sort(totals)[::-1]
    cut = (np.cumsum(ordered) - ordered * np.arange(1, len(ordered) + 1)) / periods
    best = float(ordered[np.argmin(cut**2 + 2 * (ordered / epsilon) ** 2)])
    return float(f"{best:.3g}")
