"""Finds the quantiles and extremes that are better estimated from counts, and makes the streams that count.

A quantile can cross its whole range when one value changes, but a count moves by 1. Counts lose what lies between the
edges of their bins, so where ε is so large that noise on the values is finer than that, those stay as they are.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import networkx as nx

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.facts import Facts, analyse
from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.analysis.open_families import thresholds_of
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Expr, Window
from rtlola_dp.language.spec import CELL, NOISE_SCALE, TALLIED, Output, Spec, Stream
from rtlola_dp.language.types import INT, UINT, Pacing, Periodic, on_global_clock

#: Counts and positions are whole numbers of this fraction of 1.
UNIT = 1024
#: Noise on the values that is below this part of their range is as fine as bins are.
_FINE_ENOUGH = Fraction(1, 256)
#: A window that can never hold this many values is too small to count.
_FEWEST_VALUES = 30
_LARGEST = 2**40


@dataclass(frozen=True)
class Sample:
    """The values of `stream` in a window, as a reader on `clock` sees those of its own instance."""

    stream: str
    length: Fraction
    clock: Clock


class Ranks:
    """`epsilon` is what one event may cost."""

    def __init__(self, spec: Spec, epsilon: Fraction) -> None:
        self.spec, self._epsilon = spec, epsilon
        self._builder = Builder(spec.streams)
        self._cells: dict[tuple[Clock, Expr], Access] = {}

    @cached_property
    def private(self) -> Dependencies:
        return Dependencies(self.spec)

    @cached_property
    def facts(self) -> Facts:
        return analyse(self.private)

    @cached_property
    def _needed(self) -> set[str]:
        printed = [stream.name for stream in self.spec.outputs if stream.printed]
        return set(printed).union(*(nx.ancestors(self.private.graph, name) for name in printed))

    def ranked(self, expr: Expr, owner: Output, pacing: Pacing) -> tuple[Sample, int, Expr] | None:
        """For a quantile or an extreme that counts can serve: its values, its percentile and its default."""
        read, default = ir.without_default(expr)
        if not (default and isinstance(read, Access) and isinstance(how := read.how, Window)):
            return None
        percentile = {"min": 0, "max": 100, "pctl": how.percentile}.get(how.using)
        if percentile is None or how.length is None or how.discrete or how.exactly or not read.ty.is_number:
            return None
        target, clock = self.spec[read.stream], Clock.of(owner)
        if not (isinstance(pacing, Periodic) and self.private.reveals(read) and owner.name in self._needed):
            return None
        sample = Sample(target.name, how.length, clock)
        alike = Clock.of(target).spawn == clock.spawn and read.args == clock.params
        alike = alike and not (clock.close or Clock.of(target).close or self.values(sample)[0].spawn)
        shown = not self.private.private_existence(owner.name) or owner.name in thresholds_of(self.spec)
        return (sample, percentile, default) if alike and shown and self._is_countable(target, how) else None

    def _is_countable(self, target: Stream, how: Window) -> bool:
        bound = self.facts.bounds[target.name]
        if not (bound.changes and bound.changes.local) or self.facts.schedule.window_size(how, target) < _FEWEST_VALUES:
            return False
        moved = bound.range.width if bound.gaps else bound.diff.total
        return bound.range.magnitude < _LARGEST and moved > bound.range.width * _FINE_ENOUGH * self._epsilon

    def span(self, sample: Sample) -> Interval:
        return self.facts.bounds[sample.stream].range

    def size(self, sample: Sample) -> Expr | None:
        """How many values there are, if that is public."""
        count = Access(UINT, sample.stream, Window("count", sample.length), sample.clock.params)
        return None if self.private.private_timing(sample.stream) else build.cast(count, INT)

    def values(self, sample: Sample) -> tuple[Clock, Expr, list[Expr]]:
        """A value at each tick of a clock, and the conditions under which it is one of the sample.

        Streams that only filter one source share its values, and so its cells. With their own keys beside those, they
        share one budget.
        """
        source = target = self.spec[sample.stream]
        conditions: list[Expr] = []
        if isinstance(target, Output) and target.filtered:
            conditions, (clause, *others) = [build.fresh(build.read(target))], target.clauses
            if not others and clause.when and ir.reads_only_now(clause.when):
                conditions, value = ir.conjuncts(clause.when), clause.value
                if isinstance(value, Access) and value.how == ir.Sync():
                    other = self.spec[value.stream]
                    source = other if Clock.of(other) == Clock(other.pacing) else target
        read, filtered = build.read(source), isinstance(source, Output) and source.filtered
        return Clock.of(source), build.current(read) if filtered else read, conditions

    def add(
        self, name: str, role: str, clock: Clock, value: Expr, origin: str, when: Expr | None = None, meaning: str = ""
    ) -> Access:
        made = self._builder.add(name, clock, value, when=when, origin=origin)
        self._builder.mark(role, meaning)
        return made

    def cell(self, name: str, clock: Clock, value: Expr, origin: str) -> Access:
        if (clock, value) not in self._cells:
            self._cells[clock, value] = self.add(name, CELL, clock, value, origin)
        return self._cells[clock, value]

    def tally(self, name: str, sample: Sample, term: Expr, when: list[Expr], owner: Stream, meaning: str) -> Access:
        """The sum of `term` over the sample's window, which the planner must put its noise on."""
        clock, condition = Clock.of(self.spec[sample.stream]), build.fold("&&", when) if when else None
        each = self.add(f"{name}_hit", CELL, clock, term, owner.origin, condition)
        total = replace(each, how=Window("sum", sample.length), args=sample.clock.params)
        return self.add(name, TALLIED, sample.clock, total, owner.origin, meaning=meaning)

    def noise_scale(self, tally: Access, sample: Sample, owner: Output) -> Expr:
        """In `UNIT`s. It is 0 until `protecting/noise_scales.py` knows better."""
        clock = Clock(on_global_clock(sample.clock.pacing))
        made = self.add(f"{tally.stream}_scale", NOISE_SCALE, clock, build.zero(INT), owner.origin, None, tally.stream)
        return build.held(made)

    def finished(self, outputs: list[Output]) -> Spec:
        return self.spec.with_outputs([*outputs, *self._builder.streams]) if self._builder.streams else self.spec
