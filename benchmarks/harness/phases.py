"""Splits one real `transform` into the official frontend, our passes, and the check of the output.

Our passes are all that is neither of the other two: scanning the text, reading the frontend's IR, analysis, planning,
rewriting, the report, and printing.
"""

import gc
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any
from unittest.mock import patch

from rtlola_dp import Options, _shim, compiling, steps
from rtlola_dp.checker import proof
from rtlola_dp.language.loading import load
from rtlola_dp.language.rendering import render
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Spec
from rtlola_dp.lowering import reading_back


@dataclass(frozen=True)
class Phases:
    """Seconds on the clock: the CPU time of the frontend's thread is counted late."""

    frontend: float
    passes: float
    check: float


def phases(text: str, options: Options) -> Phases:
    frontend: list[float] = []
    loads: list[float] = []
    total: list[float] = []
    with (
        patch.object(_shim, "Checked", _timed(_shim.Checked, frontend)),
        patch.object(reading_back, "load", _timed(load, loads)),
    ):
        gc.collect()
        _timed(compiling.transform, total)(text, options)
    check = sum(loads)
    return Phases(frontend[0], total[0] - frontend[0] - check, check)


@contextmanager
def passes_only() -> Iterator[None]:
    """Inside, `transform` remembers the frontend's answers and does not check its output: both take cubic time."""
    with (
        patch.object(_shim, "Checked", cache(_shim.Checked)),
        patch.object(steps, "checked_text", _unchecked),
        patch.object(proof, "prove"),
    ):
        yield


def transform_time(text: str, options: Options) -> float:
    times: list[float] = []
    gc.collect()
    _timed(compiling.transform, times)(text, options)
    return times[0]


def transform_memory(text: str, options: Options) -> int:
    """The most bytes that Python objects made by one `transform` take at a time."""
    gc.collect()
    tracemalloc.start()
    try:
        compiling.transform(text, options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _unchecked(*arguments: Any) -> tuple[Source, Spec]:
    source, original, result, headline, wrap = arguments
    return Source(render(source, original, result, headline, (), wrap)), result


def _timed(function: Callable[..., Any], times: list[float]) -> Callable[..., Any]:
    """A call that fails is not timed. So the scan for syntax errors, which ends in one, counts among our passes."""

    def wrapped(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - start)
        return result

    return wrapped
