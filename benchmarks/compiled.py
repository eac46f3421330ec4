"""Whether the examples compile with the official `rtlola2rust`, and then print what the interpreter prints."""

import csv
import io
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness.processes import tool
from benchmarks.harness.runs import SECOND
from benchmarks.harness.tables import print_table
from benchmarks.monitors import SPECS
from rtlola_dp import Options, compiling, transform
from rtlola_dp.assessment.sampling import Subject
from rtlola_dp.language.loading import load
from rtlola_dp.language.source import Source
from rtlola_dp.running.traces import Event, read_events

_KEY = (2**62 + 12345, 2**61 + 67890)


def outcome(text: str, events: Sequence[Event], folder: Path) -> str:
    spec = load(Source(text))
    public = [stream.name for stream in spec.outputs if stream.tags]
    (folder / "monitor.lola").write_text(text, encoding="utf-8")
    compiler = tool("rtlola2rust", "cargo install rtlola2rust")
    steps = {
        "refused": [compiler, "monitor.lola", "--overwrite", "-m", "csv-offline", "--output-streams", ",".join(public)],
        "invalid Rust": ["rustc", "--edition=2021", "-Coverflow-checks=off", "main.rs"],
        "crashes": ["./main", "trace.csv"],
    }
    # The compiled monitor's clock starts at its first event, and it wants the time in the last column.
    own = len(events[0][1])
    keys = _KEY if spec.is_keyed else ()
    rows: list[Event] = [(0, [*[None] * own, *keys])]
    rows += [(time, [*values, *[None] * len(keys)]) for time, values in events]
    lines = (",".join([*map(_cell, values), str(time / SECOND)]) for time, values in rows)
    (folder / "trace.csv").write_text("\n".join(["header", *lines]))
    for failure, command in steps.items():
        if (done := subprocess.run(command, cwd=folder, capture_output=True, text=True)).returncode:
            return failure
    theirs = [
        (float(row["time"]), name, _value(row[name]))
        for row in csv.DictReader(io.StringIO(done.stdout))
        for name in public
        if row[name] != "#"
    ]
    printed = Subject(Source(text), spec.inputs).run(rows) or {}
    ours = [(slot[2] / SECOND, slot[0], value) for slot, value in printed.items() if slot[0] in public]
    return f"agrees on {len(ours)} values" if ours and sorted(ours) == sorted(theirs) else "**differs**"


def _cell(value: object) -> str:
    return "#" if value is None else str(value).lower()


def _value(cell: str) -> float:
    return cell == "true" if cell in ("true", "false") else float(cell)


def rows(folder: Path) -> Iterator[Sequence[object]]:
    for path in sorted(SPECS.glob("*.lola")):
        # The generated `main` cannot print a tuple.
        text = path.read_text(encoding="utf-8").replace(":= (low, high)", ":= high - low")
        events = list(read_events(path.with_suffix(".csv"), load(Source(text)).inputs))
        forms = [compiling.exact_monitor(text), transform(text).text]
        forms += [transform(text, o, emit="portable").text for o in (Options(), Options(strategy="inputs"))]
        yield path.stem, *(outcome(form, events, folder) for form in forms)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header = "Example", "Original", "`--emit plain`", "`--emit portable`", "The same, `--strategy inputs`"
        print_table(header, rows(Path(folder)))


if __name__ == "__main__":
    main()
