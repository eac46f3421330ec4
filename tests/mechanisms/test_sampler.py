"""The noise that the official interpreter really draws."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from monitors import Monitor, compiled, parse, ranged
from rtlola_dp import Options, UsageError, explain, transform
from rtlola_dp.language.expressions import retarget
from rtlola_dp.lowering.lower_laplace import lower_laplace
from rtlola_dp.mechanisms.threshold import chance

TWO_SITES = ranged("a", 0, 1) + ranged("b", 0, 3, "Int64") + "#[public] output x := a\n#[public] output y := b"


def zeros(count, **row):
    return [(time + 1, row) for time in range(count)]


def fits_discrete_laplace(samples, scale):
    edges = [-math.inf, *np.arange(-20.5, 21), math.inf]
    expected = np.diff(stats.dlaplace(1 / scale).cdf(edges)) * len(samples)
    return stats.chisquare(np.histogram(samples, edges)[0], expected).pvalue > 0.001


def independent(*series):
    """No two series are correlated, at the same step or one apart, in value or in size. Ranks have no heavy tails."""
    views = [stats.rankdata(v) for s in map(np.array, series) for v in (s[1:], s[:-1], np.abs(s[1:]))]
    correlations = np.corrcoef(views)[np.triu_indices(len(views), 1)]
    return np.max(np.abs(correlations)) < 6 / math.sqrt(len(views[0]))


@pytest.fixture(scope="module")
def drawn():
    result = transform(TWO_SITES, Options(strategy="inputs"))
    run = Monitor(result.text).run(zeros(100_000, a=0.0, b=0))
    return [list(run[name].values()) for name in "xy"], [barrier.scale for barrier in result.report.barriers]


def test_float_noise_is_laplace(drawn):
    (samples, _), (scale, _) = drawn
    assert scale == pytest.approx(2, rel=1e-3)
    assert stats.kstest(samples, stats.laplace(scale=scale).cdf).pvalue > 0.001
    assert stats.kstest(samples, stats.laplace(scale=0.95 * scale).cdf).pvalue < 1e-6


def test_integer_noise_is_discrete_laplace(drawn):
    (_, samples), (_, scale) = drawn
    assert fits_discrete_laplace(samples, scale)
    assert not fits_discrete_laplace(samples, 0.95 * scale)


@pytest.mark.parametrize("scale", [0.3, 1, 20, 4000])
def test_the_chance_to_pass_a_threshold_is_just_above_the_tail_of_the_noise(scale):
    for gap in (1, math.ceil(5 * scale), math.ceil(16 * scale)):
        tail = math.exp(-(gap - 0.5) / scale) / 2
        assert stats.dlaplace(1 / scale).sf(gap - 1) <= tail <= chance(scale, gap) <= 1.02 * tail


def test_two_sites_are_uncorrelated(drawn):
    assert independent(*drawn[0])


def test_one_word_at_two_sites_would_show():
    spec = lower_laplace(compiled(TWO_SITES, strategy="inputs").spec)
    broken = spec.with_outputs(s.mapped(lambda e: retarget(e, {"dp_random_2": "dp_random"})) for s in spec.outputs)
    run = Monitor(broken).run(zeros(2000, a=0.0, b=0))
    assert not independent(*(list(run[name].values()) for name in "xy"))


def test_noise_lies_on_a_power_of_two_grid_whatever_the_data():
    monitor = Monitor.private(ranged("a", 0, 1) + "#[public] output x := a")
    steps = [Fraction(value) * 2**20 for value in monitor.values(zeros(200, a=0.1), "x")]
    assert {step.denominator for step in steps} == {1}
    assert {step % 2 for step in steps} == {0, 1}


def test_a_large_epsilon_takes_two_words_and_is_still_laplace():
    text = ranged("a", 0, 1) + "#[public] output x := a"
    assert 'words="2"' in transform(text, Options(epsilon=50), emit="laplace").text
    samples = Monitor.private(text, epsilon=50).values(zeros(10_000, a=0.0), "x")
    assert stats.kstest(samples, stats.laplace(scale=1 / 50).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("count", "formula", "marker"),
    [
        (2, "@1s := x{}.aggregate(over: 1s, using: sum)", "dp_words("),
        (6, ":= x{}", "dp_warm_up_17_a"),
        (2, ":= x{}", "dp_word_1"),
    ],
    ids=[
        "one SipHash for a periodic clock",
        "one Trivium for event clocks",
        "SipHash, then Trivium",
    ],
)
def test_sites_that_share_a_cipher_get_noise_of_their_own_from_the_first_tick(count, formula, marker):
    text = "".join(ranged(f"x{i}", 0, 1) + f"#[public] output y{i} {formula.format(i)}\n" for i in range(count))
    result = transform(text, Options(strategy="deep", unbiased=True))
    assert marker in result.text
    monitor, row = Monitor(result.text), {f"x{i}": 0.0 for i in range(count)}
    series = [list(values.values()) for values in monitor.run(zeros(2000, **row)).values()]
    assert len(series) == count and independent(*series)
    assert stats.kstest(list(itertools.chain(*series)), stats.laplace(scale=count).cdf).pvalue > 0.001
    firsts = [value for seed in range(30) for value in monitor.run([(0.99, row), (1, {})], seed).values()]
    assert len({next(iter(values.values())) for values in firsts}) == 30 * count


def test_instances_get_noise_of_their_own_also_when_they_come_again():
    monitor = Monitor.private(
        "#[public] input k: UInt64\n#[public] input stop: Bool\n"
        + ranged("x", 0, 1)
        + "#[public] output y(p) spawn with k eval when p == k with x close when stop",
        strategy="deep",
    )
    trace = [(time, {"k": time % 3, "x": 0.0, "stop": time % 10 == 9}) for time in range(300)]
    values = monitor.values(trace, "y")
    assert len(values) == 300 and len(set(values)) >= 299


@pytest.mark.parametrize("epsilon", [0.5, 2])
def test_randomized_response_flips_as_rarely_as_epsilon_allows(epsilon):
    monitor = Monitor.private("input a: Bool\n#[public] output b := a", epsilon=epsilon)
    for truth in (True, False):
        flips = sum(value != truth for value in monitor.values(zeros(5000, a=truth), "b", seed=truth))
        assert stats.binomtest(flips, 5000, 1 / (1 + math.exp(epsilon))).pvalue > 0.001


@pytest.mark.parametrize("epsilon", [1e-3, 0.1, 1, 15, 1e6])
@pytest.mark.parametrize(("window", "aggregation"), [("1s", "plain"), ("1h", "plain"), ("1h", "tree"), ("1d", "auto")])
def test_delta_is_tiny_and_the_scale_is_never_too_small(epsilon, window, aggregation):
    text = ranged("x", 0.1, 7.3) + f"#[public] output y @1s := x.aggregate(over: {window}, using: sum)"
    report = explain(text, Options(epsilon=epsilon, aggregation=aggregation, strategy="deep"))
    (barrier,) = report.barriers
    assert 0 < report.delta < 1e-9
    assert barrier.scale > barrier.sensitivity / epsilon


def test_an_epsilon_too_small_for_the_arithmetic_is_refused():
    with pytest.raises(UsageError, match="raise --epsilon"):
        explain(ranged("x", 0, 1) + "#[public] output y := x", Options(epsilon=1e-12))


def test_a_hand_written_laplace_call_runs():
    spec = lower_laplace(parse("import noise\ninput x: Float64\n#[public] output y := x + laplace(2.0)"))
    assert stats.kstest(Monitor(spec).values(zeros(3000, x=1.0), "y"), stats.laplace(1, 2).cdf).pvalue > 0.001
