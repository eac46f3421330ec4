"""What a long list of keys costs beside a list of 4, in CPU time: `transform`, and `rtlola-cli` on its result."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness.arguments import parser
from benchmarks.harness.files import write_trace
from benchmarks.harness.processes import least_cpu_times, rtlola_cli, rtlola_dp
from benchmarks.harness.tables import figure, print_table, seconds
from benchmarks.monitors.shapes import keyed_sums, range_counts

HEADER = ("Keys", "`transform`", "÷ 4 keys", "Load", "÷ 4 keys", "One period")


def monitors(count: int) -> dict[str, str]:
    def listing(keys: str, ty: str = "UInt64") -> str:
        return keyed_sums(1).replace('"0"] input k: UInt64', f'"{keys}"] input k: {ty}')

    alarm = '\ntrigger(p) spawn with k eval @Global(1s) when y0(p) > 50.0 with "high"'
    return {
        "4": keyed_sums(4),
        f"{count:,} in a range": listing(f"1..{count}"),
        f"{count:,} in a range, with a trigger": listing(f"1..{count}") + alarm,
        f"{count:,} scattered numbers": listing(",".join(str(key * key) for key in range(count))),
        f"{count:,} strings": listing(",".join(f"stop {key}" for key in range(count)), "String"),
        f"{count:,} with a filter": listing(f"1..{count}").replace("k == p", "k == p && x > 0.5"),
        f"{count:,} bins of a histogram": listing(f"1..{count}").replace("using: sum", "using: count"),
    }


def histograms(count: int) -> dict[str, str]:
    return {"4": range_counts(4), f"{count:,} counts of ranges": range_counts(count)}


def rows(folder: Path, texts: dict[str, str], repeats: int, only: str = "") -> Iterator[Sequence[object]]:
    columns = {"k": (0, 0), "x": (0.0, 1.0)}
    empty = write_trace(folder / "empty.csv", columns, 0, keyed=True)
    period = write_trace(folder / "period.csv", columns, 2, keyed=True)
    commands = {}
    for name, text in texts.items():
        if name == "4" or only in name:
            source, private = folder / f"{name}.lola", folder / f"{name} private.lola"
            source.write_text(text, encoding="utf-8")
            transform = rtlola_dp("transform", source, "-o", private)
            commands[name] = transform, rtlola_cli(private, empty), rtlola_cli(private, period)
    times = iter(least_cpu_times([command for each in commands.values() for command in each], repeats))
    best = {name: [next(times) for _ in each] for name, each in commands.items()}
    for name, (made, loaded, ran) in best.items():
        ratios = figure(made / best["4"][0]), figure(loaded / best["4"][1])
        yield name, seconds(made), ratios[0], seconds(loaded), ratios[1], seconds(max(ran - loaded, 0))


def main() -> None:
    arguments = parser(__doc__, keys=(256, "keys in the long lists"), repeats=(3, "runs of each command"))
    arguments.add_argument("--only", default="", help="measure the lists whose name contains this")
    arguments.add_argument("--ranges", action="store_true", help="measure a stream for each bin, in place of a family")
    given = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            HEADER,
            rows(Path(folder), (histograms if given.ranges else monitors)(given.keys), given.repeats, given.only),
        )


if __name__ == "__main__":
    main()
