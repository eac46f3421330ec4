"""Sums that one event cannot all change share a budget. On adjacent traces, what they spend must still be within ε."""

import itertools
import re
from dataclasses import replace

import pytest

from monitors import Monitor, assert_same, compiled, ranged, silent
from rtlola_dp import Options, ProofError, explain, transform, verify
from rtlola_dp.analysis.table import Table
from rtlola_dp.planning import candidates

INPUTS = '#[keys="1,2,3"] input k: UInt64\ninput yes: Bool\n' + ranged("x", -2, 10)
MEANS = f"""{INPUTS}output v(p) spawn with k eval when k == p with x
#[public] output mean(p) spawn with k eval @Global(1s) with v(p).aggregate(over: 1s, using: avg).defaults(to: 0.0)
"""
HISTOGRAM = INPUTS + "".join(
    f"output in_{i} eval when {test} with 1\n#[public] output n_{i} @1s := in_{i}.aggregate(over: 1s, using: count)\n"
    for i, test in enumerate(["x < 0.0", "x >= 0.0 && x <= 4.0", "4.0 < x && x < 9.0", "x >= 9.0"])
)
RATES = INPUTS + "".join(
    f"output all_{g} := if k == {g} then 1.0 else 0.0\noutput yes_{g} := if k == {g} && yes then 1.0 else 0.0\n"
    f"#[public] output rate_{g} @1s := yes_{g}.aggregate(over: 1s, using: sum)"
    f" / (all_{g}.aggregate(over: 1s, using: sum) + 0.5)\n"
    for g in (1, 2)
)
BINS = f"""{INPUTS}output level := cast<Float64,Int64>(x + 2.0) / 3
#[public] output top @1s := level.aggregate(over: 1s, using: max).defaults(to: 0)"""
CASES = {"means": MEANS, "histogram": HISTOGRAM, "rates": RATES, "bins": BINS}
ROWS = [{"k": k, "yes": yes, "x": x} for k in (1, 2, 7) for yes in (False, True) for x in (-5.0, 0.0, 4.0, 9.0, 10.0)]


def most_spent(text, **options):
    """Over all pairs of rows, or over each row and none: the moves of the barriers, each over its scale."""
    job = compiled(text, **options)
    scales = {m.name: made.calibration.scale(1) for made in job.placed.releases for m in made.share.group.members}
    trace = [(0, {}), *((at + 0.5, row) for at, row in enumerate(ROWS)), (len(ROWS) + 1.5, {})]
    found = silent(job.spec).run(trace, watch=scales)
    *windows, empty = zip(
        *([value / scale for value in found[name].values()] for name, scale in scales.items()), strict=True
    )
    pairs = itertools.product(windows, [empty] if options else windows)
    return max(sum(abs(a - b) for a, b in zip(*pair, strict=True)) for pair in pairs)


@pytest.mark.parametrize("options", [{}, {"hide_events": True}], ids=["values", "events"])
@pytest.mark.parametrize("case", CASES)
def test_the_worst_event_spends_all_of_epsilon_and_no_more(case, options):
    least = 0.45 if options and case == "rates" else 0.97
    assert least < most_spent(CASES[case], **options) <= 1
    assert transform(CASES[case], Options(**options), emit="laplace")


@pytest.mark.parametrize("case", CASES)
def test_that_and_the_checker_catch_a_plan_in_which_no_event_moves(case, monkeypatch):
    monkeypatch.setattr(Table, "moves", lambda *_: False)
    assert most_spent(CASES[case]) > 1.3
    with pytest.raises(ProofError, match="above"):
        transform(CASES[case], emit="laplace")


def test_that_and_the_checker_catch_a_plan_that_pays_for_one_side(monkeypatch):
    sided = candidates._sided
    monkeypatch.setattr(candidates, "_sided", lambda *given: replace(sided(*given), copies=1))
    assert most_spent(MEANS) > 1.1
    with pytest.raises(ProofError, match="above"):
        transform(MEANS, emit="laplace")


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (MEANS, r"(dp_\w+_centred\w*\.get\(\)\.defaults\(to: )0\.0", r"\g<1>6.0"),  # It rests at an end of its range.
        (HISTOGRAM, r"dp_x_range == 3", "dp_x_range >= 2"),
        (RATES, r"(_side_2) == 0", r"\1 >= 0"),
    ],
    ids=["means", "histogram", "rates"],
)
def test_the_checker_refuses_a_monitor_whose_sums_no_longer_exclude_each_other(text, old, new):
    private = transform(text, emit="laplace").text
    broken, count = re.subn(old, new, private)
    assert count and verify(private).epsilon <= 1
    with pytest.raises(ProofError, match="above"):
        verify(broken)


@pytest.mark.parametrize("text", [MEANS, HISTOGRAM, RATES], ids=["means", "histogram", "rates"])
def test_the_values_are_kept(text):
    rows = [row for row in ROWS if row["x"] >= -2 and row["k"] < 7] + [{"k": 1}, {"k": 3, "x": 1.0}]
    trace = [*((0.01 * at + 0.01, row) for at, row in enumerate(rows)), (1.5, {})]
    assert_same(Monitor.exact(text).run(trace), silent(compiled(text, epsilon=1e6).spec).run(trace))


def test_a_reader_of_a_bin_keeps_its_filter():
    text = HISTOGRAM + "output low eval when x < 0.0 && yes with in_0\n"
    assert transform(text + "#[public] output m @1s := low.aggregate(over: 1s, using: sum)", emit="laplace")


def test_a_week_is_added_up_from_its_days():
    text = ranged("x", 0, 1) + "".join(
        f"#[public] output y{n} @{n}d := x.aggregate(over: {n}d, using: sum)\n" for n in (1, 7)
    )
    assert [output.std**2 for output in explain(text).outputs.values()] == pytest.approx([2, 14], rel=0.01)


def test_an_integral_is_told_to_become_a_sum():
    text = ranged("x", 0, 1) + "#[public] output y @1min := x.aggregate(over: 1h, using: integral)"
    before, after = (explain(each, Options(rates={"x": 1})) for each in (text, text.replace("integral", "sum")))
    assert any("write `using: sum` for each `integral` in `y`" in note for note in before.notes)
    assert not any("integral" in note for note in after.notes)
    assert after.outputs["y"].std < before.outputs["y"].std / 5


@pytest.mark.parametrize(
    ("old", "new", "options"),
    [
        ("Float64", "Float32", {"group": 2}),
        ("Float64", "Int64", {}),
        ("over: 1s", "over: 3s", {"aggregation": "plain"}),
        ("over: 1s", "over: 40s", {"strategy": "deep"}),
    ],
)
def test_the_checker_follows_a_moving_event_through_each_type_and_mechanism(old, new, options):
    text = MEANS.replace(old, new).replace("to: 0.0", "to: 0" if new == "Int64" else "to: 0.0")
    assert any(share.group.members[0].sided for share in compiled(text, **options).plan.shares)
    assert transform(text, Options(**options), emit="laplace")
