"""Each mechanism's privacy loss and variance, read off the emitted streams as the official interpreter runs them.

The releases are linear in the data and in the samples. Single impulses give both matrices. The privacy loss of an event
is then the least total shift of the samples, each over its scale, that hides it: a linear programme.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from monitors import Monitor, compiled, ranged, sites, with_noise
from rtlola_dp import Options, explain, transform
from rtlola_dp.language import build
from rtlola_dp.language.expressions import Window, rewrite
from rtlola_dp.language.spec import Input, Spec
from rtlola_dp.language.types import FLOAT
from rtlola_dp.mechanisms import balanced_tree, sliding_tree
from rtlola_dp.mechanisms.growing_tree import GrowingTree, PaperTree

X = ranged("x", 0, 1)


def window(length, period="1s", name="y"):
    return f"#[public] output {name} @{period} := x.aggregate(over: {length}, using: sum)\n"


TOTAL = "#[public] output y := x.aggregate(over_discrete: all, using: sum)"


class Response:
    """`noise[i, j]` is what sample j, at its scale, adds to release i."""

    def __init__(self, text, steps, per_second=1, key_at=0, change=lambda site: site, **options):
        compilation = compiled(X + text, strategy="deep", unbiased=True, **options)
        (self.release,) = compilation.placed.releases
        spec, self.key_at = compilation.spec, key_at
        knobs = {site.name: Input(f"knob_{site.name}", FLOAT) for site in sites(spec)}
        ready = build.held(compilation.planner.raw.keyed)

        def steered(site):
            sample = build.op("*", site.formula.args[0], build.held(build.read(knobs[site.name])))
            return change(replace(site.with_formula(build.choose(ready, sample, 0)), tags=()))

        outputs = tuple(steered(s) if s.name in knobs else s for s in spec.outputs)
        self.monitor = Monitor(Spec((*spec.inputs, *knobs.values()), outputs))
        self.times = [step / per_second for step in range(steps * per_second + 1)]
        columns = [self.impulse(knob.name, time) for knob in knobs.values() for time in self.times]
        self.noise = np.array([column for column in columns if column.any()]).T

    def impulse(self, name, at):
        quiet = {stream.name: 0.0 for stream in self.monitor.spec.inputs if stream.ty == FLOAT}
        trace = [(time, quiet | ({name: 1.0} if time == at else {})) for time in self.times]
        trace[self.key_at][1].update(dp_key_0=1, dp_key_1=2)
        run = self.monitor.run(trace, seed=None)
        return np.array([value for name in self.monitor.printed[:-1] for value in run[name].values()])

    def hide(self, time):
        """The privacy loss of the event at `time`, and the number of noisy nodes that it reaches."""
        scales = np.abs(self.noise).max(axis=0)
        signs = np.round(self.noise / scales)
        result = linprog(np.tile(1 / scales, 2), A_eq=np.hstack([signs, -signs]), b_eq=self.impulse("x", time))
        return (result.fun, int(np.sum(result.x > 1e-6))) if result.success else (np.inf, np.inf)

    def worst(self, stride=1):
        return tuple(map(max, zip(*map(self.hide, self.times[:20] + self.times[20::stride]), strict=True)))

    def variances(self):
        return 2 * (self.noise**2).sum(axis=1)


@pytest.mark.parametrize(
    ("text", "steps", "options", "name"),
    [
        (window("4s"), 16, {"aggregation": "plain"}, "laplace"),
        (window("2500ms"), 12, {"aggregation": "plain", "per_second": 2}, "laplace"),
        (window("5s"), 24, {}, "buckets"),
        (window("7500ms"), 24, {"per_second": 2}, "buckets"),
        (window("2s", "2s") + window("8s", "8s", "z"), 32, {}, "buckets"),
        (window("11s"), 40, {"aggregation": "tree"}, "tree"),
        (window("11s"), 40, {"aggregation": "tree", "key_at": 5}, "tree"),
        (window("90s"), 200, {}, "tree"),
        ("#[public] output y := x.aggregate(over_discrete: 6, using: sum)", 24, {"aggregation": "tree"}, "tree"),
        (TOTAL, 290, {}, "growing-tree"),
        (TOTAL, 40, {"key_at": 7}, "growing-tree"),
        (TOTAL.replace("y", "y @2s"), 70, {}, "growing-tree"),
        (TOTAL, 40, {"aggregation": "tree"}, "binary-tree"),
        (TOTAL, 110, {"horizon": 100}, "balanced-tree"),
        (TOTAL, 60, {"horizon": 40, "key_at": 9}, "balanced-tree"),
    ],
)
def test_one_event_reaches_no_more_nodes_than_the_budget_pays_for(text, steps, options, name):
    response = Response(text, steps, **options)
    mechanism = response.release.share.group.mechanism
    loss, nodes = response.worst(stride=1 + steps // 25)
    assert mechanism.name == name
    assert mechanism.sites == len(response.release.sites)
    assert nodes <= mechanism.nodes
    assert 0.8 < loss <= 1 + 1e-4  # The impulses are cut to the grid, which makes the scales look a little small.


def test_three_levels_of_negative_digits_keep_the_budget_past_the_horizon(monkeypatch):
    monkeypatch.setattr(balanced_tree, "best", lambda horizon: balanced_tree.BalancedTree(3, 3))
    monkeypatch.setattr(GrowingTree, "variance", lambda self, length: np.inf)
    response = Response(TOTAL, 49, horizon=13)
    assert response.worst() == (pytest.approx(1, rel=1e-3), 3)
    assert response.variances().mean() == pytest.approx(balanced_tree.BalancedTree(3, 3).variance(50), rel=1e-3)


def test_without_its_own_node_the_event_at_time_zero_would_show():
    def broken(site):
        return site.with_formula(build.zero(FLOAT)) if site.name.endswith("time_zero") else site

    response = Response(window("5s"), 24, change=broken)
    assert response.hide(3)[0] <= 1.0001
    assert response.hide(0)[0] > 5


def test_a_level_with_half_its_noise_would_show():
    def broken(site):
        return site.with_formula(build.op("*", site.formula, 0.5)) if site.name.endswith("level_1") else site

    assert Response(window("11s"), 40, aggregation="tree", change=broken).worst()[0] > 1.2


@pytest.mark.parametrize(
    ("text", "steps", "options", "settled", "length"),
    [
        (window("15s"), 46, {}, 16, 15),
        (window("15s"), 48, {"aggregation": "tree"}, 16, 15),
        (window("15s"), 30, {"aggregation": "plain"}, 0, 1),
        (TOTAL, 299, {}, 0, 300),
        (TOTAL, 63, {"aggregation": "tree"}, 0, 64),
        (TOTAL, 149, {"horizon": 150}, 0, 150),
    ],
)
def test_the_variance_is_what_the_mechanism_says(text, steps, options, settled, length):
    response = Response(text, steps, **options)
    predicted = response.release.share.group.mechanism.variance(length)
    assert response.variances()[settled:].mean() == pytest.approx(predicted, rel=2e-3)
    kinds = response.release.share.group.mechanism.samples(length)
    assert sum(kind.variance * ticks for kind in kinds for _, ticks in kind.stays) == pytest.approx(predicted)


@pytest.mark.parametrize(("buckets", "paper", "target"), [(15, 128, 33), (365, 1366, 330), (3600, 3386, 900)])
def test_window_sums_beat_the_binary_tree(buckets, paper, target):
    assert sliding_tree.binary(buckets, True).variance(buckets) == pytest.approx(paper, rel=1e-3)
    assert explain(X + window(f"{buckets}s")).outputs["y"].std ** 2 <= target


@pytest.mark.parametrize(("steps", "paper", "target"), [(2**12, 164_307, 600), (2**16, 659_813, 1500)])
def test_running_sums_beat_the_binary_tree(steps, paper, target):
    assert PaperTree().variance(steps) == pytest.approx(paper, rel=1e-3)
    assert GrowingTree().variance(steps) <= target


def test_a_known_horizon_reaches_the_figure_of_negative_digits():
    assert explain(X + TOTAL, Options(horizon=2**16)).outputs["y"].std ** 2 <= 616


def test_the_real_cipher_gives_the_predicted_variance_over_365_buckets():
    values = Monitor.private(X + window("365s"), unbiased=True).values([(0.5, {"x": 0.0}), (30_000, {})], "y")
    assert np.mean(np.square(values[365:])) == pytest.approx(290, rel=0.12)


def test_the_monitor_grows_with_the_height_of_the_tree_and_not_with_the_window():
    short, long = (len(transform(X + window(f"{n}s"), emit="laplace").text) for n in (3600, 86_400))
    assert long < 2 * short


def test_a_window_longer_than_the_longest_offset_loses_nothing():
    text = X + "#[public] output y := x.aggregate(over_discrete: 40000, using: sum)"
    spec = compiled(text).spec

    def no_window(node):
        """The exact sum is 0 here, and the interpreter would add up all 40,000 values at each event."""
        return build.zero(node.ty) if isinstance(getattr(node, "how", None), Window) else node

    spec = spec.with_outputs(stream.mapped(lambda expr: rewrite(expr, no_window)) for stream in spec.outputs)

    def first_sample_only(site, builder):
        tick = builder.total("tick", build.Clock.of(site), build.number(FLOAT, 1))
        return build.choose(build.op("==", build.held(tick), 1), build.number(FLOAT, site.name == "laplace_y"), 0)

    values = with_noise(spec, first_sample_only).values([(t, {"x": 0.0}) for t in range(40_010)], "y")
    assert values[0] == 1 and set(values[40_000:]) == {0}
