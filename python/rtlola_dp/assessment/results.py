"""What `evaluate` and `audit` find: plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any


@dataclass(frozen=True, kw_only=True)
class OutputError:
    """The error of a public output, over all its values in all runs. `rmse`² is `bias`² + `std`².

    These three are None for an output that is no number, and where no value could be compared. `wrong` is the share
    of values that differ, for an output that is no number. The exact run has `values` values; a private run lacks
    `missing` of them and has `extra` others, on average. `predicted_std` is the figure of `explain`.

    Where a person is protected, `limit_bias` is the mean error that their limits cause with no noise at all, and
    `noise_rmse` the error against the exact run on what the limits leave.
    """

    bias: float | None
    std: float | None
    rmse: float | None
    predicted_std: float | None
    wrong: float | None
    values: int
    missing: float
    extra: float
    limit_bias: float | None = None
    noise_rmse: float | None = None


@dataclass(frozen=True, kw_only=True)
class Limit:
    """What `max_events`, or the `max_total` of an input, cuts from the trace. `limit` is None where none is set.

    `largest` is the most that one person has in a period. At `suggested`, a sum over each period is least wrong.
    """

    name: str
    stream: str
    limit: float | None
    events: int
    events_cut: int
    people: int
    people_cut: int
    largest: float
    suggested: float


@dataclass(frozen=True, kw_only=True)
class TriggerError:
    """The exact run has `alarms` alarms. `false_alarms` and `misses` are means per private run."""

    message: str
    alarms: int
    false_alarms: float
    misses: float


@dataclass(frozen=True, kw_only=True)
class Band:
    """One numeric output over time, in seconds. 95% of the private values lie from `low` to `high`.

    `sample` is one private run. NaN stands for no value.
    """

    name: str
    times: tuple[float, ...]
    exact: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    sample: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One strategy at one ε. The parts of a tuple are outputs of their own: `range.0`, `range.1`."""

    strategy: str
    epsilon: float
    outputs: Mapping[str, OutputError]
    triggers: Mapping[str, TriggerError]
    bands: tuple[Band, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Computed from exact values, and so not private. `refused` says why a strategy has no trial."""

    runs: int
    events: int
    trials: tuple[Trial, ...]
    refused: Mapping[str, str]
    notes: tuple[str, ...]
    limits: tuple[Limit, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """What `evaluate --json` prints: everything but the bands."""
        data = asdict(replace(self, trials=tuple(replace(trial, bands=()) for trial in self.trials)))
        for trial in data["trials"]:
            del trial["bands"]
        return data


@dataclass(frozen=True, kw_only=True)
class Witness:
    """Two adjacent traces as CSV text, and the test that tells them apart best.

    The test said yes in `hits[0]` of `runs` fresh runs on `traces[0]`, and in `hits[1]` of as many on `traces[1]`.
    """

    change: str
    test: str
    runs: int
    hits: tuple[int, int]
    traces: tuple[str, str]


@dataclass(frozen=True, kw_only=True)
class Audit:
    """With probability `confidence`, the monitor's true ε is at least `lower_bound`. Above `epsilon`, that is a `leak`.

    `ceiling` is the highest bound that this many runs can give. `witness` is None if no input is private.
    `exact` names the printed streams that get no noise, because they read only when private inputs come.
    """

    leak: bool
    epsilon: float
    group: int
    lower_bound: float
    confidence: float
    ceiling: float
    runs: int
    witness: Witness | None
    notes: tuple[str, ...]
    exact: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """What `audit --json` prints, apart from the names of saved files."""
        return asdict(self)
