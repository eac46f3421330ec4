"""A monitor in its original and its private form, and made-up traces for both, as files for `rtlola-cli`."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import TypeAlias

from rtlola_dp import Options, Report, compiling
from rtlola_dp.language.loading import load
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS

#: The range of each input's values. Whole ends give whole values.
Columns: TypeAlias = Mapping[str, tuple[float, float]]

_DISTINCT_ROWS = 10_007


@dataclass(frozen=True)
class Pair:
    """`original` has no noise, clamps or privacy tags, and prints the same streams as `private`."""

    original: Path
    private: Path
    inputs: Sequence[str]
    report: Report

    @property
    def sites(self) -> int:
        return len({site for barrier in self.report.barriers for site in barrier.sites})


def write_pair(folder: Path, text: str, options: Options) -> Pair:
    transformed = compiling.transform(text, options)
    inputs = [stream.name for stream in load(Source(text)).inputs]
    pair = Pair(folder / "original.lola", folder / "private.lola", inputs, transformed.report)
    pair.original.write_text(compiling.exact_monitor(text, options), encoding="utf-8")
    pair.private.write_text(transformed.text, encoding="utf-8")
    return pair


def write_trace(path: Path, columns: Columns, events: int, gap: float = 1.0, *, keyed: bool) -> Path:
    """Events `gap` seconds apart, each with a uniform value for every input. A `keyed` trace has the key columns."""
    generator = random.Random(0)

    def cell(low: float, high: float) -> str:
        if isinstance(low, int) and isinstance(high, int):
            return str(generator.randint(low, high))
        return f"{generator.uniform(low, high):.3f}"

    rows = [",".join(cell(*ends) for ends in columns.values()) for _ in range(min(events, _DISTINCT_ROWS))]
    key, no_key = (f",{generator.getrandbits(64)},{generator.getrandbits(64)}", ",#,#") if keyed else ("", "")
    with path.open("w", encoding="utf-8") as file:
        file.write(",".join(["time", *columns, *(KEY_INPUTS if keyed else ())]) + "\n")
        for index, row in zip(range(events), cycle(rows)):
            file.write(f"{(index + 0.5) * gap:.4f},{row}{no_key if index else key}\n")
    return path
