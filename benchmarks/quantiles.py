"""The rank error of the median and the 95th percentile, published together at ε = 1, beside PipelineDP's.

Each window has 1,000 values between 0 and 2,000. The rank error is how far the share of values below an answer is from
the share asked for. PipelineDP, from the `bench` extra, hides one value that comes or goes. A value that changes does
both, so for that guarantee it gets half of ε.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks.harness.arguments import parser
from benchmarks.harness.runs import SECOND, Estimate, Floats, private_runs, series
from benchmarks.harness.tables import print_table
from rtlola_dp import Options
from rtlola_dp.running.traces import Event

_SIZE, _HIGH, _PERCENTILES = 1000, 2000.0, (50, 95)
_MONITOR = f'#[range_from="0", range_to="{_HIGH}"]\ninput x: Float64\n' + "".join(
    f"#[public]\noutput p{p} @1s := x.aggregate(over: 1s, using: pctl{p}).defaults(to: 0.0)\n" for p in _PERCENTILES
)
#: Each window has a centre of its own, so that no shape is lucky with the edges of the bins.
_SHAPES: dict[str, Callable[[np.random.Generator], Floats]] = {
    "skewed: log-normal, median near 80": lambda random: random.lognormal(
        math.log(random.uniform(60, 100)), 0.7, _SIZE
    ),
    "narrow: normal, SD 10": lambda random: random.normal(random.uniform(200, 1800), 10, _SIZE),
    "bell: normal, SD 250": lambda random: random.normal(random.uniform(900, 1100), 250, _SIZE),
}


def ours(windows: Floats, hide_events: bool, seed: int) -> Floats:
    """By window and percentile. The first event only carries the key, and the last ends the last window."""
    step = SECOND // (_SIZE + 1)
    events: list[Event] = [
        (second * SECOND + place * step, [float(value)])
        for second, window in enumerate(windows)
        for place, value in enumerate(window, 1)
    ]
    events = [(0, [None]), *events, (len(windows) * SECOND + step, [None])]
    (printed,) = private_runs(_MONITOR, Options(hide_events=hide_events), events, 1, seed)
    return np.array([series(printed, f"p{percentile}") for percentile in _PERCENTILES]).T


def pipeline_dp(window: Floats, epsilon: float) -> list[float]:
    try:
        import pipeline_dp as dp
    except ImportError:
        raise SystemExit("this benchmark needs the `bench` extra: pip install '.[bench]'") from None
    accountant = dp.NaiveBudgetAccountant(total_epsilon=epsilon, total_delta=0)
    wanted = dp.AggregateParams(
        metrics=[dp.Metrics.PERCENTILE(percentile) for percentile in _PERCENTILES],
        noise_kind=dp.NoiseKind.LAPLACE,
        max_partitions_contributed=1,
        max_contributions_per_partition=1,
        min_value=0.0,
        max_value=_HIGH,
        contribution_bounds_already_enforced=True,
    )
    extractors = dp.DataExtractors(partition_extractor=lambda _: 0, value_extractor=float)
    result = dp.DPEngine(accountant, dp.LocalBackend()).aggregate(window.tolist(), wanted, extractors, [0])
    accountant.compute_budgets()
    ((_, metrics),) = result
    return [getattr(metrics, f"percentile_{percentile}") for percentile in _PERCENTILES]


def rank_errors(windows: Floats, answers: Floats) -> list[Estimate]:
    """In percent, for each percentile."""
    ranks = 100 * (windows[:, :, None] < answers[:, None, :]).mean(axis=1)
    return [Estimate.mean_of(errors) for errors in np.abs(ranks - _PERCENTILES).T]


def rows(count: int, seed: int) -> Iterator[Sequence[object]]:
    random = np.random.default_rng(seed)
    windows = np.array([shape(random) for shape in _SHAPES.values() for _ in range(count)]).clip(0, _HIGH)
    for hidden, hide_events, epsilon in (("a value", False, 0.5), ("an event", True, 1.0)):
        answers = ours(windows, hide_events, seed), np.array([pipeline_dp(window, epsilon) for window in windows])
        for index, name in enumerate(_SHAPES):
            part = slice(index * count, (index + 1) * count)
            own, theirs = (rank_errors(windows[part], each[part]) for each in answers)
            cells = (f"{error.value:.2f} ± {error.standard_error:.2f}" for error in (*own, *theirs))
            yield hidden, name, *cells


def main() -> None:
    given = parser(__doc__, windows=(40, "of each shape"), seed=(1, "of the data and our keys")).parse_args()
    header = ("Hidden", "Data", "Median, %", "95th, %", "PipelineDP's median, %", "Its 95th, %")
    print_table(header, rows(given.windows, given.seed))


if __name__ == "__main__":
    main()
