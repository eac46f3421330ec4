"""Reads all quantiles and extremes of one window from one histogram, whose bins exclude each other and share a budget.

    output p95 @1min := x.aggregate(over: 1min, using: pctl95).defaults(to: 0.0)
    output p95 @1min := if x.aggregate(over: 1min, using: count) > 0 then dp_x_p95 else 0.0

Many bins add up much noise, and few are too wide for narrow data. So there are two histograms. The coarse one finds the
bin. The fine one cuts each bin in 16, and lays every third bin on top of each other: narrow data fills at most three
bins and keeps its shape, and wide data hardly needs one. `histograms.py` reads them.
"""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import op
from rtlola_dp.language.expressions import Expr, Window
from rtlola_dp.language.literals import duration
from rtlola_dp.language.spec import DECODED, QUANTILE, Output, Spec
from rtlola_dp.language.types import FLOAT, INT, Pacing, Type
from rtlola_dp.normalising.helpers import map_clauses
from rtlola_dp.normalising.histograms import FOLDS, Histogram, Reader
from rtlola_dp.normalising.ranks import UNIT, Ranks, Sample

_BINS, _PARTS = 24, 16
#: Up to this many integers get a bin each.
_MOST_INTEGERS = 32
#: Each bin is a noise site, or about this many in a sliding window. A monitor with more would take too long to load.
_SLIDING_SITES, _MOST_SITES = 3, 450


def bin_quantiles(spec: Spec, epsilon: Fraction) -> Spec:
    ranks = Ranks(spec, epsilon)
    wanted: dict[Sample, dict[int, Output]] = defaultdict(dict)
    for stream in spec.outputs:
        for clause in stream.clauses:
            for node in (node for expr in (*ir.conjuncts(clause.when), clause.value) for node in ir.walk(expr)):
                if found := ranks.ranked(node, stream, clause.pacing):
                    wanted[found[0]].setdefault(found[1], stream)
    made = {sample: _binned(ranks, sample, grid, wanted[sample]) for sample, grid in _grids(ranks, wanted).items()}

    def restated(stream: Output) -> Output:
        def estimate(node: Expr, pacing: Pacing) -> Expr:
            found = ranks.ranked(node, stream, pacing)
            if found is None or found[0] not in made:
                return node
            filled, quantiles = made[found[0]]
            return build.choose(filled, quantiles[found[1]], found[2])

        return map_clauses(stream, lambda expr, pacing: ir.rewrite(expr, lambda node: estimate(node, pacing)))

    return ranks.finished([restated(stream) for stream in spec.outputs])


class _Grid(NamedTuple):
    """`bins` bins of `parts` parts, each `step` wide."""

    span: Interval
    step: Fraction
    bins: int
    parts: int

    @staticmethod
    def over(span: Interval, ty: Type, parts: int) -> _Grid:
        if not ty.is_integer:
            return _Grid(span, Fraction(span.width) / (_BINS * parts), _BINS, parts)
        values = int(span.width) + 1
        if values <= _MOST_INTEGERS:
            return _Grid(span, Fraction(1), values, 1)
        step = math.ceil(values / (_BINS * parts))
        parts = math.ceil(values / (_BINS * step))
        return _Grid(span, Fraction(step), math.ceil(values / (step * parts)), parts)

    @property
    def sites(self) -> int:
        return self.bins + FOLDS * self.parts * (self.parts > 1)

    def part_of(self, value: Expr) -> Expr:
        inside: Expr = op("clamp", value, self.span.lo, self.span.hi)
        if value.ty.is_integer:
            return op("/", op("-", build.cast(inside, INT), self.span.lo), self.step)
        inside = inside if value.ty.is_float else build.cast(inside, FLOAT)
        part = build.cast(op("*", op("-", inside, self.span.lo), 1 / self.step), INT)
        return op("clamp", part, 0, self.bins * self.parts - 1)

    def value_at(self, position: Expr, ty: Type) -> Expr:
        if ty.is_integer:
            value = op("/", op("*", position, self.step), UNIT)
        else:
            value = op("*", build.cast(position, ty if ty.is_float else FLOAT), self.step / UNIT)
        return build.cast(op("min", op("max", op("+", value, self.span.lo), self.span.lo), self.span.hi), ty)


def _grids(ranks: Ranks, wanted: dict[Sample, dict[int, Output]]) -> dict[Sample, _Grid]:
    """Extremes alone gain nothing from fine bins."""

    def sites(sample: Sample, grid: _Grid) -> int:
        slides = ranks.facts.schedule.window_reach(Window("sum", sample.length), sample.clock.pacing) > 1
        return grid.sites * (_SLIDING_SITES if slides else 1)

    for parts in (_PARTS, 1):
        grids = {
            sample: _Grid.over(ranks.span(sample), ranks.spec[sample.stream].ty, parts if set(owners) - {0, 100} else 1)
            for sample, owners in wanted.items()
        }
        if sum(map(sites, grids, grids.values())) <= _MOST_SITES:
            return grids
    return {}


def _binned(ranks: Ranks, sample: Sample, grid: _Grid, owners: dict[int, Output]) -> tuple[Expr, dict[int, Expr]]:
    """Whether the window has values, and each percentile."""
    target, owner = ranks.spec[sample.stream], next(iter(owners.values()))
    clock, value, conditions = ranks.values(sample)

    def named(suffix: str) -> str:
        return build.prefixed(target.name, suffix.replace(" ", "_"))

    def histogram(kind: str, bin_of: Expr, bins: int) -> Histogram:
        cell, one = ranks.cell(named(kind), clock, bin_of, owner.origin), build.number(INT, 1)
        meaning = f"{bins} {kind}s over {duration(sample.length)}"
        counts = [
            ranks.tally(named(f"{kind}_{index}"), sample, one, [*conditions, op("==", cell, index)], target, meaning)
            for index in range(bins)
        ]
        return Histogram([*map(build.loose, counts)], ranks.noise_scale(counts[0], sample, owner))

    def step(suffix: str, value: Expr) -> Expr:
        return build.loose(ranks.add(named(suffix), DECODED, sample.clock, value, owner.origin))

    part = ranks.cell(named("part"), clock, grid.part_of(value), owner.origin)
    coarse = histogram("bin", op("/", part, grid.parts), grid.bins)
    fine = histogram("fine bin", op("%", part, FOLDS * grid.parts), FOLDS * grid.parts) if grid.parts > 1 else None
    reader = Reader(step, coarse, fine, ranks.size(sample))
    quantiles: dict[int, Expr] = {}
    for percentile, position in reader.positions(owners).items():
        name, found = named(f"p{percentile}"), grid.value_at(position, target.ty)
        quantiles[percentile] = ranks.add(
            name, QUANTILE, sample.clock, found, owners[percentile].origin, None, str(percentile)
        )
    return reader.filled, quantiles
