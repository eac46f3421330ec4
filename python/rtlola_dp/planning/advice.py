"""Warns of an output that will be mostly noise, and names the change that the error model expects most of.

Nothing is planned again: each change is tried on the barriers that the plan already has.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property

import networkx as nx

from rtlola_dp.language.expressions import Window
from rtlola_dp.language.literals import duration
from rtlola_dp.language.spec import Input, Output
from rtlola_dp.language.types import Events, Periodic
from rtlola_dp.planning.error_model import ErrorModel
from rtlola_dp.planning.forecast import Estimate, Forecast
from rtlola_dp.planning.grouping import DEFAULT_HORIZON
from rtlola_dp.planning.rates import Rates

#: As parts of the values' size or range: an error that is mostly noise, and the error that advice aims at.
MOSTLY_NOISE, _USABLE = 0.25, 0.1
#: A condition that is flipped more often than this is mostly noise.
MOST_FLIPS = 0.2
#: Without `--rate`, a warning must hold even with this many times the assumed events.
_BUSIER = 100
#: An output is named if another would be this many times as accurate without it, from an error of at least 5%.
_COSTLY, _NOTICEABLE = 2.5, 0.05
_MOST_OUTPUTS = 8
_PERIODS = (1, 10, 60, 600, 3600, 6 * 3600, 86_400, 7 * 86_400, 28 * 86_400)
_EVENTS_PER_RELEASE = 256


class Advice:
    """`shown` maps each of the user's noisy outputs to the stream that stands for it."""

    def __init__(self, forecast: Forecast, shown: Mapping[str, str]) -> None:
        self._forecast, self._shown, self._planner, self._spec = forecast, shown, forecast.planner, forecast.spec
        self._estimates = {output: forecast.estimate(name) for output, name in shown.items()}

    def lines(self) -> Iterator[str]:
        epsilon = float(self._planner.options.epsilon)
        noisy = [output for output, estimate in self._estimates.items() if estimate.relative > MOSTLY_NOISE]
        for output in noisy[:_MOST_OUTPUTS]:
            yield self._noisy(output, epsilon)
        if more := noisy[_MOST_OUTPUTS:]:
            yield f"note: {len(more)} more outputs may be mostly noise, which `rtlola-dp explain` marks."
        flips = {o: self._forecast.flip(n) or 0 for o, n in self._shown.items() if not self._spec[n].ty.is_number}
        for output, flip in [item for item in flips.items() if item[1] > MOST_FLIPS][:_MOST_OUTPUTS]:
            needed = epsilon * math.log(19) / max(math.log(1 / flip - 1), 1e-30)
            yield (
                f"warning: `{output}` will be mostly noise: {flip:.0%} of its answers are flipped. Count such events "
                f"over a period and test the count. Or --epsilon {_rounded(needed)} brings that to 5%."
            )
        yield from self._costly()

    @cached_property
    def _busier(self) -> ErrorModel:
        ideal, options = self._planner.ideal, self._planner.options
        return ErrorModel(ideal, Rates(ideal, options.rates, _BUSIER), options.horizon or DEFAULT_HORIZON)

    def _noisy(self, output: str, epsilon: float) -> str:
        name, now = self._shown[output], self._estimates[output].relative
        busy = max(self._forecast.estimate(name, self._busier).relative, 1e-30)
        power = math.log(now / busy, _BUSIER)  # The error falls with this power of the number of events.
        more = (now / _USABLE) ** (1 / power) if power > 0.25 else math.inf
        rates = self._planner.model.rates
        if not self._planner.options.rates and busy <= MOSTLY_NOISE:
            needed = f"{_rounded(rates.default * more * 3600)} events an hour" if more < math.inf else "many events"
            return f"note: `{output}` needs {needed} for an error of {_USABLE:.0%}. Give --rate for a real forecast."
        changes = sorted(self._changes(output, more, power))
        advice = [f"{text}: {_percent(error)}" for error, text in changes if error < now / 1.5][:2]
        advice.append(f"use --epsilon {_rounded(epsilon * now / _USABLE)}: {_USABLE:.0%}")
        measure = "range" if name in self._forecast.widths else "size"
        return (
            f"warning: `{output}` will be mostly noise: its noise is {_percent(now)} of its {measure}. "
            f"To lower that, {'; or '.join(advice)}."
        )

    def _changes(self, output: str, more: float, power: float) -> Iterator[tuple[float, str]]:
        """Each change, after the relative error that it leads to."""
        estimate, pacing = self._estimates[output], self._spec[self._shown[output]].pacing
        now = estimate.relative
        group = self._forecast.groups[max(estimate.parts, key=estimate.parts.__getitem__)]
        first, length = group.members[0], max(group.lengths)
        barrier = self._spec[first.name]
        reads = barrier.reads if isinstance(barrier, Output) else ()
        windows = [r.how.length for r in reads if isinstance(r.how, Window) and r.how.length and not r.how.discrete]
        period = pacing.period if isinstance(pacing, Periodic) else None
        if period and windows and max(windows) > period:
            overlap = float(max(windows) / period)
            gain = math.sqrt(group.mechanism.variance(length) / 2) if first.kind == "window" else overlap
            yield now / gain, f"evaluate it, and all that shares its window, only @{duration(max(windows))}"
        if period and windows and more < math.inf:
            longer = _period(float(max(windows)) * more)
            yield now / float(longer / max(windows)) ** power, f"make its period and window {duration(longer)}"
        if isinstance(pacing, Events) and first.kind == "total":
            fewer = max(length // _EVENTS_PER_RELEASE, 1)
            gain = math.sqrt(group.mechanism.variance(length) / group.mechanism.variance(fewer))
            longer = _period(_EVENTS_PER_RELEASE / self._planner.model.rates.of(pacing))
            yield now / gain, f"publish it only @{duration(longer)}, with `.hold`"
        elif isinstance(pacing, Events):
            events = math.ceil(now / _USABLE)
            yield now / events, f"publish a periodic mean of {events:,} or more values in its place"
        graph = self._planner.ideal.dependencies.graph
        sources = (self._spec[name] for name in sorted({first.name, *nx.ancestors(graph, first.name)}))
        ranged = [s.name for s in sources if isinstance(s, Input) and s.privacy.range and s.name.isidentifier()]
        if len(ranged) == 1 and first.bound.range.width > 1:
            yield now / 2, f"halve the range of `{ranged[0]}`, if its values allow"
        for other, gains in self._gains.items():
            if other != output:
                yield now / gains[output], f"drop `{other}`"

    @cached_property
    def _gains(self) -> dict[str, dict[str, float]]:
        """For each output, how many times as accurate each other one would be without it."""
        options, found = self._planner.options, dict[str, dict[str, float]]()
        noticeable = any(estimate.relative > _NOTICEABLE for estimate in self._estimates.values())
        if noticeable and 1 < len(self._shown) <= _MOST_OUTPUTS and options.strategy == "auto":
            before = self._planner.faults_without(self._forecast.plan, "")
            for output in self._shown:
                after = self._planner.faults_without(self._forecast.plan, output)
                found[output] = {
                    other: math.sqrt(before[name] / after[name]) if after.get(name) and before.get(name) else 1.0
                    for other, name in self._shown.items()
                }
        return found

    def _costly(self) -> Iterator[str]:
        for output, gains in self._gains.items():
            hurt = [o for o, gain in gains.items() if gain >= _COSTLY and self._estimates[o].relative > _NOTICEABLE]
            if hurt:
                worst = max(hurt, key=lambda other: self._estimates[other].relative)
                own, theirs = (self._spec[self._shown[one]].pacing for one in (output, worst))
                slower = ""
                if isinstance(theirs, Periodic) and not (isinstance(own, Periodic) and own.period >= theirs.period):
                    slower = f", or evaluate it and the streams that it reads only every {duration(theirs.period)}"
                yield (
                    f"warning: `{output}` costs the others dearly: without it, the error of `{worst}` would be "
                    f"{gains[worst]:.1f} times smaller. Drop it{slower}."
                )


def is_mostly_noise(estimate: Estimate, flip: float | None) -> bool:
    return estimate.relative > MOSTLY_NOISE or (flip or 0) > MOST_FLIPS


def _period(seconds: float) -> Fraction:
    return Fraction(next((period for period in _PERIODS if period >= seconds), _PERIODS[-1]))


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):.12g}"


def _percent(part: float) -> str:
    return f"{_rounded(100 * part)}%"
