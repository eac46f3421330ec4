"""The start of the long search, and that it notices what it is there to notice."""

import random
import re
from collections import Counter

import pytest

import adjacent
import search
from climbing import Violation, climb
from comparing import Comparison
from corners import Corners
from generator import INT, Case, Stream
from monitors import bounds, ranged
from rtlola_dp.analysis.bounds import Ticks
from rtlola_dp.mechanisms.sampler import Calibration

X = Stream("x", INT, "main", low=0, high=9)


def compared(outputs):
    case = Case(ranged("x", 0, 9, INT) + outputs, [X], themes=("ticks",))
    return case, Comparison(case, *bounds(case.text))


def test_the_first_seeds_have_no_failure(capsys):
    status = search.main(["--count", "400", "--every", "300"])
    lines = capsys.readouterr().out.splitlines()
    assert status == 0, lines
    assert lines[0].endswith("go on with --first 300 --count 100")
    counts = {name: int(count) for count, name in re.findall(r"(\d+) ([a-z]+)[,;]", lines[1])}
    assert counts["generated"] == 400 and counts["bounded"] > 280 and counts["planned"] > 0


def test_the_corners_reach_each_kind():
    texts = [Corners(random.Random(seed)).case().text for seed in range(1500)]
    kinds = {
        "a window and an offset of one length": r"(s\d)\.aggregate\(over: (\d)s.*\1\.offset\(by: -\2\)",
        "two instances": r"(s\d)\(\((\d)\)\).*\1\(\((?!\2)\d\)\)",
        "a wandering hold": r"\(q\)\.hold\(for_discrete",
        "a filter on many instances": r"when k >= p",
        "optional branches": r"\.get\(\) else",
        "optionals compared": r"\.get\(\) == ",
        "a signed zero": r"-0\.0\b",
        "a negative exponent": r"\*\* \(-",
        "a median as divisor": r"[/%] s\d\.aggregate\([^)]*median",
        "a cast between floats": r"cast<Float32,Float64>",
        "a long shift": r"<< 64",
        "a format": r"\.format\(",
        "a closed discrete window": r"over_discrete.*close",
        "a closed time window": r"over: .*close",
        "a local clock": r"@Local",
    }
    assert [kind for kind, pattern in kinds.items() if not any(re.search(pattern, text) for text in texts)] == []


def test_a_failure_is_printed_and_the_search_goes_on_and_it_can_be_replayed(monkeypatch, capsys):
    monkeypatch.setattr(Ticks, "__or__", lambda self, other: self or other)
    assert search.main(["--count", "40"]) == 1
    out = capsys.readouterr().out
    assert "40 generated" in out
    with pytest.raises(Violation, match="changed|moved"):
        search.main(["--replay", re.search(r"seed (\d+): Violation: s\d (changed|moved)", out)[1]])
    assert "The raw side" in capsys.readouterr().out


def test_an_overspent_budget_is_noticed(monkeypatch):
    scale = Calibration.scale
    monkeypatch.setattr(search, "_PLANNED", 1)
    monkeypatch.setattr(Calibration, "scale", lambda self, multiple: scale(self, multiple) / 2)
    with pytest.raises(AssertionError, match="privacy loss"):
        for seed in range(30):
            search.examine(seed, Counter())


def test_a_private_crash_is_cut_down_to_the_event_that_decides_it():
    case, comparison = compared("output y := x + 1")
    comparison.text = comparison.text.replace("dp_x + 1", "1 / dp_x")
    with pytest.raises(Violation, match="crashes") as caught:
        climb(random.Random(0), case, comparison)
    assert len(caught.value.pair.first) == 1


def test_events_that_share_a_time_count_apart():
    case, comparison = compared("output y := x + 1")
    assert list(comparison.run([(1, {"x": 2}), (1, {"x": 5})])["y"][()].values()) == [3, 6]
    times = [[time for time, _ in adjacent.trace(random.Random(seed), case, False)] for seed in range(9)]
    assert any(len(set(each)) < len(each) for each in times)
