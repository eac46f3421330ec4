import io
import itertools
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from rtlola_dp import Error, UsageError, explain
from rtlola_dp.assessment.drawing import drawn
from rtlola_dp.assessment.evaluating import evaluate
from rtlola_dp.assessment.graph import BARRIER, FILLS, dot, graph_of
from rtlola_dp.assessment.layout import layered
from rtlola_dp.assessment.plots import plotted

SPEC = """\
#[range_from="0", range_to="5"]
input x: Float64
output total @1s := x.aggregate(over: 1s, using: sum)
#[public]
output größe @1s := größe.last(or: 0.0) * 2.0 + total
"""
ODD = 'a"]; \\N <b>&amp; $x^$ 名\x1b'


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_dot_shows_segments_barriers_and_sensitivities():
    lines = dot(graph_of(explain(SPEC))).splitlines()
    x, total, last = (line for line in lines if re.match(r"  n\d \[", line))
    assert r'"x\nsensitivity 5"' in x
    assert FILLS["private"] in x
    assert r"total\nsensitivity 5\nlaplace: ε 1, scale 5" in total
    assert [BARRIER in line for line in (x, total, last)] == [False, True, False]
    assert FILLS["post-processed"] in last
    assert "peripheries=2" in last
    assert {line for line in lines if "->" in line} == {
        '  n0 -> n1 [label="sum"];',
        "  n1 -> n2;",
        '  n2 -> n2 [label="offset -1"];',
    }


def test_users_text_stays_text():
    report = explain(SPEC)
    graph = graph_of(replace(report, streams={**report.streams, ODD: report.streams["x"]}))
    assert r'n3 [label="a\"]; \\N <b>&amp;amp; $x^$ 名 \nsensitivity 5"' in dot(graph)
    assert {ODD.replace("\x1b", " "), "größe"} <= set(texts(drawn(graph, "svg")))


@pytest.mark.parametrize("example", sorted((Path(__file__).parents[2] / "specs").glob("*.lola")), ids=lambda p: p.stem)
def test_each_example_is_drawn_with_all_its_streams(example):
    report = explain(example)
    assert set(report.streams) <= set(texts(drawn(graph_of(report), "svg")))


def test_a_png_has_the_colours_and_a_huge_graph_is_refused():
    graph = graph_of(explain(SPEC))
    pixels = (imread(io.BytesIO(drawn(graph, "png")))[..., :3] * 255).round().astype(int).reshape(-1, 3)
    assert {BARRIER, FILLS["private"]} <= {"#" + bytes(pixel).hex() for pixel in pixels.tolist()}
    with pytest.raises(UsageError, match=r"\.dot"):
        drawn(replace(graph, boxes={f"s{i}": graph.boxes["x"] for i in range(151)}), "png")


def test_the_layout_takes_cycles_and_never_overlaps():
    sizes = dict.fromkeys("abcdef", (2.0, 0.5))
    layout = layered(sizes, map(tuple, ["ab", "bc", "ca", "ac", "ad", "ae", "ee", "dc"]))
    assert layout.centres["a"][1] < layout.centres["b"][1] < layout.centres["c"][1]
    assert len(layout.routes["c", "a"]) == 3
    for (x0, y0), (x1, y1) in itertools.combinations(layout.centres.values(), 2):
        assert abs(x0 - x1) > 2 or abs(y0 - y1) > 0.5


def test_the_plot_has_a_panel_for_each_trial_and_says_that_it_is_not_private():
    found = evaluate(SPEC, io.BytesIO(b"time,x\n1,1\n2,3\n"), runs=5, epsilons=[1, 2], seed=1)
    shown = texts(plotted(found, "svg"))
    assert {"größe", "strategy auto, ε = 1", "strategy auto, ε = 2", "Not private: this shows exact values"} <= set(
        shown
    )
    short = evaluate(SPEC, io.BytesIO(b"time,x\n0.5,1\n"), runs=2, seed=1)
    assert "no value for größe" in short.notes[1]
    with pytest.raises(Error, match="nothing to plot"):
        plotted(short, "png")


def test_the_figures_at_a_barrier_with_keys_fit_together():
    text = '#[keys="1,2,3"] input k: UInt64\noutput hit(p) spawn with k eval when k == p with 1\n'
    text += "#[public] output n(p) spawn with k eval @1s with hit(p).aggregate(over: 1s, using: count)"
    assert graph_of(explain(text)).boxes["n"].lines[-2:] == ("3 × laplace: ε 1, scale 2", "scale = 1 / 0.5")
