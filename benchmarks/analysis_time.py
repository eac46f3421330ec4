"""The time of one `transform` of seven monitors: the official frontend, our passes, and the check of the output."""

from collections.abc import Iterator, Sequence
from typing import get_args

from benchmarks.harness.arguments import parser
from benchmarks.harness.phases import Phases, phases
from benchmarks.harness.tables import figure, print_table, seconds
from benchmarks.monitors import applications
from rtlola_dp import Options
from rtlola_dp.language.loading import load
from rtlola_dp.language.source import Source
from rtlola_dp.options import Strategy

HEADER = (
    *("Monitor", "Streams", "Frontend", "Our passes, `auto`", "Our passes, slowest heuristic", "Check of the output"),
    "All ÷ frontend",
)
_STRATEGIES: tuple[Strategy, ...] = get_args(Strategy)


def measure(text: str, strategies: Sequence[Strategy], repeats: int) -> dict[Strategy, Phases]:
    """The least time of each phase under each strategy."""
    rounds = [{strategy: phases(text, Options(strategy=strategy)) for strategy in strategies} for _ in range(repeats)]
    frontend = min(found.frontend for each in rounds for found in each.values())
    return {
        strategy: Phases(
            frontend, min(each[strategy].passes for each in rounds), min(each[strategy].check for each in rounds)
        )
        for strategy in strategies
    }


def rows(repeats: int, only: str) -> Iterator[Sequence[object]]:
    for name, text in applications().items():
        if only not in name:
            continue
        found = measure(text, _STRATEGIES, repeats)
        auto = found.pop("auto")
        slowest = max(each.passes for each in found.values())
        yield (
            name,
            len(load(Source(text)).streams),
            *map(seconds, (auto.frontend, auto.passes, slowest, auto.check)),
            figure((auto.frontend + auto.passes + auto.check) / auto.frontend),
        )


def main() -> None:
    arguments = parser(__doc__, repeats=(3, "transforms under each strategy"))
    arguments.add_argument("--only", default="", help="measure the monitors whose name contains this")
    given = arguments.parse_args()
    print_table(HEADER, rows(given.repeats, given.only))


if __name__ == "__main__":
    main()
