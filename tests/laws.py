"""What must hold for every specification, checked on the official interpreter."""

from collections import defaultdict
from itertools import chain
from unittest.mock import patch

import adjacent
from climbing import climb
from comparing import Comparison
from generator import Generator
from monitors import Monitor, assert_same, bounds, compiled, silent, wild
from rtlola_dp import SpecError, _shim, steps
from rtlola_dp.lowering import untie
from rtlola_dp.lowering.fuse import fuse
from rtlola_dp.lowering.skip_zeros import skip_zeros
from rtlola_dp.lowering.split_cases import split_cases


def compile_case(case, **options):
    """None if the private input of the case rightly has nothing to bound it. A corner may be refused for any reason."""
    try:
        return compiled(case.text, **(case.options | options))
    except SpecError as error:
        if case.themes:
            return None
        assert any(note.startswith("path:") for note in error.notes), error
        assert error.message.split("`")[1] in ("k", "loose", "label", "blob", "pair"), error
        return None


def bounds_hold(random, case):
    """Each raw version keeps its bound, and no private value decides on a crash."""
    comparison = Comparison(case, *bounds(case.text))
    if comparison.targets:
        climb(random, case, comparison)


def _outcome(monitor, trace, names=None):
    try:
        return monitor.run(trace, watch=names)
    except _shim.Panicked:
        return None


def budget_holds(random, case, compilation, monitor, pairs=4):
    """Without noise, the moves of all Laplace barriers, each over its scale, add up to at most ε."""
    scales = {}
    for release in compilation.placed.releases:
        mechanism = release.share.group.mechanism
        for member in release.share.group.members:
            name = member.name if member.name not in {s.name for s in case.inputs} else f"dp_{member.name}_noisy"
            independent = mechanism.name in ("laplace", "randomized-response")
            scales[name] = release.calibration.scale(mechanism.multiples[0]) if independent else float("inf")
    sites = {
        member.name: release.sites for release in compilation.placed.releases for member in release.share.group.members
    }
    for _ in range(pairs):
        trace = adjacent.trace(random, case, in_range=False)
        other = adjacent.neighbour(random, case, trace, case.options["group"])
        first, second = (_outcome(monitor, events, [*scales, *chain(*sites.values())]) for events in (trace, other))
        if first is not None and second is not None:
            assert all(first[name].keys() == second[name].keys() for name in scales), "a barrier's timing is private"
            for name in scales:
                own = sites[name.removeprefix("dp_").removesuffix("_noisy") if name not in sites else name]
                assert all(first[name].keys() <= first[site].keys() for site in own), (
                    f"{name} has a value without noise"
                )
            loss = sum(
                abs(value - second[name][at]) / scale
                for name, scale in scales.items()
                for at, value in first[name].items()
            )
            assert loss <= compilation.planner.options.epsilon * (1 + 1e-9), f"the privacy loss is {loss}"


def same_monitor(random, case, private, tolerance, traces=2):
    exact = Monitor.exact(case.text)
    everything = [stream.name for stream in exact.spec.outputs]
    for _ in range(traces):
        trace = adjacent.trace(random, case, in_range=True)
        if (expected := _outcome(exact, trace, everything)) is None:
            continue
        actual = private.run(trace)
        if not case.reshaped and _well_behaved(case, expected):
            assert_same(defaultdict(dict, {name: expected[name] for name in exact.printed}), actual, tolerance)


def _well_behaved(case, run):
    """Wrapping and dividing by zero are guarded on purpose, and a jump turns the smallest error into a large one."""
    values = [
        v
        for stream in run.values()
        for value in stream.values()
        for v in (value if isinstance(value, tuple) else [value])
    ]
    return all(isinstance(value, str) or abs(value) < 1e9 for value in values) and not case.jumps


def noise_is_harmless(random, case, compilation, traces=2):
    exact, noisy = Monitor.exact(case.text), wild(compilation.spec)
    for _ in range(traces):
        trace = adjacent.trace(random, case, in_range=True)
        if _outcome(exact, trace) is not None:
            noisy.run(trace)


def tuning_is_exact(random, case, compilation):
    apart = silent(compilation.spec)
    with patch.multiple(untie, _LARGEST_GROUP=0, _PIECE=2):
        fused = Monitor(split_cases(silent(untie.untie(skip_zeros(fuse(compilation.spec)))).spec))
    trace = adjacent.trace(random, case, in_range=False)
    assert _outcome(apart, trace) == _outcome(fused, trace)


def drawn(random):
    case = Generator(random).case()
    print(case.text, case.options, sep="\n")
    return case


def private_monitor_holds(random, case, epsilon=None):
    """False if the case is refused."""
    compilation = compile_case(case, epsilon=epsilon or random.choice([1.0, 1e6]))
    if compilation is None:
        return False
    steps.write(compilation)
    steps.prove(compilation)
    assert compilation.report.outputs
    monitor = silent(compilation.spec)
    budget_holds(random, case, compilation, monitor)
    if compilation.planner.options.epsilon > 1:
        same_monitor(random, case, monitor, 1e-3)
    else:
        noise_is_harmless(random, case, compilation)
    return True
