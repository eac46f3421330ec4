"""What `explain` says about a specification: plain data, with None for unbounded."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class StreamReport:
    """`segment` is `private`, `post-processed`, or `public` (no private data reaches it).

    The private segment is where bounds exist, whatever the plan. `noisy` says that this plan computes the stream
    from noisy values. `sensitivity` is the L1 bound before grid rounding. `reads` pairs each stream that is read with
    how it is read.
    """

    range: tuple[float | None, float | None] | None
    sensitivity: float | None
    segment: str
    is_input: bool
    printed: bool
    barrier: bool
    noisy: bool
    reads: tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class BarrierReport:
    """Noise at `stream`, or at the part of it that `expression` gives.

    `epsilon` is what the barrier costs, so the barriers' figures add up to at most ε. `scale` is that of one Laplace
    sample, in the unit of the stream; for an average it is in the unit of the sum. `sites` are the noise streams.
    `label` names the place in the user's words, and is the same for all keys of a family. `calibrated_epsilon` is
    `sensitivity` over `scale`. It differs from `epsilon` where keys or streams share a budget, and in a tree.
    """

    stream: str
    expression: str | None
    mechanism: str
    detail: str
    epsilon: float
    sensitivity: float
    scale: float
    sites: tuple[str, ...]
    label: str = ""
    calibrated_epsilon: float | None = None


@dataclass(frozen=True, kw_only=True)
class OutputReport:
    """The predicted error of a printed stream. `std` is None for one that is no number.

    `interval95` is the half-width of the 95% interval. `exact` says that the output is linear in the noise, so that
    the prediction is no approximation. `heuristics` gives `std` under each of the four fixed strategies.
    For a tuple, `members` gives `std` under each path such as `.0`, and the other figures are the noisiest member's.

    `unpredictable` says why the error depends too much on the data. The figures are then only the planner's guess.
    For a trigger or a Boolean, `margins` says how far apart the sides of each comparison must truly be for 95% right
    answers, and `flip` is the chance that a condition is turned round whatever the truth.
    """

    std: float | None
    interval95: float | None
    exact: bool
    mostly_noise: bool
    heuristics: Mapping[str, float | None]
    members: Mapping[str, float]
    unpredictable: str | None = None
    margins: Mapping[str, float] = field(default_factory=dict)
    flip: float | None = None


@dataclass(frozen=True, kw_only=True)
class Report:
    """`loss` is the planner's objective for this plan and, under their names, for the four heuristics.

    `unit` is `values`, `event` or `person`. `protects` names it, and `promise` says in a sentence what it pays.
    `thresholds` has, for each printed stream with open keys, the noisy count from which it shows a key.
    `rates` are the events per second, given or assumed, that the predictions rest on.
    """

    epsilon: float
    delta: float
    group: int
    strategy: str
    streams: Mapping[str, StreamReport]
    barriers: tuple[BarrierReport, ...]
    outputs: Mapping[str, OutputReport]
    loss: Mapping[str, float]
    notes: tuple[str, ...]
    unit: str = "values"
    protects: str = "one event"
    promise: str = ""
    thresholds: Mapping[str, int] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        """What `explain --json` prints."""
        return asdict(self)


@dataclass(frozen=True)
class Transformed:
    """A private monitor, and what was done to get it."""

    text: str
    report: Report


@dataclass(frozen=True, kw_only=True)
class ProvedRelease:
    """What one mechanism costs on its own. Those for different values of a key do not all add up."""

    stream: str
    mechanism: str
    epsilon: float
    delta: float


@dataclass(frozen=True, kw_only=True)
class Proof:
    """What `verify` proved: `epsilon` and `delta`, rounded up, for the `unit`.

    `group` and `sensitivities` are what the file's header assumes of the unit. `public_inputs` are not protected.
    """

    unit: str
    epsilon: float
    delta: float
    group: int
    sensitivities: Mapping[str, float]
    public_inputs: tuple[str, ...]
    releases: tuple[ProvedRelease, ...]

    def to_json(self) -> dict[str, Any]:
        """What `verify --json` prints."""
        return asdict(self)
