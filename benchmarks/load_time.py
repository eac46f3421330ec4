"""How much longer `rtlola-cli` takes to load the private monitor than the original, for each noise site."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness.arguments import parser
from benchmarks.harness.files import write_pair, write_trace
from benchmarks.harness.processes import best_times, rtlola_cli
from benchmarks.harness.tables import print_table, result, seconds
from benchmarks.monitors import applications, example, shapes
from rtlola_dp import Options

HEADER = ("Monitor", "Noise sites", "Original", "Private", "Extra for each site", "Target", "Result")


def monitors() -> dict[str, str]:
    return {
        "one sum": shapes.periodic_sites(1),
        "one value per event": shapes.event_sites(1),
        "32 sums, one period": shapes.periodic_sites(32),
        "32 sums, 8 periods": shapes.periodic_sites(32, periods=8),
        "32 values per event": shapes.event_sites(32),
        "a sum for each of 256 keys": shapes.keyed_sums(256),
        "window of 3,600 buckets": shapes.window_sum(3600),
        "running sum": shapes.running_sum(),
        "feedback": example("feedback"),
        **applications(),
    }


def rows(folder: Path, repeats: int, only: str) -> Iterator[Sequence[object]]:
    for name, text in monitors().items():
        if only not in name:
            continue
        pair = write_pair(folder, text, Options())
        empty = write_trace(folder / "empty.csv", dict.fromkeys(pair.inputs, (0, 0)), 0, keyed=True)
        original, private = best_times([rtlola_cli(pair.original, empty), rtlola_cli(pair.private, empty)], repeats)
        extra = (private - original) / pair.sites
        yield name, pair.sites, *map(seconds, (original, private, extra)), "≤ 150 ms", result(extra <= 0.15)


def main() -> None:
    arguments = parser(__doc__, repeats=(3, "loads of each monitor"))
    arguments.add_argument("--only", default="", help="measure the monitors whose name contains this")
    given = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_table(HEADER, rows(Path(folder), given.repeats, given.only))


if __name__ == "__main__":
    main()
