"""`rtlola-dp transform`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rtlola_dp.cli.flags import SpecFile, planning
from rtlola_dp.cli.streams import say, write
from rtlola_dp.errors import Error, UsageError
from rtlola_dp.options import Emit, Options

if TYPE_CHECKING:
    from rtlola_dp.report import Report

_SUMMARY_BARRIERS = 8


@planning
def transform(
    file: SpecFile,
    out: Annotated[
        Path | None,
        Option("-o", "--output", metavar="OUT", help="Where to write. [default: standard output]", readable=False),
    ] = None,
    check: Annotated[bool, Option("--check", help="Write nothing, and exit with 1 if OUT is stale.")] = False,
    emit: Annotated[
        Emit, Option(help="plain runs on rtlola-cli; laplace is the form to review; portable also suits rtlola2rust.")
    ] = "plain",
    *,
    options: Options | None,
) -> None:
    """Write the differentially private version of a monitor."""
    from rtlola_dp import compiling
    from rtlola_dp.cli.files import refuse_overwrite, write_atomically

    out = None if str(out) == "-" else out
    if out:
        refuse_overwrite(file, out)
    elif check:
        raise UsageError("--check needs the file to compare with", fix="add -o OUT")
    result = compiling.transform(file, options or Options(), emit=emit)
    if out is None:
        write([result.text.encode()])
    elif check:
        _check(file, out, result.text)
    else:
        write_atomically(out, result.text.encode())
    for note in result.report.notes:
        if note.startswith("warning"):
            say(note)
    if check:
        say(f"{out} is up to date")
    else:
        _summarize(result.report, out, emit)


def _check(file: Path, out: Path, text: str) -> None:
    from rtlola_dp.language.source import Source

    fix = "run the same command without --check"
    if not out.exists():
        raise Error(f"{out} does not exist", fix=fix)
    saved = Source.read(out)  # Windows line ends and the encoding make no difference.
    if place := saved.misread_line_end():
        raise Error(f"{out} has a carriage return that changes its meaning", place=place, fix=fix)
    if saved.text != text:
        at = next((i for i, (a, b) in enumerate(zip(saved.text, text, strict=False)) if a != b), len(text))
        at = min(at, len(saved.text))
        message = f"{out} is stale: {file} and these options give another monitor"
        raise Error(message, place=saved.place(at, at + 1), fix=fix)


def _summarize(report: "Report", out: Path | None, emit: Emit) -> None:
    from rtlola_dp.cli.wording import families, figure, guarantee

    say(f"wrote {out or 'the monitor'}: {guarantee(report)}")
    for line in (report.promise, *(note for note in report.notes if note.startswith("note"))):
        say(f"  {line.removeprefix('note: ')}")
    barriers = families(report.barriers)
    for place, barrier in barriers[:_SUMMARY_BARRIERS]:
        share = f"epsilon {figure(barrier.epsilon)}, scale {figure(barrier.scale)}"
        say(f"  noise at {place}: {barrier.mechanism}, {share}")
    if len(barriers) > _SUMMARY_BARRIERS:
        say(f"  and {len(barriers) - _SUMMARY_BARRIERS} more, which `rtlola-dp explain` lists")
    name = str(out or "private.lola")
    name = shlex.quote(f"./{name}" if name.startswith("-") else name)
    say("run it on a trace:" if out else f"save it as {name}, and run it on a trace:")
    say(f"  rtlola-dp run {name} trace.csv")
    if emit != "laplace":
        monitor = f"rtlola-cli monitor {name} --stdin --offline relative"
        say(f"  rtlola-dp key trace.csv --spec {name} --relative | {monitor}")
