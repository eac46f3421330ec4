"""An integral weighs a value by the time around it, and no monitor knows beforehand that events will be regular."""

from __future__ import annotations

from collections.abc import Iterator

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.errors import listed
from rtlola_dp.language.expressions import Window
from rtlola_dp.language.literals import duration
from rtlola_dp.planning.plan import Plan


def integral_warnings(private: Dependencies, plan: Plan) -> Iterator[str]:
    spec, noisy = private.spec, plan.barriers | plan.processed
    found = [
        (stream.origin, spec[read.stream].origin, read.how.length)
        for stream in spec.outputs
        for read in stream.reads
        if stream.name in noisy and isinstance(read.how, Window) and read.how.using == "integral"
        if private.reveals(read) and read.how.length and not read.how.discrete
    ]
    for _, source, length in found[:1]:
        yield (
            f"warning: an `integral` takes far more noise than a `sum`, since one value could stand for the whole "
            f"window: {listed(list(dict.fromkeys(name for name, _, _ in found)))}. If events are regular, write "
            f"`{source}.aggregate(over: {duration(length)}, using: sum)` times the seconds between them."
        )
