"""The variance of each printed stream under a set of barriers, by following each source of noise downstream."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.language.expressions import Window
from rtlola_dp.language.types import BOOL
from rtlola_dp.planning.linearise import Linear, Linearised, Tap
from rtlola_dp.planning.plan import Group
from rtlola_dp.planning.predictions import members
from rtlola_dp.planning.propagation import Noise, Source, by_group, through
from rtlola_dp.planning.rates import Rates

_CYCLE_ROUNDS = 4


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
        self._spec, self._rates, self._horizon = ideal.dependencies.spec, rates, horizon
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

    def spread(self, name: str) -> float:
        return max(self.linear.value[name].spread, 1e-30) if self.linear.value[name].spread else 1.0

    def errors(self, groups: Sequence[Group], processed: frozenset[str]) -> Errors:
        noise: dict[tuple[str, bool], Noise] = {}
        exact: set[str] = set()
        for index, group in enumerate(groups):
            self._sources(index, group, noise, exact)
        for names, cyclic in self._order:
            if names[0] in processed:
                for name in names * (_CYCLE_ROUNDS if len(names) > 1 else 1):
                    value = self.linear.value[name]
                    noise[name, False] = (
                        self._recursive(name, value, noise)
                        if cyclic and len(names) == 1
                        else through(name, value, noise)
                    )
                    if self.linear.presence[name].taps:
                        noise[name, True] = through(name, self.linear.presence[name], noise)
                    if (
                        value.exact
                        and len(names) == 1
                        and all(tap.stream in exact or tap.stream == name for tap in value.taps)
                    ):
                        exact.add(name)
        variances = {name: by_group(noise[name, False]) for name in self._watched}
        faults = {name: by_group(noise.get((name, True), {})) for name in self._printed}
        for name in self._printed:
            for index, variance in variances[name].items():
                faults[name][index] = faults[name].get(index, 0.0) + variance / self.spread(name) ** 2
        return Errors(variances, faults, exact)

    def _sources(self, index: int, group: Group, noise: dict[tuple[str, bool], Noise], exact: set[str]) -> None:
        """The members of a group share its samples, so their errors are correlated."""
        rate = self._rates.of(group.clock.pacing)
        for member, length in zip(group.members, group.lengths, strict=True):
            weight = member.sensitivity
            read = member.aggregate
            averaged = read is not None and isinstance(read.how, Window) and read.how.using == "avg"
            if read is not None and averaged:
                count = self.linear.count(read, self._spec[member.name].pacing) * self.linear.share.get(
                    read.stream, 1.0
                )
                weight /= max(count, 1.0)
            noise[member.name, False] = {
                Source(index, number): {
                    (age / rate, ticks / rate): weight * (kind.variance * rate) ** 0.5
                    for age, ticks in kind.stays
                    if ticks
                }
                for number, kind in enumerate(group.mechanism.samples(length))
            }
            rounded = (
                member.ty == BOOL
                or member.ty.is_unsigned
                or (averaged and (member.ty.is_integer or member.kind == "total"))
            )
            exact.update([] if rounded else [member.name])

    def _recursive(self, name: str, value: Linear, noise: dict[tuple[str, bool], Noise]) -> Noise:
        """A stream that keeps a part of itself acts as a window with the same gains for white and constant noise."""
        kept = sum(weight for tap, weight in value.taps.items() if tap.stream == name) if value.exact else 0.0
        count, gain = ((1 + kept) / (1 - kept), 1 / (1 + kept)) if abs(kept) < 1 else ((self._horizon + 1) / 2, 1.0)
        fed = through(name, value, noise)
        own = Tap(name, values=count, spacing=1 / self._rates.of(self._spec[name].pacing))
        return through(name, Linear(0.0, 0.0, {own: gain}), {(name, False): fed})
