"""What the linear error model leaves out: cuts, whole numbers, small divisors, and the margins of conditions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import networkx as nx

from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.language.printing import print_expr
from rtlola_dp.language.spec import QUANTILE, Output
from rtlola_dp.language.types import BOOL, Periodic
from rtlola_dp.mechanisms.sampler import variance
from rtlola_dp.planning.error_model import ErrorModel
from rtlola_dp.planning.plan import Plan
from rtlola_dp.planning.planner import Planner

#: In standard deviations: the 95% interval of one Laplace sample, and the distance that noise crosses 5% of the time.
#: For a sum of many samples they are 1.96 and 1.645.
_INTERVAL, _MARGIN = math.log(20) / math.sqrt(2), 1.645
#: A divisor whose noise is this much of its size is often near zero.
_NEAR_ZERO = 0.25
#: In periods.
_SLOW_TO_FILL = 16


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


class Forecast:
    """`steps` has, for each group that draws on one scale, that scale in steps of its grid.

    `widths` has the width of the range of each stream whose values have one, and `cut` says that they stay in it.
    """

    def __init__(
        self, planner: Planner, plan: Plan, steps: Mapping[int, float], widths: Mapping[str, float], cut: bool
    ) -> None:
        self.planner, self.plan, self.widths, self._steps, self._cut = planner, plan, widths, steps, cut
        self._private, self.spec = planner.ideal.dependencies, planner.ideal.dependencies.spec
        self.groups = [share.group for share in plan.shares]
        self._factors = [1 / float(share.epsilon) ** 2 for share in plan.shares]
        for index, scale in steps.items():  # A sample of a few steps has a smaller variance than a continuous one.
            self._factors[index] *= variance(scale) / (2 * scale**2)
        self._measure = planner.model.measure(self.groups, plan.processed)

    def _scaled(self, parts: Mapping[int, float]) -> dict[int, float]:
        return {index: part * self._factors[index] for index, part in parts.items()}

    def estimate(self, name: str, model: ErrorModel | None = None) -> Estimate:
        """Before any cut. For a condition it is that of its worst comparison. Another `model` can have other rates."""
        if not self.spec[name].ty.is_number:
            found = [estimate for _, estimate in self.comparisons(name, model)]
            return max(found, key=lambda estimate: estimate.relative, default=Estimate({}, 1.0))
        measure = model.measure(self.groups, self.plan.processed) if model else self._measure
        size = self.widths.get(name) or (model or self.planner.model).spread(name)
        return Estimate(self._scaled(measure(name)), size)

    def _conditions(self, name: str) -> list[str]:
        """The stream, and the noisy Booleans that it is made of."""
        found = [name]
        for one in found:
            sources = self._private.private_graph.predecessors(one) if one in self.plan.processed else ()
            found += [source for source in sources if self.spec[source].ty == BOOL and source not in found]
        return found

    def comparisons(self, name: str, model: ErrorModel | None = None) -> Iterator[tuple[Expr, Estimate]]:
        measure = model.measure(self.groups, self.plan.processed) if model else self._measure
        for one in filter(self.plan.processed.__contains__, self._conditions(name)):
            for test, difference in (model or self.planner.model).linear.comparisons[one].items():
                if parts := self._scaled(measure(difference)):
                    yield test, Estimate(parts, difference.spread or 1.0)

    def margins(self, name: str) -> dict[str, float]:
        """How far apart the two sides of each comparison must truly be, for 95% right answers."""
        return {self.spoken(test): _MARGIN * estimate.std for test, estimate in self.comparisons(name)}

    def flip(self, name: str) -> float | None:
        """The largest chance that randomized response turns one of the stream's conditions round."""
        conditions = set(self._conditions(name))
        scales = [
            scale
            for index, scale in self._steps.items()
            if any(m.ty == BOOL and m.name in conditions for m in self.groups[index].members)
        ]
        return 1 / (1 + math.exp(min(1 / max(scales), 700))) if scales else None

    def error(self, name: str) -> tuple[float, float]:
        """The root mean square error of a number, and the half-width of its 95% interval."""
        estimate, width = self.estimate(name), self.widths.get(name, math.inf) if self._cut else math.inf
        std = estimate.std
        wide = math.sqrt(sum(part * _coarseness(self._steps.get(i)) ** 2 for i, part in estimate.parts.items()))
        if std and width < math.inf:
            if self._starts_at_zero(name):  # The error falls with 1/t from half the range, and `std` is that halfway.
                std = max(std, math.sqrt(std * width / 4))
            std = _levelled(std, width / 2)
        interval = min(_INTERVAL * max(wide, std), width)
        return std, math.ceil(interval - 1e-3) if self.spec[name].ty.is_integer else interval

    def _before(self, name: str) -> set[str]:
        """The stream, and what it is computed from after the barriers."""
        after = self._private.private_graph.subgraph(self.plan.processed)
        return {name, *nx.ancestors(after, name)} if name in after else set()

    def _divisors(self, name: str) -> Iterator[tuple[Expr, Estimate]]:
        for one in sorted(self._before(name)):
            for divisor, linear in self.planner.model.linear.divisors[one].items():
                if parts := self._scaled(self._measure(linear)):
                    yield divisor, Estimate(parts, abs(linear.typical) or linear.spread / 4 or 1.0)

    def _starts_at_zero(self, name: str) -> bool:
        """Whether it divides by a running total."""
        members = (self.groups[index].members[0] for _, divisor in self._divisors(name) for index in divisor.parts)
        return any(member.kind == "total" for member in members)

    def _fills(self, name: str) -> bool:
        """Whether it reads a window that is nearly empty in many of its first releases."""
        return any(
            isinstance(read.how, ir.Window) and (read.how.length or 0) > _SLOW_TO_FILL * stream.pacing.period
            for stream in map(self.spec.output, self._before(name))
            for source in (stream, *map(self.spec.__getitem__, self._private.private_graph.predecessors(stream.name)))
            if isinstance(stream.pacing, Periodic) and isinstance(source, Output)
            for read in source.reads
        )

    def unpredictable(self, name: str) -> str | None:
        """Why the error depends too much on the data, if it does."""
        origins = {self.spec[one].origin for one in self._before(name)}
        for stream in (s for s in self.planner.ideal.dependencies.spec.outputs if s.origin in origins):
            ranked = (r for r in stream.reads if getattr(r.how, "using", "") == "pctl" and self._private.reveals(r))
            if stream.role == QUANTILE or (stream.name in self.plan.processed and any(ranked)):
                return "it depends on how densely the values lie around it"
        bounded = self._cut and name in self.widths
        for divisor, estimate in self._divisors(name):
            keyed = any(self.groups[index].members[0].bound.pins for index in estimate.parts)
            if self._fills(name) or (not bounded and (estimate.relative > _NEAR_ZERO or self._starts_at_zero(name))):
                return f"it divides by `{self.spoken(divisor)}`, which noise can bring near zero"
            if keyed and not self._starts_at_zero(name):
                return "it divides by a sum for one key, so a rare key has a far larger error"
        return None

    def spoken(self, expr: Expr, depth: int = 4) -> str:
        """`expr` in the user's names."""

        def named(node: Expr, left: int) -> Expr:
            stream = self.spec.streams.get(node.stream) if isinstance(node, Access) else None
            if isinstance(node, Access) and isinstance(stream, Output) and stream.name != stream.origin:
                if stream.role and left and node.how == ir.Sync() and stream.formula is not None:
                    return named(stream.formula, left - 1)
                label = stream.stands_for if stream.stands_for and not stream.role else stream.origin
                return Access(node.ty, label, node.how, node.args)
            return ir.map_args(node, lambda arg: named(arg, left))

        return print_expr(named(expr, depth))


def _coarseness(scale: float | None) -> float:
    """How much wider the 95% interval of a sample on a grid is than its variance suggests."""
    if scale is None or not (deviation := math.sqrt(variance(scale))):
        return 1.0
    steps = math.ceil(scale * math.log(40 / (1 + math.exp(-1 / scale))) - 1)
    return max(1.0, steps / (_INTERVAL * deviation))


def _levelled(std: float, half: float) -> float:
    """The error of Laplace noise that is cut at `half` on each side. A cut that is seldom reached does not count."""
    reach = half * math.sqrt(2) / std
    if reach < 1e-3:
        return half
    kept = math.sqrt(1 - math.exp(-reach) * (1 + reach))
    return std if kept > 0.95 else std * kept
