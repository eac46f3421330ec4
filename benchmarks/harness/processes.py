"""The time and the peak memory of a command. Its standard output is thrown away."""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

Command: TypeAlias = Sequence[str | Path]

_TIMEOUT = 1800


def tool(name: str, install: str) -> str:
    """The program beside this Python, or else on the path."""
    found = shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)
    if found is None:
        raise SystemExit(f"this benchmark needs `{name}`: {install}")
    return found


def rtlola_dp(*arguments: str | Path) -> Command:
    return [tool("rtlola-dp", "pip install ."), *arguments]


def rtlola_cli(spec: Path, trace: Path) -> Command:
    return [tool("rtlola-cli", "cargo install rtlola-cli"), "monitor", spec, "--offline", "relative", "--csv-in", trace]


def best_times(commands: Sequence[Command], repeats: int, status: int = 0) -> list[float]:
    """The least time of each command. They take turns, so that a busy spell of the machine hits them all."""
    rounds = [[_run(command, status) for command in commands] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def least_cpu_times(commands: Sequence[Command], repeats: int) -> list[float]:
    """`best_times` in CPU time of all threads, which other work on the machine changes less."""

    def used(command: Command) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        _run(command, 0)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    return [min(times) for times in zip(*(list(map(used, commands)) for _ in range(repeats)), strict=True)]


def peak_memory(command: Command, status: int = 0) -> int:
    """The peak resident set in bytes. A direct child would inherit the peak of this process, so GNU time starts it."""
    with tempfile.NamedTemporaryFile("r") as report:
        _run([tool("time", "install GNU time"), "--format=%M", f"--output={report.name}", *command], status)
        return 1024 * int(report.read().split()[-1])


def _run(command: Command, status: int) -> float:
    """Seconds on the clock. The command must exit with `status`."""
    start = time.perf_counter()
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, timeout=_TIMEOUT
    )
    if done.returncode != status:
        raise RuntimeError(f"`{' '.join(map(str, command))}` failed:\n{done.stderr.decode()[-2000:]}")
    return time.perf_counter() - start
