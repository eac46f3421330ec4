"""Emits one mechanism: the exact integer that each of its barriers hides, plus the noise.

output dp_adj_steps @score := cast<Float64,Int64>(round(adj * 1024.0, 0))
output laplace_total @1d := laplace(51.0)
output total @1d := cast<Int64,Float64>(dp_adj_steps.aggregate(over: 3d, using: sum) + ...) / 1024.0
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from rtlola_dp.analysis.intervals import Interval
from rtlola_dp.analysis.raw import ENTRY
from rtlola_dp.errors import UsageError
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Expr, Window
from rtlola_dp.language.spec import CELL, Output
from rtlola_dp.language.types import BOOL, INT, UINT
from rtlola_dp.mechanisms.grid import from_grid, to_grid
from rtlola_dp.mechanisms.noise import Noise
from rtlola_dp.mechanisms.randomized_response import response
from rtlola_dp.mechanisms.sampler import Calibration
from rtlola_dp.planning.calibration import calibrate
from rtlola_dp.planning.plan import Candidate, Share
from rtlola_dp.protecting.guards import HUGE


@dataclass(frozen=True)
class Release:
    """`values` has the noisy value of each barrier. That of an unsigned stream is still signed.

    `sums` has the exact number of steps for each that is a sum over a window.
    """

    share: Share
    calibration: Calibration
    sites: tuple[str, ...]
    values: Mapping[str, Expr]
    sums: Mapping[str, Expr]


def release(share: Share, source: Output, clock: Clock, keyed: Access, builder: Builder, delta: float) -> Release:
    """`source` is the raw stream to hide, and `clock` that of the noise."""
    group, mechanism = share.group, share.group.mechanism
    first = group.members[0]
    smallest, largest = mechanism.multiples
    calibration = calibrate(
        first.bound,
        first.ty,
        copies=first.copies,
        nodes=mechanism.nodes,
        largest=Fraction(largest),
        epsilon=share.epsilon,
        delta=delta,
    )
    if calibration is None:
        raise UsageError(
            f"the noise for `{source.origin}` would be too large for 64-bit arithmetic",
            fix="raise --epsilon, lower --group, or shorten its window",
        )
    if first.sided and first.key:  # Its two copies are two barriers, and each has its own δ.
        calibration = replace(calibration, delta=calibration.delta / 2)
    comment = (
        f"laplace({calibration.scale(smallest)}) for {', '.join(member.name for member in group.members)}: "
        f"sensitivity {group.sensitivity:.6g}, "
        f"epsilon {float(share.epsilon):.6g}; {mechanism.detail}"
    )
    noise = Noise(builder, first.name, clock, calibration, build.held(keyed), comment)
    leaves = _Leaves(source, first.bound.range, calibration.step, builder)
    samples = mechanism.emit(noise, group.lengths)
    values = {
        member.name: leaves.released(member, sample) for member, sample in zip(group.members, samples, strict=True)
    }
    return Release(share, calibration, tuple(noise.sites), values, leaves.sums)


class _Leaves:
    """The raw stream that a mechanism hides, in grid steps."""

    def __init__(self, source: Output, span: Interval, step: Fraction, builder: Builder) -> None:
        self._span = span
        self.sums: dict[str, Expr] = {}
        self._read, self._source, self._step, self._builder = build.read(source), source, step, builder

    def released(self, member: Candidate, noise: Expr) -> Expr:
        read = member.aggregate
        if read is None:
            noisy = op("+", to_grid(self._enforced(build.held(self._read)), self._step), noise)
            return response(noisy) if member.ty == BOOL else from_grid(noisy, self._step, member.ty)
        how = read.how
        if isinstance(how, ir.Instances):
            return from_grid(op("+", replace(read, ty=INT, stream=self._steps.stream), noise), self._step, read.ty)
        assert isinstance(how, Window)
        if how.length is None:
            exact = build.loose(replace(self._total, args=read.args))
        else:
            exact = Access(INT, self._steps.stream, Window("sum", how.length, how.discrete), read.args)
            self.sums[member.name] = exact
        value = from_grid(op("+", exact, noise), self._step, read.ty)
        default = member.default and (replace(member.default, ty=value.ty) if read.ty.is_integer else member.default)
        count = Access(UINT, self._read.stream, Window("count", how.length, how.discrete), read.args)
        if how.using == "avg" and default:
            value = build.choose(op(">", count, 0), op("/", value, build.cast(count, value.ty)), default)
        if how.exactly and default:
            waiting = build.default(replace(count, how=replace(how, using="count")), 2**62)
            value = build.choose(op("<", waiting, 2**62), value, default)
        return value

    def _enforced(self, value: Expr) -> Expr:
        """With this clamp, a wrong range costs accuracy and not privacy. An input's entry is that very clamp.

        What a bin counts is written as constants, and needs none.
        """
        span, ty = self._span, value.ty
        if (
            not ty.is_number
            or self._source.role in (ENTRY, CELL)
            or span.magnitude >= (2**63 if ty.is_integer else HUGE)
        ):
            return value
        return op("clamp", value, span.lo, span.hi)

    @cached_property
    def _steps(self) -> Access:
        value = build.current(self._read) if self._source.filtered else build.held(self._read)
        if self._read.ty == INT and self._step == 1 and not self._source.filtered and self._enforced(value) is value:
            return self._read
        name = build.prefixed(self._source.origin, "steps")
        return self._builder.add(name, Clock.of(self._source), to_grid(self._enforced(value), self._step))

    @cached_property
    def _total(self) -> Access:
        name = build.prefixed(self._source.origin, "total")
        return self._builder.total(name, Clock.of(self._source), build.loose(self._steps))
