"""The variance of window sums and running sums on the official interpreter, and what the monitors cost to keep.

The input lies between 0 and 1 and ε is 1, so a variance is in units of (sensitivity / ε)².
"""

import random
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.harness.arguments import parser
from benchmarks.harness.files import write_pair, write_trace
from benchmarks.harness.processes import peak_memory, rtlola_cli, rtlola_dp
from benchmarks.harness.runs import SECOND, Estimate, exact_run, private_runs, series
from benchmarks.harness.tables import figure, megabytes, print_table
from benchmarks.monitors import shapes
from rtlola_dp import Options, compiling, explain, steps, transform
from rtlola_dp.language.loading import load
from rtlola_dp.language.source import Source
from rtlola_dp.running.traces import Event

_PARTS = ("windows", "totals", "memory", "size")
_PAPER = Options(unbiased=True, strategy="deep", aggregation="tree")


@dataclass(frozen=True)
class Case:
    """The error is averaged over `steps` releases of each run. A window has `buckets`, and a running sum has none."""

    buckets: int | None
    steps: int
    runs: int
    options: Options = Options(unbiased=True)

    @property
    def text(self) -> str:
        return shapes.window_sum(self.buckets) if self.buckets else shapes.running_sum()


WINDOWS = (
    Case(15, 4096, 40),
    Case(15, 4096, 40, _PAPER),
    Case(365, 8192, 40),
    Case(365, 8192, 40, _PAPER),
    Case(3600, 32_768, 40),
)
TOTALS = (
    Case(None, 2**12, 400),
    Case(None, 2**12, 200, _PAPER),
    Case(None, 2**16, 150),
    Case(None, 2**16, 60, Options(unbiased=True, horizon=2**16)),
)


def measure(case: Case, seed: int) -> Estimate:
    """The mean squared error against the exact monitor, with one uniform value a second. Only full windows count."""
    generator, length = random.Random(seed), case.steps + (case.buckets or 0)
    events: list[Event] = [(step * SECOND + SECOND // 2, [generator.random()]) for step in range(length)]
    events.append((length * SECOND, [None]))
    truth = series(exact_run(case.text, events), "y")[-case.steps :]
    printed = private_runs(case.text, case.options, events, case.runs, seed)
    return Estimate.mean_of(np.array([np.mean((series(run, "y")[-case.steps :] - truth) ** 2) for run in printed]))


def predicted(case: Case) -> float:
    """What `explain` says. It cannot be asked about the first n steps of a tree with no horizon; the mechanism can."""
    if case.buckets or case.options.horizon:
        return (explain(case.text, case.options).outputs["y"].std or 0) ** 2
    source = Source(case.text)
    (share,) = compiling.compiled(source, case.options, until=steps.plan).plan.shares
    return share.group.mechanism.variance(case.steps)


def variance_rows(cases: Sequence[Case], seed: int) -> Iterator[Sequence[object]]:
    for index, case in enumerate(cases):
        found, expected = measure(case, seed * len(cases) + index), predicted(case)
        (barrier,) = explain(case.text, case.options).barriers
        plan = "the paper's tree" if case.options == _PAPER else "`auto`"
        off = expected / found.value - 1
        yield (
            f"{case.buckets or case.steps:,}",
            plan + (f", `--horizon {case.options.horizon}`" if case.options.horizon else ""),
            barrier.detail,
            f"{figure(found.value)} ± {found.standard_error / found.value:.1%}",
            *(figure(expected), f"{off:+.1%}"),
        )


def memory_rows(folder: Path, events: int) -> Iterator[Sequence[object]]:
    """`rtlola-cli` reads a file ahead into a queue that has no bound, for the original too."""
    monitors = {
        "window of 365 buckets": (shapes.window_sum(365), Options()),
        "running sum": (shapes.running_sum(), Options()),
        f"running sum, `--horizon {events}`": (shapes.running_sum(), Options(horizon=events)),
    }

    def traces(keyed: bool) -> list[Path]:
        return [
            write_trace(folder / f"{n}-{keyed}.csv", {"x": (0.0, 1.0)}, n, keyed=keyed) for n in (events, 30 * events)
        ]

    keyed, plain = traces(True), traces(False)
    for name, (text, options) in monitors.items():
        pair = write_pair(folder, text, options)
        commands = {
            "original on `rtlola-cli`": [rtlola_cli(pair.original, trace) for trace in plain],
            "private on `rtlola-cli`": [rtlola_cli(pair.private, trace) for trace in keyed],
            "private on `run`": [rtlola_dp("run", pair.private, trace) for trace in plain],
        }
        for how, both in commands.items():
            short, long = map(peak_memory, both)
            yield name, how, megabytes(short), megabytes(long), figure(long / short)


def size_rows(windows: Sequence[int]) -> Iterator[Sequence[object]]:
    for buckets in windows:
        private = transform(shapes.window_sum(buckets))
        (barrier,) = private.report.barriers
        streams = len(load(Source(private.text)).streams)
        yield f"{buckets:,}", barrier.detail, len(barrier.sites), streams, f"{len(private.text.encode()):,}"


def main() -> None:
    arguments = parser(__doc__, seed=(1, "of the traces and keys"), events=(10_000, "in the shorter trace for memory"))
    arguments.add_argument("--part", choices=_PARTS, action="append", help="print only this table; repeats")
    given = arguments.parse_args()
    parts = given.part or _PARTS
    header = "Plan", "Mechanism", "Measured", "Predicted", "Off by"
    if "windows" in parts:
        print_table(("Buckets", *header), variance_rows(WINDOWS, given.seed))
    if "totals" in parts:
        print_table(("Steps", *header), variance_rows(TOTALS, given.seed))
    if "memory" in parts:
        lengths = f"{given.events:,} events", f"{30 * given.events:,} events"
        with tempfile.TemporaryDirectory() as folder:
            rows = memory_rows(Path(folder), given.events)
            print_table(("Monitor", "Form", *lengths, "Growth"), rows)
    if "size" in parts:
        print_table(
            ("Buckets", "Mechanism", "Noise sites", "Streams", "Bytes"), size_rows((15, 365, 3600, 86_400, 10**6))
        )


if __name__ == "__main__":
    main()
