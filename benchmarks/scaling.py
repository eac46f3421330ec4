"""How the time and the memory of our passes grow from n to 10n streams, under `auto`."""

from collections.abc import Callable, Iterator, Sequence

from benchmarks.harness.arguments import parser
from benchmarks.harness.phases import passes_only, transform_memory, transform_time
from benchmarks.harness.tables import figure, megabytes, print_table, seconds
from benchmarks.monitors import shapes
from rtlola_dp import Options

SHAPES: dict[str, Callable[[int], str]] = {"chain": shapes.chain, "fan": shapes.fan, "diamonds": shapes.diamonds}


def rows(streams: int, repeats: int, only: str = "") -> Iterator[Sequence[object]]:
    for name, shape in SHAPES.items():
        if only not in name:
            continue
        texts = shape(streams), shape(10 * streams)
        with passes_only():
            # The first round also runs the frontend, so it does not count.
            rounds = [[transform_time(text, Options()) for text in texts] for _ in range(repeats + 1)][1:]
            times = [min(each) for each in zip(*rounds, strict=True)]
            sizes = [float(transform_memory(text, Options())) for text in texts]
        for what, show, (small, large) in (("time", seconds, times), ("memory", megabytes, sizes)):
            yield name, what, show(small), show(large), figure(large / small)


def main() -> None:
    arguments = parser(__doc__, streams=(30, "n"), repeats=(3, "transforms of each monitor"))
    arguments.add_argument("--only", default="", help="measure the shapes whose name contains this")
    given = arguments.parse_args()
    sizes = f"{given.streams:,} streams", f"{10 * given.streams:,} streams"
    print_table(("Shape", "Cost", *sizes, "Ratio"), rows(given.streams, given.repeats, given.only))


if __name__ == "__main__":
    main()
