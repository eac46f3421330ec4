"""The files of `--graph` and `--plot`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rtlola_dp.errors import Error, UsageError

if TYPE_CHECKING:
    from rtlola_dp.report import Report

_DOT = (".dot", ".gv")


def image_format(option: str, path: Path, others: str = "") -> Literal["svg", "png"]:
    if path.suffix.lower() not in (".svg", ".png"):
        raise UsageError(f"{option} cannot tell the format of {path}", fix=f"end the name in {others}.svg or .png")
    return "svg" if path.suffix.lower() == ".svg" else "png"


def check_target(path: Path, *sources: Path) -> None:
    """Refuses before the work what would fail after it."""
    from rtlola_dp.cli.files import refuse_overwrite

    for source in sources:
        refuse_overwrite(source, path)
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise Error(f"cannot write {path}", fix="name a file in a folder that exists")


def write_graph(report: Report, path: Path, source: Path) -> None:
    from rtlola_dp.assessment.graph import dot, graph_of
    from rtlola_dp.cli.files import write_atomically

    check_target(path, source)
    if path.suffix.lower() in _DOT:
        write_atomically(path, dot(graph_of(report)).encode())
        return
    form = image_format("--graph", path, ".dot, ")
    from rtlola_dp.assessment.drawing import drawn

    write_atomically(path, drawn(graph_of(report), form))
