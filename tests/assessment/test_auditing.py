import csv
import io
import math
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from rtlola_dp import Options, SpecError, _shim, compiling, steps, transform
from rtlola_dp.assessment import auditing, search
from rtlola_dp.assessment.auditing import audit
from rtlola_dp.assessment.distinguishers import epsilon_bound
from rtlola_dp.running.verdicts import run

EXAMPLES = sorted((Path(__file__).parents[2] / "specs").glob("*.lola"))
STRATEGIES = ("auto", "inputs", "deep", "post-aggregation", "minimal")
X = '#[range_from="0", range_to="5"]\ninput x: Float64\n'
TOTAL = "#[public]\noutput total @1s := x.aggregate(over: 1s, using: sum)\n"
SUM = X + TOTAL
#: With RTLOLA_DP_FULL_AUDIT=1, every example under every strategy with the default runs.
FULL = bool(os.environ.get("RTLOLA_DP_FULL_AUDIT"))


def changes(found):
    """For each row in which the two traces differ, its differing cells."""
    first, second = (list(csv.DictReader(io.StringIO(trace))) for trace in found.witness.traces)
    rows = [{name: (a[name], b[name]) for name in a if a[name] != b[name]} for a, b in zip(first, second, strict=True)]
    assert not any("time" in row or "#" in pair for row in rows for pair in row.values())
    return {number: row for number, row in enumerate(rows) if row}


@pytest.mark.parametrize(
    ("example", "strategy"),
    [(e, s) for i, e in enumerate(EXAMPLES) for j, s in enumerate(STRATEGIES) if FULL or (2 * i) % 5 == j],
    ids=lambda value: getattr(value, "stem", value),
)
def test_the_examples_pass(example, strategy):
    found = audit(example, Options(strategy=strategy), runs=3000 if FULL else 400, seed=1)
    assert not found.leak
    assert found.ceiling > found.epsilon
    assert len(changes(found)) == 1
    assert "evidence, not proof" in found.notes[0]


def test_the_bound_is_close_under_the_true_epsilon_and_each_run_has_its_own_key(monkeypatch):
    keys, simulate = [], _shim.simulate

    def recording(checked, events, *rest):
        keys.extend(events[0][1][1:])
        return simulate(checked, events, *rest)

    monkeypatch.setattr(_shim, "simulate", recording)
    found = audit(SUM, runs=2000, seed=2)
    assert 0.55 < found.lower_bound < 1
    assert found.lower_bound == epsilon_bound(*found.witness.hits, found.witness.runs, 0.005, 1e-7)
    assert len(keys) == len(set(keys)) == 2 * found.runs


def test_the_bound_is_clopper_pearson_and_is_rarely_too_high():
    low, high = (stats.binomtest(hits, 500).proportion_ci(0.99) for hits in (250, 90))
    assert epsilon_bound(250, 90, 500, 0.01) == pytest.approx(math.log(low.low / high.high))
    assert epsilon_bound(0, 0, 500, 0.01) < 0 > epsilon_bound(500, 500, 500, 0.01)
    chance = np.random.default_rng(1)
    bounds = epsilon_bound(chance.binomial(500, 0.5, 5000), chance.binomial(500, 0.5 / math.e, 5000), 500, 0.01)
    assert (bounds > 1).mean() < 0.01
    assert bounds.mean() > 0.6


def test_the_test_is_scored_on_runs_that_it_was_not_fitted_on(monkeypatch):
    fitted, scored = [], []
    fit, hits = search.fit, auditing.Distinguisher.hits
    monkeypatch.setattr(search, "fit", lambda a, b: fitted.extend([*a, *b]) or fit(a, b))
    monkeypatch.setattr(auditing.Distinguisher, "hits", lambda test, runs: scored.extend(runs) or hits(test, runs))
    found = audit(SUM, Options(unbiased=True), runs=400, seed=1)
    assert len(scored) == 2 * found.witness.runs == 200
    assert fitted
    assert not any(seen in fitted for seen in scored)


