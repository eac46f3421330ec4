"""The words and figures that several commands show."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from rtlola_dp.report import BarrierReport, Report


def figure(value: float | None, absent: str = "unbounded") -> str:
    """Four significant digits, or the whole number where that is longer."""
    if value is None:
        return absent
    return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def guarantee(report: Report) -> str:
    return f"epsilon {report.epsilon:g}, delta {report.delta:.2g} for {report.protects}, strategy {report.strategy}"


def barrier_name(barrier: BarrierReport) -> str:
    return barrier.label or (f"{barrier.stream} ({barrier.expression})" if barrier.expression else barrier.stream)


def families(barriers: Iterable[BarrierReport]) -> list[tuple[str, BarrierReport]]:
    """One barrier, with its name, for all keys of a family. Its `epsilon` is what they cost together."""
    alike: dict[tuple[str, ...], list[BarrierReport]] = {}
    for barrier in barriers:
        alike.setdefault((barrier_name(barrier), barrier.detail, f"{barrier.scale:.2g}"), []).append(barrier)
    return [
        (name + f" (x{len(rows)})" * (len(rows) > 1), replace(rows[0], epsilon=sum(row.epsilon for row in rows)))
        for (name, *_), rows in alike.items()
    ]
