"""Events per second of private monitors on `rtlola-cli`, `rtlola-dp run` against it, and the memory of `run`."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.harness.arguments import parser
from benchmarks.harness.files import Columns, write_pair, write_trace
from benchmarks.harness.processes import best_times, least_cpu_times, peak_memory, rtlola_cli, rtlola_dp
from benchmarks.harness.tables import figure, megabytes, print_table, seconds
from benchmarks.monitors import example, shapes
from rtlola_dp import Options

EVENTS_PER_PERIOD = 100
_PARTS = ("private", "run", "memory")


@dataclass(frozen=True)
class Case:
    name: str
    noise: str
    text: str
    columns: Columns
    period: float = 1.0
    options: Options = field(default_factory=Options)

    def trace(self, path: Path, events: int, *, keyed: bool) -> Path:
        return write_trace(path, self.columns, events, self.period / EVENTS_PER_PERIOD, keyed=keyed)


def cases() -> list[Case]:
    unit, feedback = (0.0, 1.0), {"score": (1.0, 6.0), "conf": (-1.0, 1.0)}
    return [
        Case("one sum", "per period", shapes.periodic_sites(1), {"x0": unit}),
        Case("window of 3,600 buckets", "per period", shapes.window_sum(3600), {"x": unit}),
        Case("feedback", "per period", example("feedback"), feedback, 86_400),
        Case("transport", "per period", example("transport"), {"route": (1, 3), "load": (1.0, 10.0)}, 3600),
        Case("one value", "per event", shapes.event_sites(1), {"x0": unit}),
        Case("feedback, `inputs`", "per event", example("feedback"), feedback, 86_400, Options(strategy="inputs")),
        Case("running sum", "per event", shapes.running_sum(), {"x": unit}),
    ]


def private_rows(folder: Path, chosen: Sequence[Case], events: int, repeats: int) -> Iterator[Sequence[object]]:
    """In CPU time, less that for an empty trace. The original reads a trace without the key columns."""
    for case in chosen:
        pair = write_pair(folder, case.text, case.options)
        commands = [
            rtlola_cli(spec, case.trace(folder / f"{spec.stem}-{count}.csv", count, keyed=spec == pair.private))
            for spec in (pair.original, pair.private)
            for count in (0, events)
        ]
        load_original, all_original, load_private, all_private = least_cpu_times(commands, repeats)
        original, private = events / (all_original - load_original), events / (all_private - load_private)
        yield (
            case.name,
            case.noise,
            f"{round(original, -2):,.0f}",
            f"{round(private, -2):,.0f}",
            figure(private / original),
        )


def run_rows(folder: Path, chosen: Sequence[Case], sizes: Sequence[int], repeats: int) -> Iterator[Sequence[object]]:
    """Whole commands, with the start of Python and the loading of the monitor."""
    for case in chosen:
        spec = write_pair(folder, case.text, case.options).private
        for events in sizes:
            keyed = case.trace(folder / "keyed.csv", events, keyed=True)
            plain = case.trace(folder / "plain.csv", events, keyed=False)
            theirs, ours = best_times([rtlola_cli(spec, keyed), rtlola_dp("run", spec, plain)], repeats)
            speed = theirs / ours
            yield case.name, f"{events:,}", seconds(theirs), seconds(ours), figure(speed)


def memory_rows(folder: Path, case: Case, sizes: Sequence[int]) -> Iterator[Sequence[object]]:
    spec = write_pair(folder, case.text, case.options).private
    peaks: list[int] = []
    for events in sizes:
        peaks.append(peak_memory(rtlola_dp("run", spec, case.trace(folder / "plain.csv", events, keyed=False))))
        growth = peaks[-1] / peaks[0]
        yield case.name, f"{events:,}", megabytes(peaks[-1]), figure(growth)


def main() -> None:
    arguments = parser(__doc__, events=(100_000, "events in the shortest trace"), repeats=(3, "runs of each command"))
    arguments.add_argument("--part", choices=_PARTS, action="append", help="print only this table; repeats")
    arguments.add_argument("--only", default="", help="in the first table, the monitors whose name contains this")
    given = arguments.parse_args()
    parts, events, named = given.part or _PARTS, given.events, {case.name: case for case in cases()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "private" in parts:
            print_table(
                ("Monitor", "Noise", "Original, events/s", "Private, events/s", "Ratio"),
                private_rows(folder, [case for case in cases() if given.only in case.name], 2 * events, given.repeats),
            )
        if "run" in parts:
            print_table(
                ("Private monitor", "Events", "`rtlola-cli`", "`run`", "Speed of `run`"),
                run_rows(folder, [named["feedback"], named["one value"]], (events, 10 * events), given.repeats),
            )
        if "memory" in parts:
            print_table(
                ("Private monitor", "Events", "Peak memory of `run`", "Growth"),
                memory_rows(folder, named["feedback"], (events, 10 * events, 100 * events)),
            )


if __name__ == "__main__":
    main()
