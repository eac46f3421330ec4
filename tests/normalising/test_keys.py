"""Parameterized streams, under public, listed and private keys."""

import pytest

from monitors import Monitor, assert_same, compiled, ranged, silent
from rtlola_dp import Options, SpecError, explain
from rtlola_dp.lowering.untie import untie

FAMILY = """
output mine(p) spawn with k eval when p == k with x
{}output total(p) spawn with k eval @{} with mine(p).aggregate(over: 1s, using: sum)
"""


def monitor(tags="", public="", clock="Global(1s)", ty="UInt64", low=0):
    return f"{tags} input k: {ty}\n" + ranged("x", low, 10) + FAMILY.format(public, clock)


def listed(count):
    return monitor(f'#[keys="{",".join(map(str, range(count)))}"]', "#[public] ")


TRACE = [(0.1 + 0.3 * step, {"k": step % 3, "x": float(step % 7)}) for step in range(20)]


def test_sixteen_keys_cost_no_more_noise_than_two():
    few, many = (explain(listed(count)) for count in (2, 16))
    assert len(many.barriers) == 16
    assert many.outputs["total"].std == pytest.approx(few.outputs["total"].std, rel=1e-3)
    assert many.barriers[0].scale == pytest.approx(20, rel=1e-3)
    assert sum(barrier.epsilon for barrier in many.barriers) <= 1


def test_hand_written_keys_share_a_budget_too():
    text = "input k: UInt64\n" + ranged("x", 0, 10)
    for key in range(5):
        text += f"output is_{key} := k == {key}\noutput x_{key} := if is_{key} then x else 0.0\n"
        text += f"#[public] output y_{key} @1s := x_{key}.aggregate(over: 1s, using: sum)\n"
    assert [round(barrier.scale) for barrier in explain(text).barriers] == [20] * 5


@pytest.mark.parametrize("clock", ["Global(1s)", "Local(1s)"])
def test_listed_instances_exist_from_the_start_whatever_the_data(clock):
    text = monitor('#[keys="1,2,7"]', "#[public] ", clock)
    private = silent(compiled(text).spec)
    first, second = (private.run([(0.4, {"k": key, "x": 3.0}), (2, {})])["total"] for key in (1, 99))
    assert first.keys() == second.keys() == {(time, (key,)) for time in (1, 2) for key in (1, 2, 7)}
    assert {at: value for at, value in first.items() if value} == {(1, (1,)): 3}
    assert any("always exist" in note and "total(7)" in note for note in explain(text).notes)
    assert Monitor.exact(text).run([(0.4, {"k": 99, "x": 3.0}), (2, {})])["total"].keys() != first.keys()


def test_string_keys():
    text = monitor('#[keys="EWR, JFK"]', "#[public] ", ty="String")
    run = silent(compiled(text).spec).run([(0.5, {"k": "JFK", "x": 4.0}), (0.6, {"k": "secret", "x": 1.0}), (1, {})])
    assert run["total"] == {(1, ("EWR",)): 0, (1, ("JFK",)): 4}


@pytest.mark.parametrize("clock", ["Global(1s)", "Local(1s)"])
def test_a_public_key_keeps_its_instances_and_pays_once(clock):
    text = monitor("#[public]", "#[public] ", clock)
    (barrier,) = explain(text).barriers
    assert barrier.stream == "total" and barrier.scale == pytest.approx(10, rel=1e-3)
    assert_same(Monitor.exact(text).run(TRACE), Monitor.private(text, epsilon=1e6).run(TRACE))


def test_an_instance_of_a_clamped_public_key_gets_its_noise():
    private = Monitor.private(monitor('#[public, range_from="0", range_to="3"]', "#[public] "))
    run = private.run([(0.5, {"k": 50, "x": 4.0}), (1, {})])["total"]
    assert list(run) == [(1, (3,))] and run[1, (3,)] != 4


def test_instances_that_all_see_every_event_cannot_be_barriers():
    text = "#[public] input k: UInt64\n" + ranged("x", 0, 1) + "#[public] output y(p) spawn with k eval @x with x"
    assert [barrier.stream for barrier in explain(text, Options(strategy="deep")).barriers] == ["x"]