def test_a_deployed_file_is_judged_without_the_analysis(monkeypatch):
    private = transform(SUM, Options(epsilon=20)).text
    for name in ("analyse", "Dependencies", "Planner"):
        monkeypatch.setattr(steps, name, None)
    assert audit(SUM, private=private, runs=400, seed=1).leak
    for file in Path(auditing.__file__).parent.glob("*.py"):
        assert "rtlola_dp.analysis" not in file.read_text("utf-8")
        assert "rtlola_dp.planning" not in file.read_text("utf-8")


def test_a_group_changes_that_many_consecutive_events():
    assert not audit(SUM, Options(group=6), runs=800, seed=1).leak
    found = audit(SUM, Options(group=6), private=transform(SUM).text, runs=800, seed=1)
    assert found.leak
    rows = list(changes(found))
    assert rows == list(range(rows[0], rows[0] + 6))


@pytest.mark.parametrize("tags", ['sensitivity="0.1"', 'sensitivity="0.1", range_from="3", range_to="90"'])
def test_a_declared_sensitivity_limits_the_change(tags):
    spec = f"#[{tags}]\ninput x: Float64\n{TOTAL}"
    assert not audit(spec, runs=600, seed=1).leak
    found = audit(spec, private=transform(spec, Options(epsilon=10)).text, runs=600, seed=1)
    assert found.leak
    ((one, other),) = (row["x"] for row in changes(found).values())
    assert 0.05 < abs(float(one) - float(other)) <= 0.1


def test_a_public_input_is_never_changed():
    spec = f"{SUM}input k: Int64\n#[public]\noutput twice := 2 * k\n"
    private = transform(spec, Options(public=["k"])).text
    assert not audit(spec, Options(public=["k"]), private=private, runs=600, seed=1).leak
    assert audit(spec, private=private, runs=400, seed=1).leak
    nothing = audit(spec, Options(public=["k", "x"]), runs=400)
    assert (nothing.leak, nothing.witness, nothing.runs) == (False, None, 0)


@pytest.mark.parametrize(
    ("declared", "leak"),
    [
        ("input x: Bool\ninput other: Int64", "x"),
        ("input x: Int8", "x == -7"),
        ("input x: String", 'x == "a, b"'),
        ('#[keys="4,9"]\ninput x: UInt64', "x != 4 && x != 9"),
        ('#[sensitivity="1"]\ninput x: Int64', "x > 1000"),
    ],
)
def test_the_saved_traces_show_the_leak_on_run(declared, leak):
    spec = f"{declared}\n#[public]\noutput y := {leak}\n"
    found = audit(spec, private=spec, runs=400, seed=1)
    assert found.leak
    plain = compiling.exact_monitor(spec)
    one, other = (list(run(plain, io.BytesIO(t.encode()), allow_non_private=True)) for t in found.witness.traces)
    assert one != other


def test_a_crowd_reaches_a_threshold_on_a_sum():
    spec = X + 'trigger @1s x.aggregate(over: 1s, using: sum) > 302.0 "high"\n'
    found = audit(spec, private=spec.replace(" x.agg", " y.agg") + "output y := clamp(x, 0.0, 5.0)", runs=400, seed=1)
    assert found.leak
    assert "after 60 like it" in found.witness.change


def test_it_warns_of_what_it_could_not_check():
    spec = SUM + "#[public]\noutput slow @120s := x.aggregate(over: 120s, using: sum)\n"
    notes = " ".join(audit(spec, Options(epsilon=8, group=100, strategy="deep"), runs=400, seed=1).notes)
    assert "cannot show an epsilon above 2.7" in notes
    assert "slow never appeared" in notes
    assert "only 64 of" in notes


def test_a_file_with_other_inputs_is_refused():
    with pytest.raises(SpecError, match="differ in the input `x`"):
        audit(SUM, private=transform(SUM.replace("x", "y")).text)
