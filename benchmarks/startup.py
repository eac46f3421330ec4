"""What a short command costs, with the start of Python included."""

import sys

from benchmarks.harness.arguments import parser
from benchmarks.harness.processes import best_times, rtlola_dp
from benchmarks.harness.tables import NO_TARGET, print_table, result, seconds
from benchmarks.monitors import SPECS


def main() -> None:
    given = parser(__doc__, repeats=(10, "runs of each command")).parse_args()
    commands = [sys.executable, "-c", "pass"], rtlola_dp("--help"), rtlola_dp("transform", SPECS / "feedback.lola")
    python, usage, transform = best_times(commands, given.repeats)
    rows = (
        ("`python -c pass`", seconds(python), "", *NO_TARGET),
        (
            *("`rtlola-dp --help`", seconds(usage), seconds(usage - python)),
            *("≤ 0.2 s over Python", result(usage - python <= 0.2)),
        ),
        (
            *("`rtlola-dp transform specs/feedback.lola`", seconds(transform), seconds(transform - python)),
            *("< 1 s in all", result(transform < 1)),
        ),
    )
    print_table(("Command", "Time", "Over Python", "Target", "Result"), rows)


if __name__ == "__main__":
    main()
