"""The planning options, which every job shares."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

from rtlola_dp.errors import UsageError

Strategy: TypeAlias = Literal["auto", "inputs", "deep", "post-aggregation", "minimal"]
Aggregation: TypeAlias = Literal["auto", "plain", "tree"]
Emit: TypeAlias = Literal["plain", "laplace", "portable"]

_MAX_GROUP = 1_000_000
_MAX_HORIZON = 10**12


@dataclass(frozen=True, kw_only=True)
class Options:
    """`ranges` and `public` stand in for tags. `rates` are events per second, and steer only the planner."""

    epsilon: float = 1.0
    strategy: Strategy = "auto"
    barriers: Sequence[str] = ()
    aggregation: Aggregation = "auto"
    group: int = 1
    horizon: int | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    public: Sequence[str] = ()
    rates: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 1e-12 <= self.epsilon <= 1e18:
            message = f"--epsilon must be above 0 (from 1e-12 to 1e18), not {self.epsilon}"
            raise UsageError(message, fix="try --epsilon 1; smaller is more private and less accurate")
        for option, value, choices in (
            ("--strategy", self.strategy, get_args(Strategy)),
            ("--aggregation", self.aggregation, get_args(Aggregation)),
        ):
            if value not in choices:
                raise UsageError(f"{option} cannot be {value!r}", fix=f"use one of {', '.join(choices)}")
        for option, count, most in (("--group", self.group, _MAX_GROUP), ("--horizon", self.horizon, _MAX_HORIZON)):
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
