"""`rtlola-dp audit`."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from rtlola_dp.cli.flags import SpecFile, planning
from rtlola_dp.cli.streams import write, write_json
from rtlola_dp.errors import Error, printable
from rtlola_dp.options import Options

if TYPE_CHECKING:
    from rtlola_dp.assessment.results import Audit, Witness


@planning
def audit(
    file: SpecFile,
    private: Annotated[
        Path | None, Option(metavar="FILE", help="The deployed monitor. [default: a fresh transform]", readable=False)
    ] = None,
    runs: Annotated[int, Option(metavar="N", help="About how many runs to make. More find smaller leaks.")] = 3000,
    save: Annotated[Path, Option(metavar="FOLDER", help="Where the two traces of a leak go.", readable=False)] = Path(),
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of text.")] = False,
    seed: Annotated[int | None, Option(metavar="N", help="Derive the keys from N, for repeatable tests.")] = None,
    *,
    options: Options | None,
) -> None:
    """Look for a leak by running the private monitor on adjacent traces.

    Exits with 1 if it finds one. A pass is evidence, not proof.
    """
    from rtlola_dp.assessment import auditing
    from rtlola_dp.cli.progress import progress_bar

    if not save.is_dir():
        raise Error(f"cannot save traces in {save}", fix="give --save a folder that exists")
    with progress_bar() as progress:
        found = auditing.audit(file, options, private=private, runs=runs, seed=seed, progress=progress)
    saved: list[str] = []
    try:
        saved = _saved(found.witness, save) if found.leak and found.witness else []
    finally:  # A full disk must not hide the verdict.
        if as_json:
            write_json(found.to_json() | {"saved": saved})
        else:
            write(f"{printable(line)}\n".encode() for line in _lines(found, saved))
    if found.leak:
        raise Exit(1)


def _saved(witness: "Witness", folder: Path) -> list[str]:
    """Under the first names that are free, so that no file is replaced."""
    from rtlola_dp.cli.files import write_atomically

    names = ([folder / f"leak-{number}-{side}.csv" for side in "ab"] for number in count(1))
    paths = next(pair for pair in names if not any(path.exists() or path.is_symlink() for path in pair))
    for path, trace in zip(paths, witness.traces, strict=True):
        write_atomically(path, trace.encode())
    return [str(path) for path in paths]


def _lines(found: "Audit", saved: list[str]) -> list[str]:
    verdict = f"no leak found: nothing exceeds the claimed epsilon of {found.epsilon:g}"
    if found.leak:
        verdict = f"LEAK: the claim is epsilon {found.epsilon:g}"
    elif found.exact:
        verdict = f"no leak found in values, but NOT PROTECTED is when events come: see {', '.join(found.exact)}"
    bound = f"the runs show an epsilon of {found.lower_bound:.2f} or more, with {found.confidence:.0%} confidence"
    lines = [verdict, f"  bound:  {bound}"]
    if witness := found.witness:
        lines += [
            f"  traces: {witness.change}",
            f"  test:   reads {witness.test}",
            f"  result: yes in {witness.hits[0]} and in {witness.hits[1]} of {witness.runs} fresh runs on each trace",
        ]
    lines += [f"  saved:  {' and '.join(saved)}"] if saved else []
    return [*lines, *found.notes]
