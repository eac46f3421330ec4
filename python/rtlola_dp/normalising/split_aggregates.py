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

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import networkx as nx

from rtlola_dp.analysis.bounds import Bound
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.facts import Facts, analyse
from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.analysis.moves import required_keys
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Window
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import FLOAT, INT, UINT, Periodic, Type, on_global_clock
from rtlola_dp.normalising.helpers import Helpers, map_clauses

#: The kind of the part that holds values less the middle of their range.
CENTRED = "centred"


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
        if how.using == "sum" and (centred := self._is_counted(read, how) and self._centred(read, how, owner)):
            middle, total, count = centred
            total = build.op("+", total, build.op("*", build.cast(count, total.ty), middle))
            return build.cast(build.op("max", total, 0) if read.ty.is_unsigned else total, read.ty)
        if how.using == "avg" and default is not None:
            return self._centred_mean(read, how, default, owner) or self._mean(read, how, default, owner, read)
        return read if default is None else build.default(read, default)

    def _public_count(self, read: Access) -> bool:
        return not self.private.private_timing(read.stream)

    def _is_full(self, read: Access, how: Window, owner: Output) -> Expr:
        """On the global clock that depends on the time alone, so it needs no stream that ticks on events."""
        timed = (
            not how.discrete and owner.pacing == on_global_clock(owner.pacing) and isinstance(owner.pacing, Periodic)
        )
        clock = Clock(owner.pacing) if timed else Clock.of(self.spec[read.stream])
        ticks = self.helpers.part(owner, "ticks", clock, build.TRUE)
        count = Access(UINT, ticks.stream, replace(how, using="count"), () if timed else read.args)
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
    def _facts(self) -> Facts:
        return analyse(self.private)

    @property
    def _bounds(self) -> dict[str, Bound]:
        return self._facts.bounds

    @cached_property
    def _keys(self) -> Counter[Expr]:
        """How many values of each private key have a stream."""
        pins = {pin for stream in self.spec.outputs for pin in required_keys(stream.name, self._facts)}
        return Counter(key for key, _ in pins if self._facts.moves(key))

    def _is_one_of_several_keys(self, name: str) -> bool:
        return any(self._keys[key] > 1 for key, _ in required_keys(name, self._facts))

    def _is_counted(self, read: Access, how: Window) -> bool:
        """Whether the count that a centred sum needs gets its noise anyway."""
        needing = [replace(how, using=using) for using in ("count", "avg")]
        others = (other for stream in self.spec.outputs for other in stream.reads)
        return self.spec.unit.hides_events and any(o.stream == read.stream and o.how in needing for o in others)

    def _centred(self, read: Access, how: Window, owner: Output) -> tuple[Const, Expr, Expr] | None:
        """The middle of the range, the sum of the values less that, and their count."""
        target = self.spec[read.stream]
        if self._public_count(read) or read.ty.is_fixed or not self._bounds[target.name].range.finite:
            return None
        span, unit = self._bounds[target.name].range, self.spec.unit
        if unit.hides_events:  # An event that goes takes half a range with it, unless `max_total` makes it less.
            before = {self.spec[name].origin for name in (target.name, *nx.ancestors(self.private.graph, target.name))}
            if span.magnitude >= 2**62 or any(cap.input in before for cap in unit.caps):
                return None
        elif self._is_one_of_several_keys(target.name):  # An event that moves takes half a range with it.
            if span.magnitude >= 2**62:
                return None
        # A changed value crosses its range either way. If that holds 0, real values are often near it.
        elif span.has_zero or not read.ty.is_float or self.private.private_existence(target.name):
            return None
        own, middle = build.read(target), _middle(INT if read.ty.is_integer else read.ty, span)
        if not middle.value:
            return None
        moved = build.op("-", build.cast(build.current(own, replace(middle, ty=own.ty)), middle.ty), middle)
        term = self.helpers.part(owner, CENTRED, Clock.of(target), moved, build.fresh(own))
        total = replace(read, ty=middle.ty, stream=term.stream, how=replace(how, using="sum"))
        return middle, total, self._count(read, replace(how, using="avg"), owner)

    def _centred_mean(self, read: Access, how: Window, default: Expr, owner: Output) -> Expr | None:
        if (centred := self._centred(read, how, owner)) is None:
            return None
        middle, total, count = centred
        ty = FLOAT if read.ty.is_integer else read.ty
        moved = build.op("/", build.cast(total, ty), build.cast(count, ty))
        mean = build.cast(build.op("+", build.number(ty, Fraction(middle.value)), moved), read.ty)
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
