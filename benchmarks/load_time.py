"""How much longer `rtlola-cli` takes to load the private monitor than the original, for each noise site."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness.arguments import parser
from benchmarks.harness.files import write_pair, write_trace
from benchmarks.harness.processes import least_cpu_times, rtlola_cli
from benchmarks.harness.tables import print_table, seconds
from benchmarks.monitors import applications, example, shapes
from rtlola_dp import Options

HEADER = ("Monitor", "Noise sites", "Original", "Private", "Extra for each site")


def monitors() -> dict[str, str]:
    return {
        "one sum": shapes.periodic_sites(1),
        "one value per event": shapes.event_sites(1),
        "32 sums, one period": shapes.periodic_sites(32),
        "32 sums, 8 periods": shapes.periodic_sites(32, periods=8),
        "32 values per event": shapes.event_sites(32),
        "window of 3,600 buckets": shapes.window_sum(3600),
        "running sum": shapes.running_sum(),
        "feedback": example("feedback"),
        **applications(),
    }


def rows(folder: Path, repeats: int, only: str) -> Iterator[Sequence[object]]:
    sites, commands = {}, []
    for name, text in monitors().items():
        if only in name:
            (own := folder / name).mkdir()
            pair = write_pair(own, text, Options())
            empty = write_trace(own / "empty.csv", dict.fromkeys(pair.inputs, (0, 0)), 0, keyed=True)
            sites[name] = pair.sites
            commands += [rtlola_cli(pair.original, empty), rtlola_cli(pair.private, empty)]
    times = least_cpu_times(commands, repeats)
    for (name, count), original, private in zip(sites.items(), times[::2], times[1::2], strict=True):
        extra = (private - original) / count
        yield name, count, *map(seconds, (original, private, extra))


def main() -> None:
    arguments = parser(__doc__, repeats=(10, "loads of each monitor"))
    arguments.add_argument("--only", default="", help="measure the monitors whose name contains this")
    given = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_table(HEADER, rows(Path(folder), given.repeats, given.only))


if __name__ == "__main__":
    main()
