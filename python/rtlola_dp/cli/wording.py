"""The words and figures that several commands show."""

from __future__ import annotations

from rtlola_dp.report import BarrierReport, Report


def figure(value: float | None, absent: str = "unbounded") -> str:
    """Four significant digits, or the whole number where that is longer."""
    if value is None:
        return absent
    return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def guarantee(report: Report) -> str:
    return f"epsilon {report.epsilon:g}, delta {report.delta:.2g} for {report.protects}, strategy {report.strategy}"


def barrier_name(barrier: BarrierReport) -> str:
    return f"{barrier.stream} ({barrier.expression})" if barrier.expression else barrier.stream
