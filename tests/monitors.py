"""Runs specifications on the official interpreter, with real, silent or wild noise."""

import math
import random
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest

from rtlola_dp import Options, _shim, compiling, steps
from rtlola_dp.language import build
from rtlola_dp.language.expressions import Op
from rtlola_dp.language.loading import load
from rtlola_dp.language.printing import print_spec
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Spec
from rtlola_dp.language.types import FLOAT, UINT
from rtlola_dp.lowering.lower_additions import lower_additions
from rtlola_dp.mechanisms import keys
from rtlola_dp.pipeline import PASSES
from rtlola_dp.running.traces import read_events
from rtlola_dp.steps import Compilation, Rewrite

ROOT = Path(__file__).parent.parent
SPECS = ROOT / "specs"
SHARED = ROOT.parent / "shared"
#: What the corpus has in older dialects.
REJECTED = ("altimeter", "network", "rde_diesel_fuelrate")
CORPUS = [path for path in sorted((SHARED / "corpus").rglob("*.lola")) if path.stem not in REJECTED]
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="../shared, with other people's specifications, is absent"
)


def parse(text):
    return load(Source(text))


def compiled(text, **options):
    return compiling.compiled(text, Options(**options), until=Rewrite(lower_additions))


def ranged(name, low, high, ty="Float64"):
    return f'#[range_from="{low}", range_to="{high}"]\ninput {name}: {ty}\n'


def example_trace(path, spec):
    names = [stream.name for stream in spec.inputs]
    return [
        (t / 1e9, dict(zip(names, row, strict=True))) for t, row in read_events(path.with_suffix(".csv"), spec.inputs)
    ]


def key(seed):
    generator = random.Random(seed)
    return generator.getrandbits(64), generator.getrandbits(64)


class Monitor:
    """A trace is a list of (seconds, {input: value}). A result maps a stream to {(tick, parameters): value}."""

    def __init__(self, spec):
        self.spec = parse(spec) if isinstance(spec, str) else spec
        self.checked = _shim.Checked(spec if isinstance(spec, str) else print_spec(spec))
        self.printed = [stream.name for stream in self.spec.outputs if stream.printed]

    @classmethod
    def private(cls, text, **options):
        return cls(compiling.compiled(text, Options(**options)).output.text)

    @classmethod
    def exact(cls, text, **options):
        return cls(compiling.exact_monitor(text, Options(**options)))

    def run(self, trace, seed=0, watch=None):
        """The key goes on the first event. With `seed=None` there is none."""
        first = dict(zip(KEY_INPUTS, key(seed), strict=True)) if seed is not None else {}
        inputs = [stream.name for stream in self.spec.inputs]
        events = [
            (round(time * 1e9), [(first | row if index == 0 else row).get(name) for name in inputs])
            for index, (time, row) in enumerate(trace)
        ]
        names = [stream.name for stream in self.spec.outputs]
        watch = set(self.printed if watch is None else watch)
        result = defaultdict(dict)
        for time, index, parameters, value in _shim.simulate(self.checked, events, [name in watch for name in names]):
            result[names[index]][time / 1e9, parameters] = value
        return result

    def values(self, trace, name, seed=0):
        return list(self.run(trace, seed, [name])[name].values())


def sites(spec):
    return [s for s in spec.outputs if isinstance(s.formula, Op) and s.formula.op == "laplace"]


def with_noise(spec, noise):
    """The `--emit laplace` form, with each call replaced by `noise(site, builder)`. It loads far faster."""
    builder = build.Builder(spec.streams)
    replaced = {site.name: replace(site.with_formula(noise(site, builder)), tags=()) for site in sites(spec)}
    return Monitor(spec.with_outputs([*(replaced.get(s.name, s) for s in spec.outputs), *builder.streams]))


def silent(spec):
    return with_noise(spec, lambda site, builder: build.number(FLOAT, 0))


def wild(spec):
    """Whole numbers from -8 to 7 as noise: they hit zeros, and go out of every range."""

    def noise(site, builder):
        clock = build.Clock.of(site)
        state = builder.declare("state", UINT, clock)
        step = build.op("*", build.earlier(state, len(builder.streams) + 1), 6364136223846793005)
        builder.define(state, clock, build.op("+", step, 1442695040888963407))
        return build.op("-", build.cast(build.op(">>", build.loose(state), 60), FLOAT), 8)

    return with_noise(spec, noise)


def bounds(text):
    """The analysis in real arithmetic, and the raw side."""
    job = Compilation(Source(text), Options())
    job.spec = steps.tagged(job.source, parse(text), job.options)  # Nothing need be public.
    for step in PASSES[1 : PASSES.index(steps.bound) + 1]:
        step(job)
    return job.ideal, job.raw


def raw_side(raw):
    return Monitor(raw_spec(raw))


def raw_spec(raw):
    """Every raw version that has a bound on the machine, whether the plan needs it or not."""
    facts = raw.facts
    spec = Spec(facts.dependencies.spec.inputs + keys.INPUTS, ())
    streams = [s for name, s in facts.streams.items() if hasattr(s, "clauses") and facts.bounds[name].contained]
    timed = {read.stream for stream in streams for read in stream.reads} - {s.name for s in (*streams, *spec.inputs)}
    while timed:  # Read only for their public timing.
        stream = facts.streams[timed.pop()]
        streams.append(build.emptied(stream))
        timed |= {read.stream for read in streams[-1].reads} - {s.name for s in (*streams, *spec.inputs)}
    order = list(facts.streams)
    return lower_additions(spec.with_outputs(sorted(streams, key=lambda stream: order.index(stream.name))))


def close(left, right, tolerance):
    if isinstance(left, tuple):
        return all(close(a, b, tolerance) for a, b in zip(left, right, strict=True))
    if isinstance(left, float):
        return math.isclose(left, right, rel_tol=tolerance, abs_tol=tolerance)
    return left == right


def assert_same(expected, actual, tolerance=1e-3):
    for name in sorted(expected.keys() | actual.keys()):
        assert expected[name].keys() == actual[name].keys(), f"{name} has values at other times"
        for at, value in expected[name].items():
            assert close(value, actual[name][at], tolerance), f"{name} at {at}: {value} became {actual[name][at]}"
