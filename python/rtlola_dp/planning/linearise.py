"""Each private stream as a linear function of the noise in what it reads.

Sums, constant factors, offsets, holds and windows are linear, so this is exact for them. Any other operator is replaced
by its slope at typical values: the middle of each range, and as many events as the rates give. A comparison counts as
a ramp across the spread of its operands, so the noise of a Boolean stands for its chance of being wrong. Slopes that
are only typical must not cancel: `max(x, 3) - min(x, 3)` is not free of noise.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import QUANTILE, Output, Stream
from rtlola_dp.language.types import BOOL, Pacing
from rtlola_dp.normalising.split_aggregates import CENTRED
from rtlola_dp.planning.binned import bin_weights
from rtlola_dp.planning.rates import Rates

_LIMIT = 1e30
#: How far a mean is taken to lie from the middle, as a part of its range. That decides how much its count's noise
#: counts.
_OFF_CENTRE = 0.35
#: This many values are taken to come near a running extreme.
_RIVALS = 8
_CORNERS = ("min", "max", "clamp", "abs")
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
}


class Tap(NamedTuple):
    """The sum of `values` values, `spacing` seconds apart and `delay` seconds old, of a stream or of its `presence`."""

    stream: str
    presence: bool = False
    delay: float = 0.0
    values: float = 1.0
    spacing: float = 0.0


@dataclass
class Linear:
    """`kinked` says that the noise has passed a step or a corner, which turns a part of it into bias."""

    typical: float
    spread: float = 0.0
    taps: dict[Tap, float] = field(default_factory=dict)
    exact: bool = True
    kinked: bool = False


def _combined(typical: float, spread: float, terms: list[tuple[float, Linear]], exact: bool = True) -> Linear:
    taps: dict[Tap, float] = {}
    linear, kinked = all(term.exact for _, term in terms), any(term.kinked for _, term in terms)
    for weight, term in terms:
        for tap, own in term.taps.items():
            old, new = taps.get(tap, 0.0), _bounded(weight) * own
            taps[tap] = _bounded(old + new if linear or old * new >= 0 else math.hypot(old, new))
    return Linear(_bounded(typical), _bounded(spread), taps, not taps or (exact and linear), kinked)


def _kinked(linear: Linear) -> Linear:
    linear.kinked = bool(linear.taps)
    return linear


def _rough(linear: Linear) -> Linear:
    return Linear(linear.typical, linear.spread, linear.taps, False, linear.kinked)


def _bounded(value: float) -> float:
    return max(-_LIMIT, min(value, _LIMIT))


class Linearised:
    """`value[s]` and `presence[s]` for each stream. `share[s]` is the fraction of its ticks at which it has a value."""

    def __init__(self, ideal: Facts, rates: Rates, horizon: int, off_centre: float = _OFF_CENTRE) -> None:
        self._ideal, self._rates, self._horizon, self._off_centre = ideal, rates, horizon, off_centre
        self._private, spec = ideal.dependencies, ideal.dependencies.spec
        self.value: dict[str, Linear] = {}
        self.presence: dict[str, Linear] = {}
        self.share: dict[str, float] = {}
        #: For each stream, the difference of the sides of each comparison in it, and each of its divisors.
        self.comparisons: dict[str, dict[Op, Linear]] = defaultdict(dict)
        self.divisors: dict[str, dict[Expr, Linear]] = defaultdict(dict)
        self._name = ""
        self._keys = Counter(key for key, _ in {pin for bound in ideal.bounds.values() for pin in bound.pins})
        for names, _ in self._private.components:
            for name in names:
                self.value[name] = self._fitted(name, Linear(1.0, 1.0), middle=True)
            for stream in map(spec.__getitem__, names):
                if isinstance(stream, Output):
                    self._stream(stream)
                elif ideal.unit.hides_events and not stream.privacy.public:  # The gate admits most events.
                    self.value[stream.name] = Linear(1.0, 1.0)
                elif caps := [cap for cap in ideal.unit.caps if cap.input == stream.name]:
                    # A cap that suits the data says how large the values are.
                    value, each = self.value[stream.name], float(caps[0].total) / ideal.unit.max_events
                    value.typical = min(value.typical, max(each, value.typical / 4))

    def count(self, read: Access, pacing: Pacing) -> float:
        """How many values an aggregate holds. For a running total that is the mean over the horizon."""
        how, rate = read.how, self._rates.of(self._ideal.streams[read.stream].pacing)
        if not isinstance(how, ir.Window):
            return 4.0
        if how.length is None:
            return (self._horizon + 1) / 2 * rate / self._rates.of(pacing)
        return float(how.length) if how.discrete else float(how.length) * rate

    def _fitted(self, name: str, linear: Linear, middle: bool = False) -> Linear:
        bound = self._ideal.bounds[name]
        span = bound.range.clipped(Interval(-(10**30), 10**30))
        if bound.range.finite:
            typical = (
                float(span.lo + span.hi) / 2 if middle else min(max(linear.typical, float(span.lo)), float(span.hi))
            )
            return Linear(typical, float(span.width), linear.taps, linear.exact, linear.kinked)
        least = float(min(bound.diff.total, 10**30)) if middle and bound.diff.total < math.inf else 0.0
        return Linear(linear.typical, max(linear.spread, least), linear.taps, linear.exact, linear.kinked)

    def _stream(self, stream: Output) -> None:
        self._name = stream.name
        values = [self._expr(clause.value, clause.pacing) for clause in stream.clauses]
        tests = [self._expr(clause.when, clause.pacing) for clause in stream.clauses if clause.when is not None]
        value = _combined(values[0].typical, values[0].spread, [(1 / len(values), v) for v in values], len(values) == 1)
        self.share[stream.name] = max(tests[0].typical, 1e-3) if len(tests) == len(values) else 1.0
        tests += [self._expr(expr, stream.pacing) for expr in stream.lifecycle]
        self.presence[stream.name] = _combined(0.5, 1.0, [(1.0, test) for test in tests], False)
        halved = self._ideal.unit.hides_events or self._ideal.bounds[stream.name].pins
        if halved and stream.part_kind == CENTRED:
            value.typical = self._off_centre * value.spread
        if stream.role == QUANTILE:
            value = self._quantile(stream)
        elif operand := running_extreme(stream):
            each = self._expr(operand, stream.pacing)
            value = _kinked(
                _combined(each.typical, each.spread, [(_largest_of(min(self._horizon / 2, _RIVALS)), each)], False)
            )
        kept = sum(weight for tap, weight in value.taps.items() if tap.stream == stream.name) if value.exact else 0.0
        if 0 < kept < 1:  # A moving average, which settles at the size of what it takes in.
            start = self.value[stream.name]
            value.typical = (value.typical - kept * start.typical) / (1 - kept)
            value.spread = max(value.spread - kept * start.spread, 0.0) / (1 - kept)
        self.value[stream.name] = self._fitted(stream.name, value)

    def _quantile(self, stream: Output) -> Linear:
        weights, span = bin_weights(stream, self._private), self._ideal.bounds[stream.name].range
        values = self.count(self._private.spec.output(next(iter(weights))).reads[0], stream.pacing)
        taps = {Tap(name): weight * float(span.width) / max(values, 1.0) for name, weight in weights.items()}
        return Linear(float(span.lo + span.hi) / 2, float(span.width), taps, exact=False)

    def _expr(self, expr: Expr, pacing: Pacing) -> Linear:
        if isinstance(expr, Const):
            return Linear(0.0 if isinstance(expr.value, str) else _bounded(float(expr.value)))
        if isinstance(expr, Access):
            return self._access(expr, pacing)
        return self._op(expr, [self._expr(arg, pacing) for arg in expr.args]) if isinstance(expr, Op) else Linear(1.0)

    def _access(self, read: Access, pacing: Pacing) -> Linear:
        how, name = read.how, read.stream
        own, share = self.value.get(name, Linear(1.0, 1.0)), self.share.get(name, 1.0)
        spacing = 1 / self._rates.of(self._ideal.streams[name].pacing)
        tap, weight, typical, spread, exact = Tap(name), 1.0, own.typical, own.spread, True
        present = 1.0  # Noise in a value counts only where there is one, but noise in presence counts at every tick.
        if isinstance(how, ir.Offset):
            tap = Tap(name, delay=how.by * spacing / share)
        elif isinstance(how, ir.Window | ir.Instances):
            ticks = self.count(read, pacing)
            values = ticks if ir.is_synchronous(read) else ticks * share
            exact = how.using in ("sum", "avg") and isinstance(how, ir.Window) and share == 1
            if how.using in ("sum", "avg", "count", "integral", "exists", "forall"):
                tap, present = Tap(name, values=ticks, spacing=spacing), math.sqrt(values / ticks)
                weight = factor = {"avg": 1 / max(values, 1.0), "integral": spacing / share}.get(how.using, 1.0)
                if how.using in ("sum", "count", "integral"):
                    typical = values * factor * (1.0 if how.using == "count" else own.typical)
                    spread = max(
                        abs(typical), factor * math.sqrt(values) * (1.0 if how.using == "count" else own.spread)
                    )
            elif how.using in ("min", "max"):
                weight = _largest_of(values)
            elif how.using == "pctl":  # Noise spreads the values, which moves a percentile by that of the noise.
                tail = max(min(how.percentile, 100 - how.percentile) / 100, 1 / max(values, 2.0))
                weight = max(1.0, -math.log(2 * tail) / math.sqrt(2))
            exact = exact or how.using == "last"
        elif isinstance(how, ir.Fresh):
            typical = share
        value_read = not ir.is_aggregate(read) and not ir.reads_only_timing(read)
        if value_read and name != self._name and (step := counter_step(self._ideal.streams[name])):
            typical = step * self.count(replace(read, how=ir.Window("count", None)), pacing) * share
            spread = abs(typical)
        if not self._private.reveals(read):
            return Linear(typical, spread)
        taps = {} if ir.reads_only_timing(read) else {tap: weight * present}
        if self._private.private_timing(name) and not isinstance(how, ir.Sync):
            size = 1.0 if ir.reads_only_timing(read) else max(abs(own.typical), own.spread / 2)
            taps[tap._replace(presence=True)], exact = weight * size, False
        picked = [(spread, self._expr(arg, pacing)) for arg in read.args]
        return _combined(typical, spread, [(1.0, Linear(0.0, 0.0, taps, exact)), *picked])

    def _op(self, node: Op, args: list[Linear]) -> Linear:
        name = node.op
        if not args or name in ("tuple", "format"):
            return _combined(1.0, 1.0, [(1 / (arg.spread or 1.0), _rough(arg)) for arg in args], False)
        a, b = args[0], args[-1]
        if name in ("+", "-"):
            sign = 1 if name == "+" else -1
            return _combined(a.typical + sign * b.typical, a.spread + b.spread, [(1, a), (sign, b)])
        if name == "*":
            spread = a.spread * (abs(b.typical) + b.spread / 2) + b.spread * (abs(a.typical) + a.spread / 2)
            typical = _size(a) ** 2 if node.args[0] == node.args[1] else a.typical * b.typical
            return _combined(typical, spread, [(_size(b), a), (_size(a), b)], not (a.spread and b.spread))
        if name == "/":
            self.divisors[self._name][node.args[1]] = b
            by = _size(b) or 1.0
            exact = not b.spread and not node.ty.is_integer
            return _combined(a.typical / by, a.spread / abs(by), [(1 / by, a), (-_size(a) / by / by, b)], exact)
        if name in ("neg", "cast", "default", "field"):
            sign = -1 if name == "neg" else 1
            exact = name != "field" and node.ty.is_integer <= node.args[0].ty.is_integer
            return _combined(
                sign * a.typical, a.spread, [(sign, a), *([(1, b)] if name == "default" and not a.taps else [])], exact
            )
        if name == "if":
            tested = node.args[0].args if isinstance(node.args[0], Op) else ()
            return self._choice(*args, of_divisor=any(side in self.divisors[self._name] for side in tested))
        if node.ty == BOOL:
            truth = self._truth(node, args)
            return _kinked(truth) if name in ir.COMPARISONS else truth
        return _kinked(_curved(name, args)) if name in _CORNERS else _curved(name, args)

    def _choice(self, test: Linear, first: Linear, second: Linear, *, of_divisor: bool) -> Linear:
        # Beside a constant, a condition is usually a guard that lets the other branch through.
        guard = test.typical == 0.5 and bool(first.spread) != bool(second.spread)
        chance = float(bool(first.spread)) if guard else min(max(test.typical, 0.0), 1.0)
        typical = chance * first.typical + (1 - chance) * second.typical
        jump = min(abs(first.typical - second.typical), first.spread + second.spread if guard else math.inf)
        # It tests a count, such as a mean's divisor, which is usually far above its noise.
        if guard and (of_divisor or self._ideal.unit.hides_events or test.taps.keys() < first.taps.keys()):
            jump = 0.0
        terms = [(math.sqrt(chance), _rough(first)), (math.sqrt(1 - chance), second), (jump, test)]
        return _combined(typical, max(first.spread, second.spread, jump), terms, False)

    def _truth(self, node: Op, args: list[Linear]) -> Linear:
        a, b = args[0], args[-1]
        if node.op in ir.COMPARISONS and node.args[0].ty.is_number:
            size = max(a.spread, b.spread, abs(a.typical - b.typical))
            self.comparisons[self._name][node] = _combined(0.0, size, [(1.0, a), (-1.0, b)])
        if node.op in ("==", "!="):  # Any noise at all breaks an equality.
            chance = 1 / max(2, *(self._keys[arg] for arg in node.args))
            return _combined(chance if node.op == "==" else 1 - chance, 1.0, [(1.0, a), (1.0, b)], False)
        if node.op in ir.COMPARISONS:
            ramp = max(a.spread + b.spread, abs(a.typical - b.typical)) or 1.0
            return _combined(0.5, 1.0, [(1 / ramp, a), (-1 / ramp, b)], False)
        typical = {"&&": a.typical * b.typical, "not": 1 - a.typical}.get(node.op, 0.5)
        return _combined(min(max(typical, 0.0), 1.0), 1.0, [(1.0, _rough(arg)) for arg in args], False)


def counter_step(stream: Stream) -> float:
    """What the stream adds to itself at each tick, if that is a constant. No pass restates such a total."""
    match stream.formula if isinstance(stream, Output) else None:
        case Op(_, "+", (kept, Const(_, step)) | (Const(_, step), kept)):
            read = ir.without_default(kept)[0]
            if isinstance(read, Access) and (read.stream, read.how) == (stream.name, ir.Offset(1)):
                return float(step)
    return 0.0


def running_extreme(stream: Output) -> Expr | None:
    """What the stream keeps the least or the greatest value of, if that is all it does."""
    match stream.formula:
        case Op(_, "min" | "max", sides):
            pass
        case Op(_, "if", (Op(_, "<" | "<=" | ">" | ">=", sides), *branches)) if set(sides) == set(branches):
            pass
        case _:
            return None
    others = [side for side in sides if all(read.stream != stream.name for read in ir.accesses(side))]
    kept = [ir.without_default(side)[0] for side in sides if side not in others]
    return others[0] if len(others) == len(kept) == 1 and isinstance(kept[0], Access) else None


def _largest_of(samples: float) -> float:
    """In standard deviations. The largest of n samples is about ln n scales."""
    return 1 + math.log(max(samples, 1.0)) / 2


def _size(linear: Linear) -> float:
    """The value itself for a constant, and otherwise its root mean square."""
    return math.copysign(math.hypot(linear.typical, linear.spread / 4), linear.typical)


def _curved(name: str, args: list[Linear]) -> Linear:
    a = args[0]
    if name in _FUNCTIONS or name == "**":
        function = _FUNCTIONS.get(name) or (lambda x: math.pow(x, args[1].typical))
        at = abs(_size(a)) or 1.0
        try:
            slope = (function(at) - function(at * 0.999)) / (at * 0.001)
            return _combined(
                function(at), abs(slope) * a.spread, [(slope, a), *((1.0, arg) for arg in args[1:])], False
            )
        except (ValueError, OverflowError, ZeroDivisionError):
            pass
    pick = {"min": min, "max": max}.get(name)
    typical = pick(arg.typical for arg in args) if pick else abs(_size(a)) if name == "abs" else a.typical
    return _combined(typical, max(arg.spread for arg in args), [(1.0, _rough(arg)) for arg in args], False)
