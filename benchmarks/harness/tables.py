"""Markdown tables, and the figures in their cells."""

import math
from collections.abc import Iterable, Sequence


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as soon as it is measured."""
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def figure(value: float) -> str:
    """Three significant digits, or all the digits before the point, and never an exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def seconds(value: float) -> str:
    return f"{figure(value * 1000)} ms" if abs(value) < 1 else f"{figure(value)} s"


def megabytes(size: float) -> str:
    return f"{figure(size / 1e6)} MB"
