"""Daily counts, sums and means for a person-day at ε = 1, beside PipelineDP with the same limits and Laplace noise.

    python -m benchmarks.people.accuracy

Errors are against the exact figures of what the limits leave. PipelineDP draws its own noise, which takes no seed.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pipeline_dp

from benchmarks.harness.arguments import parser
from benchmarks.harness.runs import DAY, Estimate, Floats, private_runs, series
from benchmarks.harness.tables import figure, print_table
from benchmarks.people.data import Log, flights, purchases
from rtlola_dp import Options

_DAILY = {
    "count": "value.aggregate(over: 1d, using: count)",
    "sum": "value.aggregate(over: 1d, using: sum)",
    "mean": "value.aggregate(over: 1d, using: avg).defaults(to: 0.0)",
}
_JOBS = (("count",), ("sum",), ("mean",), ("count", "sum", "mean"))
#: In days. None is the running total.
_SPANS = (7, 91, 365, None)


def monitor(log: Log, outputs: dict[str, str]) -> str:
    lines = [
        f'#[privacy_unit, max_events="{log.max_events}", per="1d"] input person: String',
        f'#[range_from="{log.low}", range_to="{log.high}"] input value: Float64',
        *(f"#[public] output daily_{name} @1d := {formula}" for name, formula in outputs.items()),
    ]
    return "\n".join(lines)


def exact(log: Log) -> dict[str, Floats]:
    days, values = np.array([(row.day, row.value) for row in log.limited()]).T
    count, total = (np.bincount(days.astype(int), weights, log.days).astype(float) for weights in (None, values))
    return {"count": count, "sum": total, "mean": total / count}


def ours(log: Log, job: Sequence[str], runs: int) -> list[dict[str, Floats]]:
    text = monitor(log, {name: _DAILY[name] for name in job})
    options = Options(tally="feeder", rates={"value": len(log.rows) / log.days / 86_400})
    return [
        {name: series(run, f"daily_{name}") for name in job}
        for run in private_runs(text, options, log.events(), runs, 1)
    ]


def theirs(log: Log, job: Sequence[str], runs: int) -> Iterator[dict[str, Floats]]:
    rows = log.limited()
    for _ in range(runs):
        accountant = pipeline_dp.NaiveBudgetAccountant(total_epsilon=1, total_delta=0)
        parameters = pipeline_dp.AggregateParams(
            metrics=[getattr(pipeline_dp.Metrics, name.upper()) for name in job],
            noise_kind=pipeline_dp.NoiseKind.LAPLACE,
            max_partitions_contributed=1,
            max_contributions_per_partition=log.max_events,
            **({} if job == ("count",) else {"min_value": log.low, "max_value": log.high}),
        )
        extractors = pipeline_dp.DataExtractors(
            lambda row: (row.person, row.day), lambda row: row.day, lambda row: row.value
        )
        engine = pipeline_dp.DPEngine(accountant, pipeline_dp.LocalBackend())
        result = engine.aggregate(rows, parameters, extractors, public_partitions=list(range(log.days)))
        accountant.compute_budgets()
        by_day = dict(result)
        yield {name: np.array([getattr(by_day[day], name) for day in range(log.days)]) for name in job}


def rmse(errors: Sequence[Floats]) -> Estimate:
    square = Estimate.mean_of(np.concatenate(errors) ** 2)
    return Estimate(math.sqrt(square.value), square.standard_error / 2 / math.sqrt(square.value))


def compare(log: Log, runs: int, clock_runs: int) -> Iterator[list[str]]:
    truth = exact(log)
    day: dict[str, Estimate] = {}
    for job in _JOBS:
        both = ours(log, job, runs), list(theirs(log, job, runs))
        for name in job:
            own, other = (rmse([run[name] - truth[name] for run in side]) for side in both)
            day.setdefault(name, other)
            yield _row(f"{name}, {'alone' if len(job) == 1 else 'of all three'}", own, other)
    # The noise of a sum does not depend on the data, so these runs need only the clock. Independent days add up.
    for span in _SPANS:
        over = f"over: {span}d" if span else "over_discrete: all"
        text = monitor(log, {"sum": f"value.aggregate({over}, using: sum)"})
        options = Options(horizon=log.days, unbiased=True)  # A cut at 0 would halve the noise on a sum of nothing.
        printed = private_runs(text, options, [(log.days * DAY, [None, None])], clock_runs, 1)
        square = Estimate.mean_of(np.array([np.mean(series(run, "daily_sum") ** 2) for run in printed]))
        own = Estimate(math.sqrt(square.value), square.standard_error / 2 / math.sqrt(square.value))
        added = math.sqrt(np.mean([min(days, span or days) for days in range(1, log.days + 1)]))
        other = Estimate(day["sum"].value * added, day["sum"].standard_error * added)
        yield _row(f"sum over {span} days" if span else "running sum", own, other)


def _row(name: str, own: Estimate, other: Estimate) -> list[str]:
    ratio = own.value / other.value
    error = ratio * math.hypot(own.standard_error / own.value, other.standard_error / other.value)
    return [name, figure(own.value), figure(other.value), f"{ratio:.2f} ± {error:.2f}"]


if __name__ == "__main__":
    given = parser(
        __doc__, runs=(12, "runs of each tool"), clock_runs=(100, "runs for windows and totals")
    ).parse_args()
    for found in (flights(), purchases()):
        print_table([found.name, "RMSE", "PipelineDP", "Ratio"], compare(found, given.runs, given.clock_runs))
