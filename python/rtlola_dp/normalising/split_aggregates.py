"""Restates private aggregates in terms of sums with constant defaults, which noise suits best.

Each rewrite keeps the value in real arithmetic.

    count of a privately filtered stream     the sum of an indicator, whose timing is public
    avg of a privately filtered stream       sum / count, so that both get noise
    var, sd, cov                             averages of the values and of their products
    avg.defaults(to: e)                      if count > 0 then avg.defaults(to: 0) else e

Values are first moved to the middle of their range, where that helps. A temperature from 35 to 42 that comes or goes
then moves a sum by 3.5 and not by 42, and its square has a range of 12 and not of 539.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from rtlola_dp.analysis.bounds import Bound
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.facts import analyse
from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Window
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import UINT, Type
from rtlola_dp.normalising.helpers import Helpers, map_clauses


def split_aggregates(spec: Spec) -> Spec:
    splitter = _Splitter(spec)
    return splitter.helpers.finished([splitter.stream(stream) for stream in spec.outputs])


class _Splitter:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.private, self.helpers = spec, Dependencies(spec), Helpers(spec)

    def stream(self, stream: Output) -> Output:
        concerned = any(isinstance(read.how, Window) and self.private.reveals(read) for read in stream.reads)
        return map_clauses(stream, lambda expr, _: self.expr(expr, stream)) if concerned else stream

    def expr(self, expr: Expr, owner: Output) -> Expr:
        read, default = ir.without_default(expr)
        if isinstance(read, Access) and isinstance(how := read.how, Window) and self.private.reveals(read):
            target = self.spec[read.stream]
            shifting = ir.is_synchronous(read) and isinstance(target, Output) and target.filtered
            if not shifting and (default is not None or not ir.is_optional(read)):
                return self._window(read, how, default and self.expr(default, owner), owner)
        return ir.map_args(expr, lambda arg: self.expr(arg, owner))

    def _window(self, read: Access, how: Window, default: Expr | None, owner: Output) -> Expr:
        if how.exactly and not (
            how.using in ("sum", "avg") and isinstance(default, Const) and self._public_count(read)
        ):
            if default is None or how.using not in ("sum", "avg", "count", "var", "sd", "cov"):
                return build.default(read, default)
            partial = replace(how, exactly=False)
            inner = self._window(
                replace(read, how=partial), partial, default if how.using not in ("sum", "count") else None, owner
            )
            return build.choose(self._is_full(read, how, owner), inner, default)
        if how.using == "count":
            return self._count(read, how, owner)
        if how.using in ("var", "sd", "cov") and read.ty.is_float:
            return self._spread(read, how, default, owner)
        if how.using == "avg" and default is not None:
            return self._centred_mean(read, how, default, owner) or self._mean(read, how, default, owner, read)
        return read if default is None else build.default(read, default)

    def _public_count(self, read: Access) -> bool:
        return not self.private.private_timing(read.stream)

    def _is_full(self, read: Access, how: Window, owner: Output) -> Expr:
        ticks = self.helpers.part(owner, "ticks", Clock.of(self.spec[read.stream]), build.TRUE)
        count = Access(UINT, ticks.stream, replace(how, using="count"), read.args)
        return build.op("<", build.default(count, 2**62), 2**62)

    def _count(self, read: Access, how: Window, owner: Output) -> Expr:
        ty, target = read.ty if how.using == "count" else UINT, self.spec[read.stream]
        if self._public_count(read) or not isinstance(target, Output) or not target.filtered:
            return replace(read, ty=ty, how=replace(how, using="count"))
        when = target.clauses[0].when if len(target.clauses) == 1 else None
        if when is None or self.helpers.needs_filter(when) or any(isinstance(a.how, Window) for a in ir.accesses(when)):
            when = build.fresh(build.read(target))
        indicator = self.helpers.part(target, "hit", Clock.of(target), build.choose(when, build.number(ty, 1), 0))
        return Access(ty, indicator.stream, replace(how, using="sum"), read.args)

    def _mean(self, read: Access, how: Window, default: Expr, owner: Output, like: Access) -> Expr:
        """The average of `read`, which has values exactly when `like` has."""
        mean = replace(read, how=replace(how, using="avg"))
        if self._public_count(like) and isinstance(default, Const):
            return build.default(mean, default)
        count = self._count(like, replace(how, using="avg"), owner)
        if self._public_count(like):
            return build.choose(build.op(">", count, 0), build.default(mean), default)
        total = replace(read, how=replace(how, using="sum"))
        return build.choose(build.op(">", count, 0), build.op("/", total, build.cast(count, read.ty)), default)

    @cached_property
    def _bounds(self) -> dict[str, Bound]:
        return analyse(self.private).bounds

    def _centred_mean(self, read: Access, how: Window, default: Expr, owner: Output) -> Expr | None:
        """A range that holds 0 stays: real values are then often near 0, where the count's noise does the least."""
        target = self.spec[read.stream]
        if self._public_count(read) or self.private.private_existence(target.name) or not read.ty.is_float:
            return None
        span = self._bounds[target.name].range
        if span.has_zero or not span.finite:
            return None
        own, middle = build.read(target), _middle(read.ty, span)
        moved = build.op("-", build.current(own, middle), middle)
        term = self.helpers.part(owner, "centred", Clock.of(target), moved, build.fresh(own))
        total, count = replace(read, stream=term.stream, how=replace(how, using="sum")), self._count(read, how, owner)
        mean = build.op("+", middle, build.op("/", total, build.cast(count, read.ty)))
        return build.choose(build.op(">", count, 0), mean, default)

    def _spread(self, read: Access, how: Window, default: Expr | None, owner: Output) -> Expr:
        target = self.spec[read.stream]
        filtered = isinstance(target, Output) and target.filtered
        own = build.read(target)
        bound = self._bounds[target.name]
        middles = [_middle(read.ty, part.range) for part in bound.parts or [bound]]
        value: Expr = own
        if filtered:
            value = build.current(own, Op(own.ty, "tuple", tuple(middles)) if bound.parts else middles[0])

        def mean(kind: str, term: Expr) -> Expr:
            when = build.fresh(own) if filtered else None
            made = own if term is value else self.helpers.part(owner, kind, Clock.of(target), term, when)
            return self._mean(replace(read, stream=made.stream), how, build.zero(read.ty), owner, read)

        parts = [build.field(value, 0), build.field(value, 1)] if how.using == "cov" else [value]
        moved = [build.op("-", part, at) if at.value else part for part, at in zip(parts, middles, strict=True)]
        x, y = moved[0], moved[-1]
        spread = build.op("-", mean("product", build.op("*", x, y)), build.op("*", mean("x", x), mean("y", y)))
        if how.using == "cov":
            return build.choose(build.op(">", self._count(read, how, owner), 0), spread, default or 0)
        variance = build.op("max", spread, 0)  # The interpreter gives 0 for an empty window, and never the default.
        return variance if how.using == "var" else build.op("sqrt", variance)


def _middle(ty: Type, span: Interval) -> Const:
    return build.number(ty, (span.lo + span.hi) / 2 if span.magnitude < 2**62 else 0)
