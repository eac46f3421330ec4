"""What the linear error model leaves out: cuts, whole numbers, the start of a run, and the margins of conditions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from copy import copy
from typing import NamedTuple

import networkx as nx

from rtlola_dp.language.expressions import Expr, Op
from rtlola_dp.language.spec import DECODED, QUANTILE, Output
from rtlola_dp.language.types import BOOL
from rtlola_dp.mechanisms.sampler import variance
from rtlola_dp.planning.binned import FILLED
from rtlola_dp.planning.course import Course, filling_time
from rtlola_dp.planning.error_model import ErrorModel
from rtlola_dp.planning.grouping import DEFAULT_HORIZON
from rtlola_dp.planning.plan import Plan
from rtlola_dp.planning.planner import Planner
from rtlola_dp.planning.rates import Rates

#: In standard deviations: the 95% interval of one Laplace sample, and the distance that noise crosses 5% of the time.
#: For a sum of many samples they are 1.96 and 1.645.
_INTERVAL, MARGIN = math.log(20) / math.sqrt(2), 1.645


class Estimate(NamedTuple):
    """The error of a number or a comparison: `parts` of variance by group, beside values of about `size`."""

    parts: Mapping[int, float]
    size: float

    @property
    def std(self) -> float:
        return math.sqrt(sum(self.parts.values()))

    @property
    def relative(self) -> float:
        return self.std / self.size


class Comparison(NamedTuple):
    """A noisy `test` in the stream `owner`, and the error of the difference of its sides."""

    owner: Output
    test: Op
    estimate: Estimate


class Forecast:
    """`steps` has, for each group that draws on one scale, that scale in steps of its grid.

    `widths` has the width of the range of each stream whose values have one.
    """

    def __init__(
        self,
        planner: Planner,
        plan: Plan,
        steps: Mapping[int, float],
        widths: Mapping[str, float],
        model: ErrorModel | None = None,
    ) -> None:
        self.planner, self.plan, self.widths, self._steps = planner, plan, widths, steps
        self.model, self.horizon = model or planner.model, planner.options.horizon
        self.private, self.spec = planner.ideal.dependencies, planner.ideal.dependencies.spec
        self.groups = [share.group for share in plan.shares]
        self._factors = [1 / float(share.epsilon) ** 2 for share in plan.shares]
        for index, scale in steps.items():  # A sample of a few steps has a smaller variance than a continuous one.
            self._factors[index] *= variance(scale) / (2 * scale**2)
        self._measure = self.model.measure(self.groups, plan.processed)

    def at(self, rates: Mapping[str, float]) -> Forecast:
        """The same plan, if events came at other rates."""
        ideal = self.planner.ideal
        model = ErrorModel(ideal, Rates(ideal, rates), self.horizon or DEFAULT_HORIZON)
        return Forecast(self.planner, self.plan, self._steps, self.widths, model)

    def sharper(self, times: float) -> Forecast:
        """The same plan, if ε were that many times as large."""
        made = copy(self)
        made._factors = [factor / times**2 for factor in self._factors]
        made._steps = {index: scale / times for index, scale in self._steps.items()}
        return made

    def _scaled(self, parts: Mapping[int, float]) -> dict[int, float]:
        return {index: part * self._factors[index] for index, part in parts.items()}

    def estimate(self, name: str) -> Estimate:
        """Before any cut, and with full windows. For a condition it is that of its worst comparison."""
        if not self.spec[name].ty.is_number:
            found = [comparison.estimate for comparison in self.comparisons(name)]
            return max(found, key=lambda estimate: estimate.relative, default=Estimate({}, 1.0))
        return Estimate(self._scaled(self._measure(name)), self.widths.get(name) or self.model.size(name))

    def _conditions(self, name: str) -> list[str]:
        """The stream, and the noisy Booleans that it is made of."""
        found = [name]
        for one in found:
            sources = self.private.private_graph.predecessors(one) if one in self.plan.processed else ()
            found += [source for source in sources if self.spec[source].ty == BOOL and source not in found]
        return found

    def comparisons(self, name: str) -> Iterator[Comparison]:
        for one in filter(self.plan.processed.__contains__, self._conditions(name)):
            for test, difference in self.model.linear.comparisons[one].items():
                if parts := self._scaled(self._measure(difference)):
                    yield Comparison(self.spec.output(one), test, Estimate(parts, difference.spread or 1.0))

    def flip(self, name: str) -> float | None:
        """The largest chance that randomized response turns one of the stream's conditions round."""
        conditions = set(self._conditions(name))
        scales = [
            scale
            for index, scale in self._steps.items()
            if any(m.ty == BOOL and m.name in conditions for m in self.groups[index].members)
        ]
        return 1 / (1 + math.exp(min(1 / max(scales), 700))) if scales else None

    def cut_width(self, name: str) -> float:
        return math.inf if self.planner.options.unbiased else self.widths.get(name, math.inf)

    def course(self, name: str, estimate: Estimate) -> Course:
        """How `estimate`, of the stream or of a comparison in it, changes as a run goes on."""
        parts = [(self.groups[index], part) for index, part in estimate.parts.items()]
        divisors = [divisor for divisor, _ in self.divisors(name)]
        rates, pacing = self.model.rates, self.spec[name].pacing
        filling = filling_time(divisors, [group for group, _ in parts], self.before(name) | {name}, self.spec, rates)
        return Course(parts, filling, 1 / rates.of(pacing), rates, self.horizon or DEFAULT_HORIZON)

    def std(self, name: str, estimate: Estimate, width: float = math.inf) -> float:
        """The root mean square error over `--horizon` releases. Without that, windows are full, and totals young."""
        course = self.course(name, estimate)
        if self.horizon or course.endless:
            return course.over(self.horizon or course.short_run, width)
        return course.late(width)

    def error(self, name: str) -> tuple[float, float]:
        """The root mean square error of a number, and the half-width of its 95% interval."""
        estimate, width = self.estimate(name), self.cut_width(name)
        std = self.std(name, estimate, width)
        wide = math.sqrt(sum(part * _coarseness(self._steps.get(i)) ** 2 for i, part in estimate.parts.items()))
        interval = min(_INTERVAL * max(wide, std), width)
        return std, math.ceil(interval - 1e-3) if self.spec[name].ty.is_integer else interval

    def before(self, name: str) -> set[str]:
        """The stream, and what it is computed from after the barriers."""
        after = self.private.private_graph.subgraph(self.plan.processed)
        return {name, *nx.ancestors(after, name)} if name in after else set()

    def divisors(self, name: str) -> Iterator[tuple[Expr, Estimate]]:
        """What the noise in the stream is divided by, except for constants and in the reading of a histogram."""
        for one in sorted(self.before(name)):
            for divisor, linear in self.model.linear.divisors[one].items():
                if linear.spread and self.spec.output(one).role != DECODED:
                    yield (
                        divisor,
                        Estimate(self._scaled(self._measure(linear)), abs(linear.typical) or linear.spread / 4),
                    )

    def quantiles(self, name: str) -> dict[int, float]:
        """The percentiles that the stream reads from bins, each with its error as a share of the values."""
        found, seen = {}, [name] if name in self.plan.processed else []
        for stream in map(self.spec.output, seen):
            if stream.role == QUANTILE:
                width = float(self.planner.ideal.bounds[stream.name].range.width) or 1.0
                found[int(stream.stands_for)] = self.estimate(stream.name).std / (FILLED * width)
            else:
                sources = self.private.private_graph.predecessors(stream.name)
                seen += [source for source in sources if source in self.plan.processed and source not in seen]
        return found


def _coarseness(scale: float | None) -> float:
    """How much wider the 95% interval of a sample on a grid is than its variance suggests."""
    if scale is None or not (deviation := math.sqrt(variance(scale))):
        return 1.0
    steps = math.ceil(scale * math.log(40 / (1 + math.exp(-1 / scale))) - 1)
    return max(1.0, steps / (_INTERVAL * deviation))
