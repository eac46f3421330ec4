"""The variance of each printed stream under a set of barriers, by following each source of noise downstream."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.language.expressions import Window
from rtlola_dp.language.types import BOOL
from rtlola_dp.normalising.split_aggregates import CENTRED
from rtlola_dp.planning.linearise import Linear, Linearised, Tap
from rtlola_dp.planning.plan import Candidate, Group
from rtlola_dp.planning.predictions import members
from rtlola_dp.planning.propagation import Noise, Source, by_group, through
from rtlola_dp.planning.rates import Rates

_CYCLE_ROUNDS = 4

_Rule: TypeAlias = Callable[[str, Linear, dict[tuple[str, bool], Noise]], Noise]


class Errors(NamedTuple):
    """What each group, at a share of 1, adds to each printed stream.

    `variances` is that of its value. `faults` also counts values that wrongly come or go: it is the variance over the
    square of the stream's spread, plus the variance of its presence.
    """

    variances: dict[str, dict[int, float]]
    faults: dict[str, dict[int, float]]
    exact: set[str]


class ErrorModel:
    def __init__(self, ideal: Facts, rates: Rates, horizon: int) -> None:
        self._ideal, self._spec, self.rates, self._horizon = ideal, ideal.dependencies.spec, rates, horizon
        self.linear = Linearised(ideal, rates, horizon)
        private = ideal.dependencies
        self._order = [(names, cyclic) for names, cyclic in private.components if private.private(names[0])]
        self._printed = [s.name for s in self._spec.outputs if s.printed and private.private(s.name)]
        # A stream that shows listed keys is judged by its instances.
        facades = [self._spec.output(name) for name in self._printed if self._spec.output(name).role == "facade"]
        instances = dict.fromkeys(read.stream for facade in facades for read in facade.reads if private.reveals(read))
        self._printed = [name for name in self._printed if self._spec.output(name).role != "facade"] + list(instances)
        parts = (part for name in self._printed for part in members(self._spec.output(name)).values())
        self._watched = [*self._printed, *filter(private.private, parts)]
        # Both are keyed by identity, and keep alive what they name.
        self._groups: dict[int, tuple[int, Group, dict[tuple[str, bool], Noise]]] = {}
        self._passed: dict[tuple[int, ...], Noise] = {}

    def spread(self, name: str) -> float:
        return max(self.linear.value[name].spread, 1e-30) if self.linear.value[name].spread else 1.0

    def size(self, name: str) -> float:
        """The spread where means lie in the middle. Otherwise a sum that is split at its centre would seem larger."""
        return min(self._centred.value[name].spread or math.inf, self.spread(name))

    @cached_property
    def _centred(self) -> Linearised:
        split = any(stream.part_kind == CENTRED for stream in self._spec.outputs)
        return Linearised(self._ideal, self.rates, self._horizon, off_centre=0.0) if split else self.linear

    def measure(self, groups: Sequence[Group], processed: frozenset[str]) -> Callable[[str | Linear], dict[int, float]]:
        """Gives the variance that each group, at a share of 1, adds to any stream or expression."""
        noise, index, _ = self._followed(groups, processed)
        return lambda of: by_group(noise.get((of, False), {}) if isinstance(of, str) else through("", of, noise), index)

    def _followed(
        self, groups: Sequence[Group], processed: frozenset[str]
    ) -> tuple[dict[tuple[str, bool], Noise], dict[int, int], set[str]]:
        noise: dict[tuple[str, bool], Noise] = {}
        exact: set[str] = set()
        index = {}
        for position, group in enumerate(groups):
            if id(group) not in self._groups:
                self._groups[id(group)] = len(self._groups), group, self._sources(len(self._groups), group)
            number, _, sources = self._groups[id(group)]
            index[number] = position
            noise |= sources
            exact.update(member.name for member in group.members if not _is_rounded(member))
        for names, cyclic in self._order:
            if names[0] in processed:
                for name in names * (_CYCLE_ROUNDS if len(names) > 1 else 1):
                    value, presence = self.linear.value[name], self.linear.presence[name]
                    rule = self._recursive if cyclic and len(names) == 1 else through
                    noise[name, False] = self._remembered(rule, name, value, noise)
                    if presence.taps:
                        noise[name, True] = self._remembered(through, name, presence, noise)
                    if value.exact and len(names) == 1 and {tap.stream for tap in value.taps} - {name} <= exact:
                        exact.add(name)
        return noise, index, exact

    def errors(self, groups: Sequence[Group], processed: frozenset[str]) -> Errors:
        noise, index, exact = self._followed(groups, processed)
        variances = {name: by_group(noise.get((name, False), {}), index) for name in self._watched}
        faults = {name: by_group(noise.get((name, True), {}), index) for name in self._printed}
        for name in self._printed:
            square = self.spread(name) ** 2
            for position, variance in variances[name].items():
                faults[name][position] = faults[name].get(position, 0.0) + variance / square
        return Errors(variances, faults, exact)

    def _remembered(self, rule: _Rule, name: str, linear: Linear, noise: dict[tuple[str, bool], Noise]) -> Noise:
        """The plans of a search differ in a few barriers, so most streams read the very same noise as before."""
        key = id(linear), *(id(noise.get((tap.stream, tap.presence))) for tap in linear.taps)
        if key not in self._passed:
            self._passed[key] = rule(name, linear, noise)
        return self._passed[key]

    def _sources(self, number: int, group: Group) -> dict[tuple[str, bool], Noise]:
        """The members of a group share its samples, so their errors are correlated."""
        rate, noise = self.rates.of(group.clock.pacing), {}
        for member, length in zip(group.members, group.lengths, strict=True):
            weight, read = member.sensitivity, member.aggregate
            if read is not None and _is_average(member):
                ticks = self.linear.count(read, self._spec[member.name].pacing)
                weight /= max(ticks * self.linear.share.get(read.stream, 1.0), 1.0)
            noise[member.name, False] = {
                Source(number, position): {
                    (age / rate, ticks / rate): weight * (kind.variance * rate) ** 0.5
                    for age, ticks in kind.stays
                    if ticks
                }
                for position, kind in enumerate(group.mechanism.samples(length))
            }
        return noise

    def _recursive(self, name: str, value: Linear, noise: dict[tuple[str, bool], Noise]) -> Noise:
        """A stream that keeps a part of itself acts as a window with the same gains for white and constant noise."""
        kept = sum(weight for tap, weight in value.taps.items() if tap.stream == name) if value.exact else 0.0
        count, gain = ((1 + kept) / (1 - kept), 1 / (1 + kept)) if abs(kept) < 1 else ((self._horizon + 1) / 2, 1.0)
        fed = through(name, value, noise)
        own = Tap(name, values=count, spacing=1 / self.rates.of(self._spec[name].pacing))
        return through(name, Linear(0.0, 0.0, {own: gain}), {(name, False): fed})


def _is_average(member: Candidate) -> bool:
    read = member.aggregate
    return read is not None and isinstance(read.how, Window) and read.how.using == "avg"


def _is_rounded(member: Candidate) -> bool:
    """Whether the release is not linear in its noise, or the count that divides it is only a mean."""
    divided = _is_average(member) and (member.ty.is_integer or member.kind == "total")
    return member.ty == BOOL or member.ty.is_unsigned or divided
