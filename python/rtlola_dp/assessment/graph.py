"""The dependency graph of a report: what its boxes and arrows say, and its DOT text."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from rtlola_dp.errors import printable
from rtlola_dp.report import BarrierReport, Report

FILLS = {"private": "#fde3cf", "post-processed": "#d6e8f7", "public": "#eeeeee"}
INK, BARRIER = "#333333", "#c0182b"

_MAX_LINE, _MAX_BARRIER_LINES = 44, 4


@dataclass(frozen=True)
class Box:
    """`lines` start with the stream's name, and end with `noise` lines about its barriers."""

    lines: tuple[str, ...]
    noise: int
    segment: str
    is_input: bool
    printed: bool


@dataclass(frozen=True)
class Graph:
    """An arrow goes from a stream to its reader, and says how it is read unless that is synchronously."""

    title: str
    boxes: dict[str, Box]
    arrows: dict[tuple[str, str], str]


def graph_of(report: Report) -> Graph:
    boxes = {}
    reads: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, stream in report.streams.items():
        facts = []
        if stream.segment != "public" and (stream.range is not None or stream.sensitivity is not None):
            facts = [f"sensitivity {'unbounded' if stream.sensitivity is None else f'{stream.sensitivity:.4g}'}"]
        noise = _noise(report, name)
        if noise and stream.sensitivity is None:  # The noise is on a part of it, or on the nodes of a tree.
            most = max(barrier.sensitivity for barrier in report.barriers if barrier.stream == name)
            facts = [f"sensitivity {most:.4g} where noise is added"]
        segment = "post-processed" if stream.noisy and not noise else stream.segment
        facts = ["from noisy values"] if stream.noisy and not noise else facts
        lines = tuple(_short(line) for line in (name, *facts, *noise))
        boxes[name] = Box(lines, len(noise), segment, stream.is_input, stream.printed)
        for read, how in stream.reads:
            reads[read, name].append(how)
    arrows = {pair: "" if hows == ["sync"] else _short(", ".join(hows)) for pair, hows in reads.items()}
    group = f", group {report.group}" if report.group > 1 else ""
    return Graph(f"epsilon {report.epsilon:g}{group}, strategy {report.strategy}", boxes, arrows)


def dot(graph: Graph) -> str:
    """Nodes have numbers for names, so a user's text stands only in quoted labels."""
    ids = {name: f"n{number}" for number, name in enumerate(graph.boxes)}
    legend = "orange: private segment, blue: post-processed, grey: public, red: barrier, double outline: printed"
    lines = [
        "digraph monitor {",
        f'  graph [label={_quoted(graph.title, legend)}, fontname="Helvetica", fontsize=10];',
        '  node [shape=box, fontname="Helvetica", fontsize=11];',
        '  edge [fontname="Helvetica", fontsize=9];',
    ]
    for name, box in graph.boxes.items():
        style = "filled" if box.is_input else "filled,rounded"
        marks = f', color="{BARRIER}", penwidth=2.5' * bool(box.noise) + ", peripheries=2" * box.printed
        label = _quoted(*box.lines)
        lines.append(f'  {ids[name]} [label={label}, style="{style}", fillcolor="{FILLS[box.segment]}"{marks}];')
    for (read, reader), how in graph.arrows.items():
        lines.append(f"  {ids[read]} -> {ids[reader]}{f' [label={_quoted(how)}]' if how else ''};")
    return "\n".join([*lines, "}", ""])


def _noise(report: Report, name: str) -> list[str]:
    """The keys of a family share a line, and their costs are added up."""
    alike: dict[tuple[str, str], list[BarrierReport]] = defaultdict(list)
    for barrier in (barrier for barrier in report.barriers if barrier.stream == name):
        alike[barrier.mechanism, f"{barrier.scale:.4g}"].append(barrier)
    lines = []
    for (mechanism, scale), barriers in alike.items():
        cost, own = sum(barrier.epsilon for barrier in barriers), barriers[0].calibrated_epsilon
        lines.append(f"{f'{len(barriers)} × ' * (len(barriers) > 1)}{mechanism}: ε {cost:.3g}, scale {scale}")
        if own and abs(own - cost) > 0.01 * cost:
            lines.append(f"scale = {barriers[0].sensitivity:.4g} / {own:.3g}")
    hidden = len(lines) - _MAX_BARRIER_LINES
    return lines[:_MAX_BARRIER_LINES] + [f"and {hidden} more"] * (hidden > 0)


def _short(text: str) -> str:
    return printable(text if len(text) <= _MAX_LINE else f"{text[: _MAX_LINE - 1]}…")


def _quoted(*lines: str) -> str:
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'
