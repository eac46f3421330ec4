"""Strategies, the search, and the error model against the official interpreter."""

import itertools
import math
import random
import statistics

import numpy as np
import pytest

import laws
from generator import Generator
from monitors import SPECS, Monitor, compiled, ranged
from rtlola_dp import Options, SpecError, UsageError, explain

X = ranged("x", 0, 1)
FORK = (
    ranged("a", 0, 1)
    + ranged("b", 0, 1)
    + """output both := a + b
output window @1s := both.aggregate(over: 1s, using: sum)
#[public] output double := 2.0 * window
#[public] output triple := 3.0 * window"""
)


def barriers(text, **options):
    return [barrier.stream for barrier in explain(text, Options(**options)).barriers]


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [
        ("inputs", ["a", "b"]),
        ("deep", ["double", "triple"]),
        ("post-aggregation", ["window"]),
        ("minimal", ["window"]),
        ("auto", ["window"]),
    ],
)
def test_each_strategy_has_its_place(strategy, expected):
    assert barriers(FORK, strategy=strategy) == expected


def test_an_impossible_place_gives_way_to_the_nearest_valid_one():
    assert barriers(
        "input x: Float64\noutput c := clamp(x, 0.0, 1.0)\n#[public] output y := 2.0 * c", strategy="inputs"
    ) == ["c"]
    assert barriers(X + "output z := 2.0 * x\n#[public] output y @1s := z.hold(or: 0.0)", strategy="deep") == ["z"]


def test_a_stream_can_be_raw_for_one_reader_and_noisy_for_another():
    text = X + "#[public] output z := 2.0 * x\n#[public] output y @1s := z.aggregate(over: 1s, using: sum)"
    spec = compiled(text, barriers=["z", "y"]).spec
    assert {read.stream for read in spec["dp_z_steps"].reads} == {"dp_z_raw"}


def test_a_count_over_a_private_filter_has_sensitivity_one():
    text = ranged("speed", 0, 250) + "output fast eval when speed > 100.0 with speed\n"
    (barrier,) = explain(text + "#[public] output y @1h := fast.aggregate(over: 1h, using: count)").barriers
    assert (barrier.stream, barrier.sensitivity) == ("y", 1)


def test_a_trigger_is_computed_from_a_noisy_number_where_there_is_one():
    assert explain(X + "trigger x > 0.5").barriers[0].mechanism == "laplace"
    assert explain("input x: Float64\ntrigger x > 0.5").barriers[0].mechanism == "randomized-response"


def test_a_trigger_message_is_an_output():
    with pytest.raises(SpecError, match="`secret` has no range"):
        explain('input secret: Int64\ntrigger eval @secret when true with "{{}}".format(secret)')


def test_an_hourly_and_a_daily_total_pay_once():
    hourly = X + "#[public] output h @1h := x.aggregate(over: 1h, using: sum)\n"
    both = explain(hourly + "#[public] output d @1h := x.aggregate(over: 1d, using: sum)")
    assert both.barriers[0].sites == both.barriers[1].sites
    assert both.outputs["h"].std == pytest.approx(explain(hourly).outputs["h"].std, rel=1e-3)


def test_rates_steer_the_plan():
    text = X + "#[public] output y @1s := x.aggregate(over: 10s, using: sum)"
    assert (barriers(text, rates={"x": 0.1}), barriers(text, rates={"x": 10})) == (["x"], ["y"])
    with pytest.raises(UsageError, match="no such input"):
        barriers(text, rates={"z": 1})


def test_an_output_that_is_mostly_noise_is_called_so():
    text = X + "#[public] output y @1s := x.aggregate(over: 1s, using: avg).defaults(to: 0.0)"
    assert [explain(text, Options(rates={"x": rate})).outputs["y"].mostly_noise for rate in (1, 100)] == [True, False]