@pytest.mark.parametrize(
    ("tags", "using", "sensitivity"),
    [
        ("", "sum", 20),
        ("", "max", 10),
        ("#[public]", "sum", 10),
        ("#[public]", "min", 10),
        ('#[keys="0,1,2"]', "min", 10),
    ],
)
def test_aggregates_over_instances_have_a_bound(tags, using, sensitivity):
    default = "" if using == "sum" else ".defaults(to: 0.0)"
    text = monitor(tags) + f"#[public] output y @1s := total.aggregate(over_instances: all, using: {using}){default}"
    assert explain(text).streams["y"].sensitivity == sensitivity
    assert_same(Monitor.exact(text).run(TRACE), silent(compiled(text, barriers=["y"]).spec).run(TRACE))


def test_a_count_of_fresh_instances_has_a_bound():
    text = monitor() + "#[public] output y @(k && x) := mine.aggregate(over_instances: fresh, using: count)"
    assert explain(text).streams["y"].sensitivity == 2


@pytest.mark.parametrize(
    "text",
    [
        monitor().replace("output mine", "#[public] output mine"),
        monitor() + "#[public] output y @1s := total.aggregate(over_instances: all, using: count)",
        monitor() + "#[public] output y @1s := total.aggregate(over_instances: all, using: min).defaults(to: 0.0)",
        monitor(low=-1)
        + "#[public] output y @1s := total.aggregate(over_instances: all, using: max).defaults(to: 0.0)",
        monitor() + "#[public] output y @k := total(k).hold(or: 0.0)",
    ],
)
def test_what_would_show_a_private_key_is_refused_with_the_ways_out(text):
    with pytest.raises(SpecError, match="`k` is a private key") as refusal:
        explain(text)
    assert all(way in refusal.value.fix for way in ("#[keys=", "constant keys", "#[public]"))
    assert refusal.value.notes[0].startswith("path: k -> ")


AGED = """input k: UInt64
#[public, range_from="0", range_to="1"] input rare: Float64
{}
#[public] output y @k := s.aggregate(over_instances: fresh, using: sum)
"""


def test_a_bounded_hold_of_public_data_shows_when_a_private_key_first_came():
    text = AGED.format("output s(p) spawn with k eval @k when k == p with rare.hold(for_discrete: 5, or: 0.0)")
    traces = [
        [(0, {"k": first, "rare": 1.0}), *((time, {"k": int(time > 5)}) for time in range(1, 12))] for first in (0, 1)
    ]
    first, second = (Monitor.exact(text).values(trace, "y") for trace in traces)
    assert sum(abs(a - b) for a, b in zip(first, second, strict=True)) == 6
    with pytest.raises(SpecError) as refusal:
        explain(text)
    assert any("move it to a stream of its own" in note for note in refusal.value.notes)
    moved = "output held @k := rare.hold(for_discrete: 5, or: 0.0)\noutput s(p) spawn with k eval when k == p with held"
    assert explain(AGED.format(moved)).streams["y"].sensitivity == 2


LOOKUP = "#[public] input asked: UInt64\n#[public] output one @asked := total(asked).hold(or: -1.0)\n"


def test_many_keys_are_looked_up_in_halves_and_keep_their_values():
    text = listed(45) + LOOKUP
    text += "#[public] output large(p) spawn with k eval @Global(1s) when total(p) > 4.5 with total(p)\n"
    mean = "#[public] output mean @1s := total.aggregate(over_instances: all, using: avg).defaults(to: 0.0)"
    trace = [(0.01 * (key + 1), {"k": key, "x": float(key % 10)}) for key in range(45)]
    trace += [(1.01 + 0.01 * key, {"asked": key}) for key in range(46)]
    spec = compiled(text + mean, epsilon=1e6).spec
    assert untie(spec) != spec
    run = silent(untie(spec)).run(trace)
    assert run.pop("mean") == {(1, ()): pytest.approx(190 / 45)}  # The interpreter panics on the original's.
    assert_same(Monitor.exact(text).run(trace), run)


def test_a_rare_key_is_not_flipped_at_every_event():
    """Randomized response on each `k == p` would put two in five of all events under every key."""
    text = listed(256).replace("#[public] output total", "output total") + LOOKUP
    assert {barrier.mechanism for barrier in explain(text).barriers} == {"laplace"}
