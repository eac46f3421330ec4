"""What must hold for every specification, checked on the official interpreter."""

from collections import defaultdict
from fractions import Fraction
from itertools import chain
from unittest.mock import patch

import generator
from monitors import Monitor, assert_same, bounds, close, compiled, raw_side, silent, wild
from rtlola_dp import SpecError, _shim
from rtlola_dp.language.expressions import Op, walk
from rtlola_dp.lowering import untie
from rtlola_dp.lowering.fuse import fuse
from rtlola_dp.lowering.reading_back import checked_text
from rtlola_dp.lowering.skip_zeros import skip_zeros
from rtlola_dp.lowering.split_cases import split_cases


def compile_case(case, **options):
    """None if the private input of the case rightly has nothing to bound it."""
    try:
        return compiled(case.text, **(case.options | options))
    except SpecError as error:
        assert any(note.startswith("path:") for note in error.notes), error
        assert error.message.split("`")[1] in ("k", "loose", "label", "blob", "pair"), error
        return None


def check_bound(name, bound, first, second, *, absent=None, slack=0):
    """Checks one instance. `absent` is what a missing instance counts as."""
    ticks = first.keys() | second.keys()
    pairs = [(first.get(tick, absent), second.get(tick, absent)) for tick in ticks]
    both = [(a, b) for a, b in pairs if a is not None and b is not None]
    if bound.parts:
        for index, part in enumerate(bound.parts):
            check_bound(
                f"{name}.{index}",
                part,
                *({t: v[index] for t, v in run.items()} for run in (first, second)),
                slack=slack,
            )
    assert len(pairs) - len(both) - sum(pair == (None, None) for pair in pairs) <= bound.gaps.count, f"{name}: presence"
    changed = sum(not close(a, b, slack) if a is not None and b is not None else a != b for a, b in pairs)
    assert changed <= bound.changes.count, f"{name} changed {changed} times"
    numbers = [value for value in (*first.values(), *second.values()) if isinstance(value, int | float)]
    for value in numbers:
        margin = slack and slack * (1 + min(abs(value), 1e300))
        assert bound.range.lo <= value + margin and value - margin <= bound.range.hi, (
            f"{name} = {value} is out of range"
        )
    if numbers and bound.diff.peak < float("inf"):
        moves = [abs(Fraction(a) - Fraction(b)) for a, b in both if a != b]
        margin = Fraction(slack) * (1 + sum(map(abs, numbers))) if slack else 0
        assert max(moves, default=0) - margin <= bound.diff.peak, f"{name} moved by {float(max(moves))} at once"
        assert sum(moves) - margin <= bound.diff.total, f"{name} moved by {float(sum(moves))} in all"
    return changed > 0


def by_instance(values):
    instances = defaultdict(dict)
    for (time, parameters), value in values.items():
        instances[parameters][time] = value
    return instances


def bounds_hold(random, case, pairs=4):
    """Each raw version keeps its bound on the machine exactly, and that in real arithmetic up to rounding."""
    ideal, raw = bounds(case.text)
    monitor, machine, modest = raw_side(raw), raw.facts, _modest(ideal.dependencies.spec)
    names = [
        stream.name
        for stream in monitor.spec.outputs
        if stream.name in machine.bounds and machine.bounds[stream.name].contained
    ]
    for _ in range(pairs):
        trace = generator.trace(random, case, in_range=False)
        runs = [_outcome(monitor, events, names) for events in (trace, generator.neighbour(random, case, trace))]
        assert (runs[0] is None) == (runs[1] is None), "a private value decides whether the monitor crashes"
        for name in names if runs[0] is not None else ():
            first, second = (by_instance(run[name]) for run in runs)
            idle, stream, touched = machine.hidden.get(name), machine.streams[name], 0
            for instance in first.keys() | second.keys():
                sides = first[instance], second[instance]
                absent = idle and idle.value
                # The interpreter hands fixed-point numbers over as floats.
                touched += check_bound(
                    name, machine.bounds[name], *sides, absent=absent, slack=1e-14 if stream.ty.is_fixed else 0
                )
                if name in ideal.bounds and modest:
                    check_bound(f"{name} (real)", ideal.bounds[name], *sides, absent=absent, slack=1e-6)
            assert touched <= machine.touched(name), f"{touched} instances of {name} changed"


def _modest(spec):
    """Real arithmetic knows no wrapping, and no input that lies without a range to clamp it."""
    wraps = any(
        isinstance(n, Op) and n.op in ("bitnot", "cast") and n.ty.is_unsigned
        for s in spec.outputs
        for e in s.expressions()
        for n in walk(e)
    )
    return not wraps and "loose" not in spec.streams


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
        trace = generator.trace(random, case, in_range=False)
        other = generator.neighbour(random, case, trace, case.options["group"])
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
        trace = generator.trace(random, case, in_range=True)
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
        trace = generator.trace(random, case, in_range=True)
        if _outcome(exact, trace) is not None:
            noisy.run(trace)


def tuning_is_exact(random, case, compilation):
    apart = silent(compilation.spec)
    with patch.multiple(untie, _LARGEST_GROUP=0, _PIECE=2):
        fused = Monitor(split_cases(silent(untie.untie(skip_zeros(fuse(compilation.spec)))).spec))
    trace = generator.trace(random, case, in_range=False)
    assert _outcome(apart, trace) == _outcome(fused, trace)


def drawn(random):
    case = generator.Generator(random).case()
    print(case.text, case.options, sep="\n")
    return case


def private_monitor_holds(random, case):
    """False if the case is refused."""
    compilation = compile_case(case, epsilon=random.choice([1.0, 1e6]))
    if compilation is None:
        return False
    checked_text(compilation.source, compilation.original, compilation.spec, "")
    assert compilation.report.outputs
    monitor = silent(compilation.spec)
    budget_holds(random, case, compilation, monitor)
    if compilation.planner.options.epsilon > 1:
        same_monitor(random, case, monitor, 1e-3)
    else:
        noise_is_harmless(random, case, compilation)
    return True
