"""Draws the dependency graph with matplotlib. Lengths are in inches."""

from __future__ import annotations

import unicodedata
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch
from matplotlib.path import Path

from rtlola_dp.assessment.graph import BARRIER, FILLS, INK, Box, Graph
from rtlola_dp.assessment.images import ImageFormat, rendered
from rtlola_dp.assessment.layout import Layout, Point, layered
from rtlola_dp.errors import UsageError

MAX_STREAMS, MAX_ARROWS = 150, 400

#: The width of a character of the 9-point monospace font, and the height of a line.
_CHAR, _LINE = 0.0755, 0.18
_MARGIN, _LEAST_WIDTH, _FOOT = 0.3, 5.6, 0.75


def drawn(graph: Graph, form: ImageFormat) -> bytes:
    if len(graph.boxes) > MAX_STREAMS or len(graph.arrows) > MAX_ARROWS:
        message = f"the graph is over the limit for a picture, {MAX_STREAMS} streams and {MAX_ARROWS} arrows"
        raise UsageError(message, fix="write a .dot file, and draw it with Graphviz")
    return rendered(lambda: _figure(graph), form)


def _figure(graph: Graph) -> Figure:
    sizes = {name: (max(map(_width, b.lines)) + 0.3, len(b.lines) * _LINE + 0.16) for name, b in graph.boxes.items()}
    loops = {name: _width(how) + 0.3 for (name, reader), how in graph.arrows.items() if name == reader}
    room = {name: (width + 2 * loops.get(name, 0), height) for name, (width, height) in sizes.items()}
    layout = layered(room, graph.arrows)
    xs = [x + side * room[name][0] / 2 for name, (x, _) in layout.centres.items() for side in (-1, 1)]
    xs += [x for route in layout.routes.values() for x, _ in route]
    ys = [y + side * height / 2 for y, height in layout.heights.items() for side in (-1, 1)]
    width, middle = max(max(xs) - min(xs) + 2 * _MARGIN, _LEAST_WIDTH), (min(xs) + max(xs)) / 2
    top, bottom = min(ys) - _MARGIN, max(ys) + _MARGIN + _FOOT
    figure = Figure(figsize=(width, bottom - top))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(middle - width / 2, middle + width / 2), ylim=(bottom, top))
    axes.set_axis_off()
    for name, box in graph.boxes.items():
        _box(axes, box, layout.centres[name], sizes[name])
    for (read, reader), how in graph.arrows.items():
        if read == reader:
            _loop(axes, how, layout.centres[read], sizes[read])
        else:
            _arrow(axes, how, _course(layout, sizes, read, reader))
    keys = [Patch(facecolor=fill, edgecolor=INK, label=f"{segment} segment") for segment, fill in FILLS.items()]
    keys.append(Patch(facecolor="white", edgecolor=BARRIER, linewidth=2, label="barrier: noise is added"))
    keys += [Patch(visible=False, label=text) for text in ("square corners: input", "double outline: printed")]
    figure.legend(handles=keys, loc="lower center", ncols=3, frameon=False, fontsize=8, title=graph.title)
    return figure


def _width(text: str) -> float:
    return _CHAR * sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


def _box(axes: Axes, box: Box, centre: Point, size: Point) -> None:
    (x, y), (width, height) = centre, size
    for inset in (0, 0.045) if box.printed else (0,):
        outline = FancyBboxPatch(
            (x - width / 2 + inset, y - height / 2 + inset),
            width - 2 * inset,
            height - 2 * inset,
            "square,pad=0" if box.is_input else f"round,pad=0,rounding_size={0.12 - inset}",
            facecolor=FILLS[box.segment],
            edgecolor=BARRIER if box.noise else INK,
            linewidth=2.2 if box.noise and not inset else 0.9,
        )
        axes.add_patch(outline)
    for index, line in enumerate(box.lines):
        colour = BARRIER if index >= len(box.lines) - box.noise else INK
        at, weight = y + (index - (len(box.lines) - 1) / 2) * _LINE, "normal" if index else "bold"
        axes.text(x, at, line, ha="center", va="center", family="monospace", size=9, weight=weight, color=colour)


def _course(layout: Layout, sizes: dict[str, Point], read: str, reader: str) -> list[Point]:
    """Straight through each layer, so that the arrow bends only between layers and misses every box."""
    route = layout.routes[read, reader]
    down = 1 if route[0][1] < route[-1][1] else -1

    def end(name: str, toward: Point, side: int) -> list[Point]:
        (x, y), (width, height) = layout.centres[name], sizes[name]
        # Arrows fan out along the side of the box, and those that run upwards keep to the right.
        x += width * (max(-0.25, min(0.25, (toward[0] - x) / 8)) + (0.15 if down < 0 else 0))
        return [(x, y + side * height / 2), (x, y + side * layout.heights[y] / 2)]

    passes = [(x, y + side * layout.heights[y] / 2) for x, y in route[1:-1] for side in (-down, down)]
    return [*end(read, route[1], down), *passes, *reversed(end(reader, route[-2], -down))]


def _arrow(axes: Axes, how: str, course: list[Point]) -> None:
    points = [course[0]]
    for (x0, y0), (x1, y1) in pairwise(dict.fromkeys(course)):
        points += [(x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2), (x1, y1)]
    _stroke(axes, points)
    if how:
        (x0, y0), (x1, y1) = course[-3:-1]
        ground = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
        axes.text((x0 + x1) / 2, (y0 + y1) / 2, how, ha="center", va="center", size=7.5, color=INK, bbox=ground)


def _loop(axes: Axes, how: str, centre: Point, size: Point) -> None:
    x, y = centre[0] + size[0] / 2, centre[1]
    _stroke(axes, [(x, y - 0.08), (x + 0.32, y - 0.22), (x + 0.32, y + 0.22), (x, y + 0.08)])
    axes.text(x + 0.3, y, how, va="center", size=7.5, color=INK)


def _stroke(axes: Axes, points: list[Point]) -> None:
    path = Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1))
    axes.add_patch(FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=10, color=INK, linewidth=0.8))
