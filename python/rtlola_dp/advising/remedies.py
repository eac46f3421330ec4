"""Searches for the mildest change that leaves no output mostly noise."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from rtlola_dp.advising import changes
from rtlola_dp.advising.drafts import Draft, Outcome, Trials
from rtlola_dp.advising.periods import on_clock, period_of, round_period, slower, summarised

#: A change is sized to bring the noise down to this part of what counts as mostly noise. Periods are then rounded up.
AIM = 0.6
#: A running total is published about once in this many events.
_EVENTS_PER_RELEASE = 256
_MOST_ROUNDS = 3


def remedies(start: Outcome, costly: Mapping[str, str], trials: Trials) -> Iterator[Outcome]:
    """From the mildest on, each on top of `start`. `costly` maps an output to the one that pays most for it."""
    worst = start.noisy[0]
    fresh_cap = not start.job.tagged.unit.caps
    if capped := trials.of(changes.with_cap(start, worst) if fresh_cap else None):
        # The data may well be smaller than the cap suggests, so a cap alone must leave room.
        if capped.excess < start.excess and (both := _retimed(capped, {}, trials, AIM)):
            yield both
        yield capped
    if retimed := _retimed(start, costly, trials):
        yield retimed
    drafts = (
        changes.with_higher_threshold(start, worst, AIM),
        *(changes.without(start.draft, output) for output in costly),
        None if fresh_cap else changes.with_cap(start, worst),
        changes.with_fewer_events(start, AIM),
        changes.with_narrower_range(start, worst),
    )
    yield from filter(None, map(trials.of, drafts))


def _retimed(start: Outcome, costly: Mapping[str, str], trials: Trials, excess: float = 1.0) -> Outcome | None:
    """Lengthens periods, the shortest first, for as long as outputs are mostly noise."""
    wanted: dict[str, Fraction] = {}
    now, best = start, None
    for _ in range(_MOST_ROUNDS):
        if not (noisy := now.above(excess)):
            break
        longer = _longer(now, noisy, {} if wanted else costly)
        if longer.items() <= wanted.items() or not (tried := trials.of(_with_periods(start, wanted | longer))):
            break
        now, wanted = tried, wanted | longer
        best = now if best is None or now.excess < best.excess else best
    return best


def _longer(now: Outcome, noisy: Sequence[str], costly: Mapping[str, str]) -> dict[str, Fraction]:
    """The periods to try next. Noise is taken to fall with the number of events in a release."""
    rates, spec = now.forecast.model.rates, now.draft.spec
    streams = {output: spec.output(now.draft.names[output]) for output in now.shown}
    if stepped := [output for output in (*noisy, *costly) if not period_of(streams[output])]:
        totals = any(_follows_total(now, output) for output in stepped)
        most = max(now.verdicts[output].excess for output in stepped)
        events = _EVENTS_PER_RELEASE if totals else max(most / AIM, _EVENTS_PER_RELEASE / 4)
        period = round_period(events / rates.of(streams[stepped[0]].pacing))
        return {output: period for output, stream in streams.items() if not period_of(stream)}
    periods = {output: period_of(streams[output]) or Fraction(0) for output in (*noisy, *costly)}
    shortest = min(periods.values())
    fastest = [output for output, period in periods.items() if period == shortest]
    most = max(now.verdicts[output].excess for output in fastest)
    period = round_period(float(shortest) * max(most / AIM, 1.5), shortest)
    slow = [period_of(streams[victim]) or shortest for output, victim in costly.items() if output in fastest]
    return dict.fromkeys(fastest, max(slow) if max(slow, default=shortest) > shortest else period)


def _follows_total(now: Outcome, output: str) -> bool:
    forecast = now.forecast
    return any(forecast.groups[i].members[0].kind == "total" for i in forecast.estimate(now.shown[output]).parts)


def _with_periods(start: Outcome, wanted: Mapping[str, Fraction]) -> Draft | None:
    draft: Draft | None = start.draft
    stepped = [output for output in wanted if not period_of(start.draft.spec.output(output))]
    for period in sorted({wanted[output] for output in wanted if output not in stepped}, reverse=True):
        names = [output for output in wanted if wanted[output] == period and output not in stepped]
        draft = draft and (slower(draft, names, period) or draft)
    if stepped:
        period = max(wanted[output] for output in stepped)
        events = float(period) * start.forecast.model.rates.of(start.draft.spec[stepped[0]].pacing)
        if totals := [output for output in stepped if _follows_total(start, output)]:
            draft = draft and on_clock(draft, totals, period, events)
        if draft and (single := [output for output in stepped if output not in totals]):
            draft = summarised(draft, single, period)
    return None if draft is start.draft else draft
