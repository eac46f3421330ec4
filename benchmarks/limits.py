"""How soon, and in how much memory, `rtlola-dp transform` refuses a specification that is past a limit."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness.processes import best_times, peak_memory, rtlola_dp
from benchmarks.harness.tables import megabytes, print_table, result, seconds
from benchmarks.monitors.oversized import OVERSIZED


def rows(path: Path) -> Iterator[Sequence[object]]:
    for name, (make, _) in OVERSIZED.items():
        path.write_text(make(), encoding="utf-8")
        command = rtlola_dp("transform", path)
        (time,), memory = best_times([command], 3, status=1), peak_memory(command, status=1)
        yield name, seconds(time), megabytes(memory), result(time <= 2 and memory <= 500e6)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(("Limit", "Time", "Peak memory", "Within 2 s and 500 MB"), rows(Path(folder) / "in.lola"))


if __name__ == "__main__":
    main()
