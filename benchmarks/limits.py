"""How soon, and in how much memory, `rtlola-dp transform` refuses a specification that is past a limit."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness.arguments import parser
from benchmarks.harness.processes import best_times, peak_memory, rtlola_dp
from benchmarks.harness.tables import megabytes, print_table, seconds
from benchmarks.monitors.oversized import OVERSIZED


def rows(folder: Path, repeats: int) -> Iterator[Sequence[object]]:
    commands = []
    for name, (make, _) in OVERSIZED.items():
        (path := folder / f"{name}.lola").write_text(make(), encoding="utf-8")
        commands.append(rtlola_dp("transform", path))
    for name, command, time in zip(OVERSIZED, commands, best_times(commands, repeats, status=1), strict=True):
        memory = peak_memory(command, status=1)
        yield name, seconds(time), megabytes(memory)


def main() -> None:
    given = parser(__doc__, repeats=(5, "runs of each command")).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_table(("Limit", "Time", "Peak memory"), rows(Path(folder), given.repeats))


if __name__ == "__main__":
    main()
