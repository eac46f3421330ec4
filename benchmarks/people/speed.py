"""Time and memory of a monitor that protects a person, with few people and with many.

python -m benchmarks.people.speed
"""

import random
import shlex
import tempfile
from pathlib import Path

from benchmarks.harness.arguments import parser
from benchmarks.harness.processes import Command, best_times, peak_memory, rtlola_dp, tool
from benchmarks.harness.tables import figure, megabytes, print_table, seconds
from rtlola_dp import Options, transform

MONITOR = """
#[privacy_unit, max_events="10", per="1d"] input user: UInt64
#[range_from="0", range_to="100"] input amount: Float64
#[public] output total @1d := amount.aggregate(over: 1d, using: sum)
output seen(u) spawn with user eval when user == u with true
output active(u) spawn with user eval @Global(1d) with if seen(u).aggregate(over: 1d, using: count) > 0 then 1 else 0
#[public] output users @1d := active.aggregate(over_instances: all, using: sum)
"""


def write_trace(path: Path, events: int, people: int, days: int) -> Path:
    """Each day has `people` people of its own."""
    generator = random.Random(0)
    with path.open("w", encoding="utf-8") as file:
        file.write("time,user,amount\n")
        for index in range(events):
            person = index * days // events * people + generator.randrange(people)
            file.write(f"{(index + 0.5) * days * 86_400 / events:.3f},{person},{generator.randrange(100)}\n")
    return path


def piped(spec: Path, trace: Path) -> Command:
    cli = [tool("rtlola-cli", "cargo install rtlola-cli"), "monitor", spec, "--stdin", "--offline", "relative"]
    sides = (shlex.join(map(str, side)) for side in (rtlola_dp("key", trace, "--spec", spec), cli))
    return ["bash", "-o", "pipefail", "-c", " | ".join(sides)]


def main() -> None:
    given = parser(__doc__, events=(1_000_000, "events in a trace"), repeats=(2, "runs of each command")).parse_args()
    many = given.events // 10
    crowds = {"100 people": (100, 1), f"{many:,} people": (many, 1), f"{many:,}, a tenth each day": (many // 10, 10)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        own, fed = folder / "monitor.lola", folder / "feeder.lola"
        own.write_text(transform(MONITOR).text, encoding="utf-8")
        fed.write_text(transform(MONITOR, Options(tally="feeder")).text, encoding="utf-8")
        traces = [write_trace(folder / f"{n}.csv", given.events, *crowd) for n, crowd in enumerate(crowds.values())]
        runs = [rtlola_dp("run", own, trace) for trace in traces]
        times = best_times([*runs, *(piped(fed, trace) for trace in traces)], given.repeats)
        rows = (
            [
                crowd,
                *(f"{seconds(times[at + n])} ({figure(times[at + n] / times[at])})" for at in (0, len(traces))),
                *(megabytes(peak_memory(command)) for command in (runs[n], rtlola_dp("key", traces[n], "--spec", fed))),
            ]
            for n, crowd in enumerate(crowds)
        )
        print_table(["Trace", "`run`", "`key` into `rtlola-cli`", "Memory of `run`", "Memory of `key`"], rows)


if __name__ == "__main__":
    main()
