"""Without noise, what one person or one event moves, over the scales of the noise, is at most ε."""

import random
import re

import pytest

from monitors import compiled, parse, silent
from people.persons import OUTPUTS, crowd, event, inputs, loss, person, run
from rtlola_dp import steps
from rtlola_dp.language.printing import print_spec, print_stream

UNITS = {
    "person": ({}, {}),
    "capped person": ({"max_events": 3, "max_total": 6, "low": -5}, {}),
    "person for ever": ({"per": None}, {}),
    "event": ({"max_events": None}, {"hide_events": True}),
}


def built(output, unit, **more):
    tags, options = UNITS[unit]
    job = compiled(inputs(**tags, listed="listed" in output) + OUTPUTS[output], **options, **more)
    steps.write(job)
    steps.prove(job)
    return job


def scales_of(job):
    """The scale of the noise on each stream that has its own on each value."""
    names = {}
    for release in job.placed.releases:
        if release.share.group.mechanism.name == "laplace":
            for member in release.share.group.members:
                size = f"dp_{job.placed.spec[member.name].origin}_size"
                counted = any(size in job.placed.barriers and size == r.stream for r in job.spec[member.name].reads)
                names[size if counted else member.name] = release.calibration.scale(member.reach)
    return names


def pairs(generator, unit, count):
    for _ in range(count):
        others = crowd(generator)
        if unit == "event":
            yield others, [*others, (generator.choice([1e-9, 4, 6.5, 29]), event(generator, 0))]
        elif unit == "person for ever":  # They come first, or last, or anywhere.
            others = [(time, row) for time, row in others if row["user"]]
            yield others, others + person(generator, *generator.choice([(0, 3), (17, 29), (0, 29)]))
        else:
            yield others, others + person(generator)


def worst(job, scales, unit, count=40):
    monitor = silent(job.spec)
    return max(loss(monitor, scales, *pair) for pair in pairs(random.Random(1), unit, count))


CASES = [
    (output, unit)
    for index, output in enumerate(OUTPUTS)
    for place, unit in enumerate(UNITS)
    if output != "total" and (place < 2 or (index % 2 == place % 2 and not re.search("each|close", output)))
]


@pytest.mark.parametrize(("output", "unit"), CASES)
def test_one_unit_moves_the_releases_by_at_most_epsilon(output, unit):
    job = built(output, unit, aggregation="plain")
    assert 0.05 < worst(job, scales_of(job), unit) <= 1 + 1e-9


@pytest.mark.parametrize("unit", UNITS)
def test_one_unit_moves_the_steps_of_a_total_by_at_most_their_sensitivity(unit):
    job = built("total", unit)
    monitor, most = silent(job.spec), {"person": 10, "capped person": 6, "person for ever": 10, "event": 5}[unit]
    assert [barrier.sensitivity for barrier in job.report.barriers] == [pytest.approx(most, rel=1e-3)]
    for pair in pairs(random.Random(2), unit, 40):
        one, other = ([0, *run(monitor, events)["y"].values()] for events in pair)
        gaps = [a - b for a, b in zip(one, other, strict=True)]
        assert sum(abs(b - a) for a, b in zip(gaps, gaps[1:], strict=False)) <= most * (1 + 1e-3)


@pytest.mark.parametrize(
    ("output", "unit", "stream", "old", "new"),
    [
        ("sum", "person", "dp_admitted", "<= 2", "<= 3"),
        ("sum", "person", "dp_turn_each", "Global(4s)", "Global(2s)"),
        ("sum", "capped person", "dp_spent_0_after", "abs<Float64>(", "("),
        ("people", "person", "dp_first", "== 1", ">= 1"),
    ],
)
def test_a_broken_limit_is_seen(output, unit, stream, old, new):
    job = built(output, unit, aggregation="plain")
    scales, written = scales_of(job), print_stream(job.spec[stream])
    assert old in written
    job.spec = parse(print_spec(job.spec).replace(written, written.replace(old, new)))
    assert worst(job, scales, unit, 100) > 1.1
