"""Each kind of advice, followed by hand: it transforms, ends the warning, and brings the promised gain."""

import re

import pytest

from monitors import ranged
from rtlola_dp import Options, SpecError, explain, transform

X = ranged("x", 0, 1)
MEAN = X + "#[public] output y @1s := x.aggregate(over: 1s, using: avg).defaults(to: 0.0)\n"
PERSON = '#[privacy_unit, max_events="24", per="1d"]\ninput id: UInt64\n'
RATES = """import math
input side: UInt64
input won: Bool
output games := games.last(or: 0.0) + (if side == 0 then 1.0 else 0.0)
output wins := wins.last(or: 0.0) + (if side == 0 && won then 1.0 else 0.0)
#[public] output y := if games > 0.0 then wins / games else 0.0
trigger abs(y - 0.5) > 0.05
"""

#: The monitor, its options, the words of the advice, and the replacements that follow it.
CASES = {
    "period": (MEAN, {"rates": {"x": 2}}, "the period 10s, with `over: 10s` in place of 1s", {"1s": "10s"}),
    "period, hidden events": (MEAN, {"rates": {"x": 2}, "hide_events": True}, "the period 30s", {"1s": "30s"}),
    "costly alarm": (
        X + "#[public] output y @1d := x.aggregate(over: 1d, using: sum)\n"
        "trigger @1h x.aggregate(over: 1d, using: sum) > 40.0",
        {"rates": {"x": 1 / 3000}},
        "give `trigger #0` the period 1d.",
        {"@1h": "@1d"},
    ),
    "threshold": (
        X + "output high eval when x > 0.9 with 1\ntrigger @1min high.aggregate(over: 1min, using: count) > 1",
        {"rates": {"x": 1}},
        "scale the threshold 1 to 5",
        {"1min": "5min", "> 1": "> 5"},
    ),
    "any event": (
        X + "output high eval when x > 0.9 with 1\ntrigger @1min high.aggregate(over: 1min, using: count) > 0",
        {"rates": {"x": 1}},
        "raise the threshold of `trigger #0` from 0 to 4",
        {") > 0": ") > 4"},
    ),
    "running rate": (
        RATES,
        {"rates": {"side": 0.1}},
        "only every 1h",
        {
            "y := if games >": "y @1h := if games.hold(or: 0.0) >",
            "wins / games": "wins.hold(or: 0.0) / games.hold(or: 0.0)",
        },
    ),
    "each event": (
        X + "#[public] output y := x",
        {"rates": {"x": 1}},
        "`#[public] output y_5min: Float64 @5min := y.aggregate(over: 5min, using: avg).defaults(to: 0.0)`",
        {"y := x": "y @5min := x.aggregate(over: 5min, using: avg).defaults(to: 0.0)"},
    ),
    "ratio of integrals": (
        X + ranged("z", 0, 1) + "output a @10s := x.aggregate(over: 1h, using: integral)\n"
        "output b @10s := z.aggregate(over: 1h, using: integral)\n#[public] output y := if b > 0.0 then a / b else 0.0",
        {"rates": {"x": 1}},
        "(1 at this rate), if those are regular; and give `a`, `b`, `y` the period 5min",
        {"integral": "sum", "@10s": "@5min"},
    ),
    "cap": (
        PERSON + ranged("x", 0, 8) + "#[public] output y @1h := x.aggregate(over: 1h, using: sum)",
        {"rates": {"x": 0.125}},
        'write `#[max_total="48"]` above `x`',
        {"input x": '#[max_total="48"] input x'},
    ),
}


def warnings(report):
    return [note for note in report.notes if note.startswith("warning")]


@pytest.mark.parametrize("kind", CASES)
def test_following_the_advice_once_is_enough(kind):
    text, options, words, replacements = CASES[kind]
    warning = warnings(explain(text, Options(**options)))[0]
    assert "mostly noise" in warning and words in warning
    for old, new in replacements.items():
        text = text.replace(old, new)
    after = transform(text, Options(**options)).report
    assert not warnings(after)
    name, promised = re.search(r"of `([^`]+)` (?:goes from [^;]+? to|is) ([\d.]*\d)", warning).groups()
    output = after.outputs[name.removesuffix("_5min")]
    if kind != "ratio of integrals":  # That figure is the first release's.
        assert (output.std or max(output.margins.values())) == pytest.approx(float(promised), rel=0.05)


@pytest.mark.parametrize("kind", ["period", "running rate"])
def test_the_advised_epsilon_is_enough(kind):
    text, options, *_ = CASES[kind]
    epsilon = float(re.search(r"--epsilon ([\d.]*\d)", warnings(explain(text, Options(**options)))[0])[1])
    marked = [explain(text, Options(**options, epsilon=e)).outputs.values() for e in (epsilon, epsilon / 3)]
    assert [any(output.mostly_noise for output in outputs) for outputs in marked] == [False, True]


def test_an_output_that_costs_the_others_dearly_is_named():
    (warning,) = warnings(explain(CASES["costly alarm"][0], Options(rates={"x": 1 / 1000})))
    assert "`trigger #0` costs" in warning and "4.9 times" in warning and "the period 1d" in warning


def test_an_assumed_rate_gives_a_note_and_no_warning():
    report = explain(MEAN, Options(epsilon=0.2))
    assert any(note.startswith("note: `y` needs") for note in report.notes) and not warnings(report)


def test_an_error_of_two_percent_is_not_flagged():
    report = explain(X + "#[public] output y @1s := x.aggregate(over: 1s, using: sum)", Options(rates={"x": 140}))
    assert report.outputs["y"].std == pytest.approx(0.02 * 70, rel=0.02) and not warnings(report)


def test_open_keys_that_would_stay_hidden_are_to_be_listed():
    text = PERSON + "input k: UInt64\noutput hit(p) spawn with k eval when k == p with 1\n"
    text += "#[public] output y(p) spawn with k eval @Global(1d) with hit(p).aggregate(over: 1d, using: count)"
    few, many = (warnings(explain(text, Options(rates={"k": rate}))) for rate in (0.05, 5))
    assert "list the values to publish above `k`" in few[0] and not many


def test_a_running_rate_on_hidden_events_is_told_to_be_held():
    with pytest.raises(SpecError) as refused:
        explain(RATES, Options(hide_events=True))
    assert ".hold(or: ...)" in refused.value.fix
