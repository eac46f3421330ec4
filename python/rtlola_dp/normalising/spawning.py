"""Spawns a fixed list of instances. The interpreter spawns one per tick, so they come from a faster clock."""

from __future__ import annotations

from collections.abc import Sequence

from rtlola_dp.analysis.timing import NANOSECOND, Schedule
from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Expr, Op
from rtlola_dp.language.spec import Spawn, Spec
from rtlola_dp.language.types import EVERY_EVENT, UINT, Pacing, Periodic

#: The interpreter refuses a schedule of ten million steps.
MAX_STEPS = 2_000_000


def faster_clock(schedule: Schedule, pacing: Pacing, ticks: int, max_steps: int) -> Periodic | None:
    """A global clock that has ticked at least `ticks` times by the first tick of `pacing`."""
    if isinstance(pacing, Periodic) and schedule.exact:
        for parts in range(ticks, 4 * ticks + 1):
            period = pacing.period / parts
            if period % NANOSECOND == 0 and schedule.steps(period) <= max_steps:
                return Periodic(period)
    return None


def spawn_each(builder: Builder, spec: Spec, name: str, keys: Sequence[Expr], pacing: Pacing) -> Spawn:
    """All instances exist by the first tick of a periodic stream, and after `len(keys)` events otherwise."""
    clock = Clock(faster_clock(Schedule(spec), pacing, len(keys), MAX_STEPS) or EVERY_EVENT)
    turn = builder.total(f"{name}_turn", clock, build.number(UINT, 1))
    branches = [(build.op("==", turn, index), key) for index, key in enumerate(keys[:-1], 1)]
    key: Expr = builder.add(name, clock, build.cases(branches, keys[-1]))
    if key.ty.is_tuple:  # The frontend counts the parameters in the text of the spawn clause.
        key = Op(key.ty, "tuple", tuple(build.field(key, index) for index in range(len(key.ty.parts))))
    return Spawn(clock.pacing, None, key)
