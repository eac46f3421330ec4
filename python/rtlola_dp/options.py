"""The planning options, which every job shares."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias, TypeVar, cast, get_args

from rtlola_dp.errors import UsageError

Strategy: TypeAlias = Literal["auto", "inputs", "deep", "post-aggregation", "minimal"]
Aggregation: TypeAlias = Literal["auto", "plain", "tree"]
Emit: TypeAlias = Literal["plain", "laplace", "portable"]
Tally: TypeAlias = Literal["monitor", "feeder"]

_MAX_GROUP = 1_000_000
_MAX_HORIZON = 10**12

_T = TypeVar("_T")


class _Default:
    """Marks a value that nobody gave, so that a setting in the file can take its place."""


class _Float(float, _Default): ...


class _Int(int, _Default): ...


class _Str(str, _Default): ...


def _default(value: _T) -> _T:
    return cast(_T, {float: _Float, int: _Int, str: _Str}[type(value)](value))


@dataclass(frozen=True, kw_only=True)
class Options:
    """`ranges`, `public`, `unit`, `max_events` and `per` stand in for tags.

    What is given overrides the settings in the file. `rates` are events per second, and steer only the planner.
    """

    epsilon: float = _default(1.0)
    strategy: Strategy = _default("auto")
    barriers: Sequence[str] = ()
    aggregation: Aggregation = _default("auto")
    group: int = _default(1)
    horizon: int | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    public: Sequence[str] = ()
    rates: Mapping[str, float] = field(default_factory=dict)
    unit: str | None = None
    max_events: int | None = None
    per: str | None = None
    tally: Tally = _default("monitor")
    hide_events: bool | None = None
    delta: float = _default(1e-7)
    unbiased: bool | None = None

    def _gives(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and not isinstance(value, _Default)

    def __post_init__(self) -> None:
        if not 1e-12 <= self.epsilon <= 1e18:
            message = f"--epsilon must be above 0 (from 1e-12 to 1e18), not {self.epsilon}"
            raise UsageError(message, fix="try --epsilon 1; smaller is more private and less accurate")
        if not 1e-15 <= self.delta <= 0.01:
            message = f"--delta must be from 1e-15 to 0.01, not {self.delta}"
            raise UsageError(message, fix="try --delta 1e-7; it should be far below one over the number of people")
        for option, value, choices in (
            ("--tally", self.tally, get_args(Tally)),
            ("--strategy", self.strategy, get_args(Strategy)),
            ("--aggregation", self.aggregation, get_args(Aggregation)),
        ):
            if value not in choices:
                raise UsageError(f"{option} cannot be {value!r}", fix=f"use one of {', '.join(choices)}")
        for option, count, most in (
            ("--group", self.group, _MAX_GROUP),
            ("--max-events", self.max_events, _MAX_GROUP),
            ("--horizon", self.horizon, _MAX_HORIZON),
        ):
            if count is not None and not (isinstance(count, int) and 1 <= count <= most):
                raise UsageError(f"{option} cannot be {count}", fix=f"give a whole number from 1 to {most:,}")
        for name, (low, high) in self.ranges.items():
            if not (-math.inf < low < math.inf and -math.inf < high < math.inf):
                raise UsageError(f"--range of `{name}` is not finite", fix="give the range that real values have")
            if low > high:
                raise UsageError(f"--range {name}={low}:{high} is reversed", fix=f"write --range {name}={high}:{low}")
        for name, rate in self.rates.items():
            if not 1e-12 <= rate <= 1e12:
                raise UsageError(f"--rate of `{name}` must be above 0, and finite", fix=f"write --rate {name}=10Hz")


def exact(value: float) -> Fraction:
    """The number that the user wrote: 0.1 is one tenth."""
    return Fraction(repr(value)) if isinstance(value, float) else Fraction(value)
