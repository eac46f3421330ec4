"""Runs the raw side on the official interpreter, and holds two adjacent runs against the stated bounds."""

from collections import defaultdict
from fractions import Fraction
from functools import cached_property
from math import inf

from monitors import close, raw_spec
from rtlola_dp import _shim
from rtlola_dp.language.expressions import Op, walk
from rtlola_dp.language.printing import print_spec
from rtlola_dp.language.spec import KEY_INPUTS, Spec


class Comparison:
    """The bounds on the machine hold exactly, and those in real arithmetic up to rounding.

    `targets` are the private streams of the specification that have a bound.
    """

    def __init__(self, case, ideal, raw):
        self.raw, self.machine, spec = raw, raw.facts, ideal.dependencies.spec
        self.real = ideal.bounds if not case.themes and _modest(spec) else {}
        self.bounded = {name for name, bound in self.machine.bounds.items() if bound.contained}
        self.targets = [s.name for s in spec.outputs if s.name in self.bounded and ideal.dependencies.private(s.name)]

    @cached_property
    def spec(self):
        """Without the key and the stream that waits for it: the frontend takes long over them."""
        spec, keyed = raw_spec(self.raw), self.raw.keyed.stream
        return Spec(
            tuple(stream for stream in spec.inputs if stream.name not in KEY_INPUTS),
            tuple(stream for stream in spec.outputs if stream.name != keyed),
        )

    @cached_property
    def text(self):
        """The key is there from the start. The stream that says so ticks on each event, and so counts them."""
        return f"{print_spec(self.spec)}output {self.raw.keyed.stream} @true := true\n"

    @cached_property
    def _loaded(self):
        names = [stream.name for stream in self.spec.outputs]
        watched = [*(name in self.bounded for name in names), True]
        return _shim.Checked(self.text), [s.name for s in self.spec.inputs], names, watched

    def run(self, trace):
        """Maps a stream to {parameters: {tick: value}}. After a crash, it is the interpreter's message instead."""
        checked, inputs, names, watched = self._loaded
        events = [(round(time * 1e9), [row.get(name) for name in inputs]) for time, row in trace]
        try:
            records = _shim.simulate(checked, events, watched)
        except _shim.Panicked as panic:
            return str(panic)
        result, seen = defaultdict(lambda: defaultdict(dict)), 0
        for time, index, parameters, value in records:
            if index == len(names):  # The count tells apart the events that share a time.
                seen += 1
            else:
                result[names[index]][parameters][time, seen] = value
        return result

    def check(self, *runs):
        """For each stream, the share of its bound that the two runs use up."""
        crashes = [run for run in runs if isinstance(run, str)]
        assert len(crashes) != 1, f"a private value decides whether the monitor crashes: {crashes[0]}"
        return {} if crashes else {name: self._stream(name, runs) for name in sorted(runs[0].keys() | runs[1].keys())}

    def _stream(self, name, runs):
        machine, (first, second) = self.machine, (run[name] for run in runs)
        idle, shares = machine.hidden.get(name), []
        # The interpreter hands fixed-point numbers over as floats.
        absent, slack = idle and idle.value, 1e-14 if machine.streams[name].ty.is_fixed else 0
        for instance in sorted(first.keys() | second.keys()):
            sides = first[instance], second[instance]
            shares.append(check_bound(name, machine.bounds[name], *sides, absent=absent, slack=slack))
            if name in self.real:
                check_bound(f"{name} (real)", self.real[name], *sides, absent=absent, slack=1e-6)
        touched = sum(share > 0 for share in shares)
        assert touched <= 1 or touched <= machine.touched(name), f"{touched} instances of {name} changed"
        return max(shares, default=0)


def check_bound(name, bound, first, second, *, absent=None, slack=0):
    """Checks one instance, and gives the share of the bound that it uses. A missing instance counts as `absent`."""
    for index, part in enumerate(bound.parts):
        sides = ({tick: value[index] for tick, value in run.items() if value} for run in (first, second))
        check_bound(f"{name}.{index}", part, *sides, slack=slack)
    numbers = [value for value in (*first.values(), *second.values()) if isinstance(value, int | float)]
    for value in (min(numbers), max(numbers)) if numbers else ():
        margin = slack and slack * (1 + min(abs(value), 1e300))
        assert bound.range.lo <= value + margin and value - margin <= bound.range.hi, (
            f"{name} = {value} is out of range"
        )
    if first == second:
        return 0
    pairs = [(first.get(tick, absent), second.get(tick, absent)) for tick in first.keys() | second.keys()]
    pairs = [(a, b) for a, b in pairs if a != b]
    both = [(a, b) for a, b in pairs if a is not None and b is not None]
    gaps = len(pairs) - len(both)
    assert gaps <= bound.gaps.count, f"{name} came or went {gaps} times, not {bound.gaps.count}"
    changed = gaps + sum(not (slack and close(a, b, slack)) for a, b in both)
    assert changed <= bound.changes.count, f"{name} changed {changed} times, not {bound.changes.count}"
    share = changed and changed / bound.changes.count
    if not (numbers and both and bound.diff.peak < inf):
        return share
    moves = [inf if inf in (abs(a), abs(b)) else abs(Fraction(a) - Fraction(b)) for a, b in both]
    assert inf not in moves, f"{name} moved to or from infinity"
    margin = Fraction(slack) * (1 + sum(Fraction(abs(n)) for n in numbers if abs(n) < inf)) if slack else 0
    peak, total = max(moves), sum(moves)
    assert peak - margin <= bound.diff.peak, f"{name} moved by {_shown(peak)} at once, not {_shown(bound.diff.peak)}"
    assert total - margin <= bound.diff.total, f"{name} moved by {_shown(total)}, not {_shown(bound.diff.total)}"
    return (share + float(total / bound.diff.total)) / 2 if share and 0 < bound.diff.total < inf else share


def _shown(number):
    return float(number) if number < 1e308 else inf


def _modest(spec):
    """Real arithmetic knows no wrapping, and no input that lies without a range to clamp it."""
    wraps = any(
        isinstance(n, Op) and n.op in ("bitnot", "cast") and n.ty.is_unsigned
        for s in spec.outputs
        for e in s.expressions()
        for n in walk(e)
    )
    return not wraps and "loose" not in spec.streams