@pytest.mark.parametrize(
    ("chosen", "error", "message"),
    [
        (["a"], SpecError, "let `b` reach"),
        (["both", "a"], SpecError, "except through another barrier"),
        (["windw"], UsageError, "did you mean `window`"),
    ],
)
def test_wrong_barriers_are_refused(chosen, error, message):
    with pytest.raises(error, match=message):
        barriers(FORK, barriers=chosen)


def test_auto_is_never_predicted_worse_than_a_heuristic():
    better = 0
    for number in range(60):
        compilation = laws.compile_case(Generator(random.Random(number)).case(), strategy="auto")
        loss = compilation.report.loss if compilation else {"chosen": 0}
        assert loss["chosen"] == min(loss.values())
        better += loss["chosen"] < 0.99 * min((v for name, v in loss.items() if name != "chosen"), default=0)
    assert better > 0


@pytest.mark.parametrize("text", [FORK, (SPECS / "heart.lola").read_text(), (SPECS / "fraud.lola").read_text()])
def test_the_search_is_exhaustive_on_a_small_graph(text):
    planner = compiled(text).planner
    names = sorted(planner.candidates)
    subsets = (set(itertools.compress(names, bits)) for bits in itertools.product((0, 1), repeat=len(names)))
    cuts = {planner.cuts.walk(subset.__contains__) for subset in subsets}
    assert planner.plan().loss == pytest.approx(min(planner._loss(cut, even=False) for cut in cuts))


def test_stacked_diamonds_have_too_many_paths_to_list():
    text = ranged("s0", 0, 1)
    for i in range(40):
        text += f"output l{i} @s0 := s{i}.hold(or: 0.0)\noutput r{i} @s0 := s{i}.hold(or: 0.0)\n"
        text += f"output s{i + 1} @s0 := 0.5 * l{i}.hold(or: 0.0) + 0.5 * r{i}.hold(or: 0.0)\n"
    report = explain(text, Options(public=["s40"], strategy="minimal"))
    assert len(report.barriers) == 1 and report.streams["s40"].sensitivity == 1


SUM = "output s @1s := x.aggregate(over: 4s, using: sum)\n"
LONG = SUM.replace("4s", "100s")
TOTAL = "output s := x.aggregate(over_discrete: all, using: sum)\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("#[public] output y := 3.0 * x - x.last(or: 0.0)", {"strategy": "inputs"}),
        ("output a := x + x\n#[public] output y := a - x", {"strategy": "inputs"}),
        ("#[public] output y := 0.8 * y.last(or: 0.0) + 0.2 * x", {}),
        (SUM + "#[public] output y := s", {"strategy": "inputs"}),
        (SUM + "#[public] output y := s - s.last(or: 0.0)", {"barriers": ["s"]}),
        (SUM + "#[public] output y := s - s.last(or: 0.0)", {"barriers": ["s"], "aggregation": "plain"}),
        (SUM + "#[public] output y @1s := s.aggregate(over: 3s, using: sum)", {"barriers": ["s"]}),
        (SUM + "#[public] output y := s - s.last(or: 0.0)", {"barriers": ["s"], "aggregation": "tree"}),
        (LONG + "#[public] output y := s - s.last(or: 0.0)", {"barriers": ["s"]}),
        (LONG + "#[public] output y := s - s.offset(by: -7).defaults(to: 0.0)", {"barriers": ["s"]}),
        (
            LONG + "#[public] output y @1s := s.aggregate(over: 5s, using: sum)",
            {"barriers": ["s"], "aggregation": "tree"},
        ),
        (TOTAL + "#[public] output y := s - s.last(or: 0.0)", {"barriers": ["s"], "horizon": 24_000}),
        (
            TOTAL + "#[public] output y := s - s.offset(by: -5).defaults(to: 0.0)",
            {"barriers": ["s"], "horizon": 24_000},
        ),
        ("#[public] output y @1s := x.aggregate(over: 3s, using: avg).defaults(to: 0.0)", {}),
        (
            SUM + "output t @1s := x.aggregate(over: 2s, using: sum)\n#[public] output y := s - t",
            {"barriers": ["s", "t"]},
        ),
    ],
)
def test_the_predicted_variance_of_a_linear_output_is_the_measured_one(text, options):
    predicted = explain(X + text, Options(rates={"x": 2}, unbiased=True, **options)).outputs["y"]
    trace = [(step / 2, {"x": 0.0}) for step in range(1, 24_000)]
    values = Monitor.private(X + text, rates={"x": 2}, unbiased=True, **options).values(trace, "y")
    assert predicted.exact
    assert np.var(values[20:]) == pytest.approx(predicted.std**2, rel=0.1)


