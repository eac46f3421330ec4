"""Shorthands for the tests of the reader."""

import io
from dataclasses import replace
from functools import cache

from rtlola_dp.language.source import Source
from rtlola_dp.language.unit import Unit
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.monitors import Monitor
from rtlola_dp.running.verdicts import printed


class Pipe(io.RawIOBase):
    """Hands out `step` bytes at a time, and cannot be read twice."""

    def __init__(self, data, step=1 << 16):
        self.data, self.step = io.BytesIO(data.encode() if isinstance(data, str) else data), step

    def read(self, size=-1):
        return self.data.read(self.step)


def as_file(trace):
    trace = trace.encode() if isinstance(trace, str) else trace
    return io.BytesIO(trace) if isinstance(trace, bytes) else trace


@cache
def summing(period, hide_events=False):
    text = f"input x: Float64\n#[public] output total @{period} := x.aggregate(over: {period}, using: sum)"
    return replace(Monitor.of(Source(text)), unit=Unit("event" if hide_events else "values"))


def sums(trace, period="1h", *, hide_events=False, **dialect):
    """The exact sum of `x` in each period."""
    arguments = summing(period, hide_events), None, as_file(trace), Dialect(**dialect), None, "csv", "relative"
    lines = b"".join(printed(*arguments)).splitlines()[1:]
    return [float(line.split(b",")[-1]) for line in lines]


def timed(*times):
    """A trace in which `x` is 1, 2, 4 and so on, so that a sum shows its rows."""
    return "time,x\n" + "".join(f'"{time}",{2**index}\n' for index, time in enumerate(times))
