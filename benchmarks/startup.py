"""The CPU time of a short command, with the start of Python. Its modules are compiled, as `pip install` leaves them."""

import os
import sys
import tempfile

from benchmarks.harness.arguments import parser
from benchmarks.harness.processes import least_cpu_times, rtlola_dp
from benchmarks.harness.tables import print_table, seconds
from benchmarks.monitors import SPECS


def main() -> None:
    given = parser(__doc__, repeats=(10, "runs of each command")).parse_args()
    commands = {
        "`python -c pass`": [sys.executable, "-c", "pass"],
        "`rtlola-dp --help`": rtlola_dp("--help"),
        "`rtlola-dp transform specs/feedback.lola`": rtlola_dp("transform", SPECS / "feedback.lola"),
    }
    with tempfile.TemporaryDirectory() as cache:
        os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=cache)
        times = least_cpu_times(list(commands.values()), given.repeats + 1)
    print_table(("Command", "CPU time"), zip(commands, map(seconds, times), strict=True))


if __name__ == "__main__":
    main()
