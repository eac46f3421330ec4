"""How the time and the memory of reading a trace grow from n to 10n rows, for each way through the reader."""

import gzip
import json
import random
import tempfile
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.harness.arguments import parser
from benchmarks.harness.processes import best_times, peak_memory, rtlola_dp
from benchmarks.harness.tables import at_most, figure, megabytes, print_table, seconds

_MONITOR = "input x: Float64\n#[public] output total @1d := x.aggregate(over: 1d, using: sum)\n"
_START = datetime(2024, 3, 20)


def _table(times: Sequence[int], pattern: str = "") -> bytes:
    cells = (format(_START + timedelta(seconds=time), pattern) if pattern else time for time in times)
    return ("time,x\n" + "".join(f"{cell},{index % 100}.5\n" for index, cell in enumerate(cells))).encode()


#: Each makes a file from the seconds of its rows.
FORMS: dict[str, Callable[[range], bytes]] = {
    "seconds": _table,
    "day-first dates": lambda times: _table(times, "%d/%m/%Y %H:%M:%S"),
    "gzip": lambda times: gzip.compress(_table(times), 1),
    "JSON Lines": lambda times: "".join(json.dumps({"time": t, "x": t % 100}) + "\n" for t in times).encode(),
    "newest first": lambda times: _table(times[::-1]),
    "shuffled": lambda times: _table(random.Random(1).sample(times, len(times))),
}


def rows(folder: Path, count: int, repeats: int, only: str = "") -> Iterator[Sequence[object]]:
    """The time of a run over one row, which is mostly Python's start, is taken off: it would flatter the ratio."""
    spec = folder / "daily.lola"
    spec.write_text(_MONITOR)
    for name, form in FORMS.items():
        if only not in name:
            continue
        commands = []
        for size in (1, count, 10 * count):
            (trace := folder / f"{size}.trace").write_bytes(form(range(1, size + 1)))
            commands.append(rtlola_dp("run", spec, trace, "--allow-non-private"))
        idle, *times = best_times(commands, repeats)
        small, large = (time - idle for time in times)
        memory = (megabytes(peak_memory(command)) for command in commands[1:])
        yield name, seconds(small), seconds(large), figure(large / small), *at_most(large / small, 12), *memory


def main() -> None:
    arguments = parser(__doc__, rows=(200_000, "n"), repeats=(3, "runs of each trace"))
    arguments.add_argument("--only", default="", help="measure the forms whose name contains this")
    given = arguments.parse_args()
    sizes = f"{given.rows:,} rows", f"{10 * given.rows:,} rows"
    with tempfile.TemporaryDirectory() as folder:
        header = "Trace", *sizes, "Ratio", "Target", "Result", "Memory, small", "Memory, large"
        print_table(header, rows(Path(folder), given.rows, given.repeats, given.only))


if __name__ == "__main__":
    main()