def test_a_tuple_has_a_prediction_for_each_member():
    output = explain(X + "#[public] output y := (x, (3.0 * x, true))", Options(strategy="inputs")).outputs["y"]
    assert output.members == pytest.approx({".0": 2**0.5, ".1.0": 3 * 2**0.5}, rel=1e-3)
    assert output.std == output.members[".1.0"]


def test_noise_before_a_clamp_is_predicted_to_stay_in_its_range():
    output = explain(X + "#[public] output y := clamp(x, 0.0, 1.0)", Options(strategy="inputs", epsilon=0.1)).outputs[
        "y"
    ]
    assert 0.45 < output.std < 0.5 and output.mostly_noise


def test_a_place_where_the_sampler_cannot_hide_an_event_gives_way():
    text = X + "#[public] output y @1s := x.aggregate(over: 1d, using: max).defaults(to: 0.0)"
    assert barriers(text, strategy="deep", epsilon=0.01) == ["x"]
    assert barriers(text, strategy="deep", epsilon=10) == ["y"]


@pytest.mark.parametrize(
    "text",
    [
        "#[public] output y := max(x, 0.5) - min(x, 0.5)",
        "output a := max(x, 0.5)\noutput b := min(x, 0.5)\n#[public] output y := a - b",
        "#[public] output y := if x > 0.5 then x - 0.5 else 0.5 - x",
        "output a := x < 0.4\noutput b := x > 0.6\n#[public] output y := if a || b then 1.0 else 0.0",
        "output a := 1.0 - x\n#[public] output y := a * x",
    ],
)
def test_slopes_that_are_only_typical_do_not_cancel(text):
    report = explain("import math\n" + ranged("x", 0, 1) + text, Options(strategy="inputs", epsilon=20))
    assert 0.25 < report.outputs["y"].std / report.barriers[0].scale < 4


def test_noise_before_a_threshold_is_predicted_to_bias_a_sum():
    text = ranged("x", 0, 1) + "output hit := if x > 0.9 then 1.0 else 0.0\n"
    text += "#[public] output y @1s := hit.aggregate(over: 1s, using: sum)"
    options = {"strategy": "inputs", "epsilon": 10, "rates": {"x": 1000}}
    trace = [(step / 1000, {"x": step * 0.618 % 0.9}) for step in range(1, 5001)]
    measured = math.sqrt(statistics.fmean(value**2 for value in Monitor.private(text, **options).values(trace, "y")))
    assert 0.5 < explain(text, Options(**options)).outputs["y"].std / measured < 2


@pytest.mark.parametrize(("source", "using"), [("seen", "avg"), ("x", "var"), ("seen", "var")])
def test_the_error_of_a_mean_or_a_variance_does_not_grow_with_the_distance_from_zero(source, using):
    def errors(low):
        text = ranged("x", low, low + 7) + "input on: Bool\noutput seen eval when on with x\n"
        text += f"#[public] output y @1s := {source}.aggregate(over: 1s, using: {using}).defaults(to: 0.0)"
        trace = [(step / 100, {"x": low + step % 8.0, "on": step % 3 > 0}) for step in range(1, 1001)]
        exact, private = Monitor.exact(text), Monitor.private(text, rates={"x": 100})
        return np.subtract([private.values(trace, "y", seed) for seed in range(10)], exact.values(trace, "y"))

    near, far = errors(1), errors(1000)
    assert far == pytest.approx(near, abs=1e-3) and 0 < np.sqrt(np.mean(near**2)) < 1.5
