"""How the CPU time and the memory of reading a trace grow from n to 10n rows, for each way through the reader."""

import gzip
import json
import logging
import random
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.harness.arguments import parser
from benchmarks.harness.processes import peak_memory, rtlola_dp
from benchmarks.harness.tables import figure, megabytes, print_table, seconds
from rtlola_dp import run

_MONITOR = "input x: Float64\n#[public] output total @1d := x.aggregate(over: 1d, using: sum)\n"
_START = datetime(2024, 3, 20)


def _table(times: Sequence[int], pattern: str = "") -> bytes:
    cells = (format(_START + timedelta(seconds=t), pattern) if pattern else t for t in times)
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


def _cpu_time(trace: Path) -> float:
    """In this process, as the start of another varies by more than a short trace takes."""
    start = time.process_time()
    list(run(_MONITOR, trace, allow_non_private=True))
    return time.process_time() - start


def rows(folder: Path, count: int, repeats: int, only: str = "") -> Iterator[Sequence[object]]:
    spec, traces = folder / "daily.lola", {size: folder / f"{size}.trace" for size in (count, 10 * count)}
    spec.write_text(_MONITOR)
    for name, form in FORMS.items():
        if only not in name:
            continue
        for size, trace in traces.items():
            trace.write_bytes(form(range(1, size + 1)))
        rounds = [[_cpu_time(trace) for trace in traces.values()] for _ in range(repeats)]
        small, large = (sum(each) / repeats for each in zip(*rounds, strict=True))
        memory = (megabytes(peak_memory(rtlola_dp("run", spec, t, "--allow-non-private"))) for t in traces.values())
        yield name, seconds(small), seconds(large), figure(large / small), *memory


def main() -> None:
    arguments = parser(__doc__, rows=(100_000, "n"), repeats=(3, "runs of each trace"))
    arguments.add_argument("--only", default="", help="measure the forms whose name contains this")
    given = arguments.parse_args()
    logging.disable()
    sizes = f"{given.rows:,} rows", f"{10 * given.rows:,} rows"
    with tempfile.TemporaryDirectory() as folder:
        header = "Trace", *sizes, "Ratio", "Memory, small", "Memory, large"
        print_table(header, rows(Path(folder), given.rows, given.repeats, given.only))


if __name__ == "__main__":
    main()
