"""The warnings about noise. Each gain that they state is the forecast of a monitor that was changed and planned."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from rtlola_dp.advising import changes
from rtlola_dp.advising.drafts import Outcome, Plans, Trials, as_written
from rtlola_dp.advising.periods import period_of, slower
from rtlola_dp.advising.remedies import AIM, remedies
from rtlola_dp.errors import listed
from rtlola_dp.explaining import WEAK_EPSILON
from rtlola_dp.planning.doubts import doubt
from rtlola_dp.planning.spoken import percent, rounded
from rtlola_dp.planning.verdicts import Verdict, flip_chance
from rtlola_dp.steps import Compilation

#: Without `--rate`, a warning must hold even with this many times the assumed events in a period.
_BUSIER = 100
#: An output is named if another would be this many times as accurate without it, from a fifth of being mostly noise.
_COSTLY, _NOTICEABLE = 2.5, 0.2
#: A change is worth naming from this gain on.
_WORTH = 1.5
#: A threshold hides too much if a key needs this part of all events.
_MOST_HIDDEN = 0.05
_INTEGRAL = "an `integral` takes far more noise than a `sum`, since one value could stand for the whole window"
_MOST_OUTPUTS, _MOST_FIGURES, _MOST_OTHERS, _MOST_STEPS = 8, 4, 2, 8


def advice(job: Compilation, plans: Plans) -> list[str]:
    return list(_Advice(job, plans).lines()) if job.plan.shares else []


class _Advice:
    """`_assumed` is the monitor at the rates of the report, and `_now` at those from which a warning is certain."""

    def __init__(self, job: Compilation, plans: Plans) -> None:
        self._job, self._trials, rates = job, Trials(job, plans), job.report.rates
        self._assumed = self._now = as_written(job, rates)
        if not job.options.rates and job.ideal.schedule.periods and self._assumed.noisy:
            self._now = as_written(job, {name: _BUSIER * rate for name, rate in rates.items()})

    def lines(self) -> Iterator[str]:
        now = start = self._now
        sums = changes.with_sums(now, bool(self._job.options.rates))
        if sums and (start := self._trials.of(sums) or now) and not now.noisy:
            gain = "" if start is now else f" Then {self._gains(start, list(now.shown))}."
            yield f"warning: {_INTEGRAL}. To mend that, {sums.steps[0]}.{gain}"
        if now.noisy:
            unknown = "" if self._job.options.rates else f", even at {self._rate(now)} (--rate gives the real rate)"
            cause = f": {_INTEGRAL}" if sums else ""
            yield f"warning: {listed(now.noisy)} will be mostly noise{unknown}{cause}.{self._remedy(start)}"
        yield from self._hidden_keys()
        yield from self._dear(remedied=bool(now.noisy))
        yield from self._rate_needed()
        numbers = {output: name for output, name in now.shown.items() if now.forecast.spec[name].ty.is_number}
        if extremes := [output for output, name in numbers.items() if {0, 100} & now.forecast.quantiles(name).keys()]:
            yield (
                f"note: an extreme shows where the values thin out, and never a few outliers, which privacy hides: "
                f"{listed(extremes)}. To watch for those, count the values beyond a limit."
            )

    def _hidden_keys(self) -> Iterator[str]:
        report = self._job.report
        for output, least in report.thresholds.items() if self._job.options.rates else ():
            events = max(report.rates.values()) * float(period_of(self._job.tagged.output(output)) or math.inf)
            if least > _MOST_HIDDEN * events and (after := self._trials.of(changes.with_keys(self._now, output))):
                kept = after.verdicts.get(output)
                error = f", with an error of {rounded(kept.error)}" if kept and kept.measure == "error" else ""
                fewer = changes.with_fewer_events(after, AIM) if after.noisy else None
                more = f" That is much: also {fewer.steps[-1]}." if fewer else ""
                yield (
                    f"warning: `{output}` will leave out each key that has under {least} of the {rounded(events)} "
                    f"events in a period. To mend that, {after.draft.steps[0]}. Then each always shows{error}.{more}"
                )

    def _rate(self, outcome: Outcome, times: float = 1.0) -> str:
        return f"{rounded(outcome.forecast.model.rates.default * times * 3600)} events an hour"

    def _remedy(self, start: Outcome) -> str:
        """The first change that is enough, or else the best. Up to two others are only mentioned."""
        now = self._now
        tried = list(remedies(start, self._costly, self._trials)) if start.noisy else []
        useful = [one for one in tried if not one.noisy or self._gain(one) >= _WORTH * self._gain(start)]
        best = next((one for one in useful if not one.noisy), max(useful, key=self._gain, default=start))
        others = [one for one in useful if one is not best and start is now and self._gain(one) >= _WORTH]
        steps = [
            "do only the first" if one.draft.steps == best.draft.steps[:1] else "; and ".join(one.draft.steps)
            for one in others
        ]
        options = [
            f"{step}, to gain a factor of {rounded(self._gain(one))}" for step, one in zip(steps, others, strict=True)
        ]
        rest = "; or ".join([*options[:_MOST_OTHERS], self._epsilon(now)])
        if not best.draft.steps:
            return f" To mend that, {rest}."
        assumed = "" if self._job.options.rates else " at this rate"
        text = f" To mend that{assumed}, {'; and '.join(best.draft.steps)}. Then {self._gains(best, now.noisy)}."
        if best.noisy:
            text += f" That is not yet enough for {listed(best.noisy)}: also {self._epsilon(best)}."
        return f"{text} Or {rest}."

    def _gain(self, after: Outcome) -> float:
        """For the worst output that is left. A narrower range shrinks the yardstick, but not the real values."""
        worst = next((output for output in self._now.noisy if output in after.verdicts), None)
        if worst is None or not after.verdicts[worst].error:
            return 1.0
        old, new = self._now.verdicts[worst], after.verdicts[worst]
        return max(old.excess / new.excess, old.error / new.error if old.measure == new.measure else 0)

    @staticmethod
    def _epsilon(outcome: Outcome) -> str:
        """An error that a cut has levelled falls more slowly than the noise, so this takes several steps."""
        times, excess = 1.0, outcome.excess
        for _ in range(_MOST_STEPS):
            times *= excess / AIM
            if (excess := replace(outcome, forecast=outcome.forecast.sharper(times)).excess) < 1.1 * AIM:
                break
        epsilon = float(outcome.draft.options.epsilon) * times
        return f"use --epsilon {rounded(epsilon)}" + ", which protects very little" * (epsilon > WEAK_EPSILON)

    def _gains(self, after: Outcome, outputs: Sequence[str]) -> str:
        before = self._now.verdicts
        kept = [output for output in outputs if output in after.verdicts][:_MOST_FIGURES]
        found = [_change(output, before[output], after.verdicts[output], after.draft.names[output]) for output in kept]
        rough = any(doubt(after.forecast, after.shown[output]) for output in kept)
        return ("; ".join(found) or "what is left is usable") + ". These figures are for middling data" * rough

    @cached_property
    def _ratios(self) -> dict[str, dict[str, float]]:
        """For each output, how many times as accurate each noticeably noisy other one would be without it."""
        planner, plan, shown = self._job.planner, self._job.plan, self._assumed.shown
        hurt = [output for output, verdict in self._assumed.verdicts.items() if verdict.excess > _NOTICEABLE]
        if not (hurt and 1 < len(shown) <= _MOST_OUTPUTS and self._job.options.strategy == "auto"):
            return {}
        before, found = planner.faults_without(plan, ""), {}
        for output in shown:
            after = planner.faults_without(plan, output)
            others = (other for other in hurt if after.get(shown[other]) and before.get(shown[other]))
            found[output] = {other: math.sqrt(before[shown[other]] / after[shown[other]]) for other in others}
        return found

    @cached_property
    def _costly(self) -> Mapping[str, str]:
        """Each output that costs another dearly, and the noisiest such other."""
        hurt = {output: [o for o, gain in gains.items() if gain >= _COSTLY] for output, gains in self._ratios.items()}
        return {
            o: max(each, key=lambda other: self._assumed.verdicts[other].excess) for o, each in hurt.items() if each
        }

    def _dear(self, remedied: bool) -> Iterator[str]:
        now = self._now
        for output, victim in self._costly.items():
            line = (
                f"warning: `{output}` costs the others dearly: without it, the error of `{victim}` would be "
                f"{self._ratios[output][victim]:.1f} times smaller."
            )
            period = None if remedied else period_of(now.draft.spec.output(victim))
            after = self._trials.of(slower(now.draft, [output], period)) if period else None
            if after and (gain := now.verdicts[victim].error / (after.verdicts[victim].error or 1e-30)) >= _WORTH:
                yield f"{line} Drop it, or {after.draft.steps[0]}, to gain a factor of {rounded(gain)}."
            else:
                yield line + " Drop it." * (not remedied)

    def _rate_needed(self) -> Iterator[str]:
        assumed, now = self._assumed.verdicts, self._now.verdicts
        if outputs := [output for output in self._assumed.noisy if not now[output].mostly_noise]:
            # The noise falls with this power of the number of events.
            powers = {o: math.log(assumed[o].excess / max(now[o].excess, 1e-30), _BUSIER) for o in outputs}
            times = max((assumed[output].excess / AIM) ** (1 / max(power, 0.25)) for output, power in powers.items())
            verb = "needs" if len(outputs) == 1 else "need"
            rate = self._rate(self._assumed, times)
            yield f"note: {listed(outputs)} {verb} {rate} to be usable. Give --rate for a real forecast."
            fresh_cap = None if self._job.tagged.unit.caps else changes.with_cap(self._assumed, outputs[0])
            if capped := self._trials.of(fresh_cap):
                gain = assumed[outputs[0]].error / capped.verdicts[outputs[0]].error
                if gain >= _WORTH:
                    yield f"note: for {rounded(gain)} times less noise in `{outputs[0]}`, {capped.draft.steps[0]}."


def _change(output: str, old: Verdict, new: Verdict, name: str) -> str:
    if name != output and not name.startswith("trigger #"):
        return f"the error of `{name}` is {_figure(new)}"
    return f"the {old.measure} of `{output}` goes from {_figure(old)} to {_figure(new)}"


def _figure(verdict: Verdict) -> str:
    if verdict.measure in ("flip rate", "rank error"):
        return percent(flip_chance(verdict) if verdict.measure == "flip rate" else min(verdict.error, 0.5))
    whole = "the room to its threshold" if verdict.measure == "margin" else "its size"
    part = f" ({percent(verdict.error / verdict.size)} of {whole})" if verdict.size else ""
    return rounded(min(verdict.error, verdict.most)) + part
