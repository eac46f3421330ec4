"""Gathers what the passes found into the `Report` that `explain` shows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from rtlola_dp.analysis.bounds import Bound, type_range
from rtlola_dp.analysis.intervals import Number
from rtlola_dp.errors import listed
from rtlola_dp.exposure import exposure
from rtlola_dp.language.expressions import Window
from rtlola_dp.language.literals import duration
from rtlola_dp.language.spec import GATED, Input, Output, Spec, Stream
from rtlola_dp.language.types import BOOL, Periodic
from rtlola_dp.language.unit_wording import promise, protected
from rtlola_dp.normalising.exact_tests import needs_exact_floats
from rtlola_dp.planning.forecast import Forecast
from rtlola_dp.planning.plan import Plan
from rtlola_dp.planning.planner import Planner
from rtlola_dp.planning.refusals import describe_read
from rtlola_dp.predicting import is_instance, predicted
from rtlola_dp.protecting.place_barriers import Placed
from rtlola_dp.protecting.releases import Release
from rtlola_dp.report import BarrierReport, Report, StreamReport

WEAK_EPSILON = 10


def make_report(original: Spec, forecast: Forecast, placed: Placed) -> Report:
    planner, plan, options = forecast.planner, forecast.plan, forecast.planner.options
    versions: dict[str, list[Stream]] = defaultdict(list)
    for stream in planner.ideal.dependencies.spec.streams.values():
        versions[stream.origin].append(stream)
    streams = {
        name: _stream(stream, versions[name], planner, plan, placed) for name, stream in original.streams.items()
    }
    return Report(
        epsilon=float(options.epsilon),
        delta=math.fsum([*(r.calibration.delta for r in placed.releases), *(t.delta for t in placed.thresholds)]),
        group=options.group,
        strategy=plan.strategy,
        streams=streams,
        barriers=_by_histogram(barrier for release in placed.releases for barrier in _barriers(release, planner)),
        outputs=predicted(original, forecast),
        loss={"chosen": plan.loss, **{name: other.loss for name, other in planner.heuristics.items()}},
        notes=(*_notes(original, versions, planner, plan, placed), *exposure(original).warnings()),
        rates={source.name: planner.model.rates.of(source.pacing) for source in original.inputs},
        unit=original.unit.kind,
        protects=protected(original.unit, options.group),
        promise=promise(original.unit, options.group, options.epsilon),
        thresholds={name: threshold.least for threshold in placed.thresholds for name in threshold.streams},
    )


def _figure(value: Number) -> float | None:
    return float(value) if -1e300 < value < 1e300 else None


def _stream(stream: Stream, versions: list[Stream], planner: Planner, plan: Plan, placed: Placed) -> StreamReport:
    ideal = planner.ideal
    gated = [version.name for version in versions if isinstance(version, Output) and version.role == GATED]
    names = gated or [version.name for version in versions if is_instance(version)] or [stream.name]
    bounds: list[Bound] = [
        ideal.bounds[name].dense() if ideal.bounds[name].gaps else ideal.bounds[name] for name in names
    ]
    spans = [ideal.bounds[name].range.meet(type_range(stream.ty, machine=False)) for name in names]
    measurable = stream.ty.is_number or stream.ty == BOOL
    if not ideal.dependencies.private(names[0] if gated else stream.name):
        segment = "public"
    elif isinstance(stream, Input) or all(
        bound.contained or name in planner.candidates for name, bound in zip(names, bounds, strict=True)
    ):
        segment = "private"
    else:
        segment = "post-processed"
    moved = max(bound.diff.total for bound in bounds) * planner.options.group * ideal.unit.max_events
    return StreamReport(
        range=(_figure(min(span.lo for span in spans)), _figure(max(span.hi for span in spans)))
        if measurable
        else None,
        sensitivity=_figure(moved) if measurable or not moved else None,
        segment=segment,
        is_input=isinstance(stream, Input),
        printed=stream.printed,
        barrier=any(version.name in plan.barriers for version in versions),
        noisy=any(name in plan.barriers or name in plan.processed for name in names),
        reads=tuple(dict.fromkeys((r.stream, describe_read(r)) for r in stream.reads))
        if isinstance(stream, Output)
        else (),
    )


def _barriers(release: Release, planner: Planner) -> Iterator[BarrierReport]:
    group = release.share.group
    mechanism = group.mechanism
    for member in group.members:
        stream = planner.ideal.streams[member.name]
        shared = f", shared by {len(group.members)} streams" if len(group.members) > 1 else ""
        keyed = ", one budget for all keys" if release.share.cost < release.share.epsilon else ""
        yield BarrierReport(
            stream=stream.origin,
            expression=(stream.stands_for or None) if isinstance(stream, Output) else None,
            mechanism=mechanism.name,
            detail=mechanism.detail + shared + keyed,
            epsilon=math.nextafter(cost, 0)
            if (cost := float(release.share.cost / len(group.members))) > release.share.cost / len(group.members)
            else cost,
            sensitivity=group.sensitivity,
            scale=release.calibration.scale(mechanism.multiples[0]),
            sites=release.sites,
            label=_label(stream, planner.ideal.dependencies.spec),
            calibrated_epsilon=group.sensitivity / (release.calibration.scale(mechanism.multiples[0]) or math.inf),
        )


def _by_histogram(barriers: Iterable[BarrierReport]) -> tuple[BarrierReport, ...]:
    """The bins of one histogram differ only in their sites, and get one row."""
    alike: dict[object, list[BarrierReport]] = defaultdict(list)
    for barrier in barriers:
        alike[replace(barrier, sites=()) if barrier.expression else object()].append(barrier)
    return tuple(
        replace(
            rows[0],
            epsilon=math.nextafter(len(rows) * rows[0].epsilon, 0) if rows[1:] else rows[0].epsilon,
            sites=tuple(dict.fromkeys(site for row in rows for site in row.sites)),
        )
        for rows in alike.values()
    )


def _label(stream: Stream, spec: Spec) -> str:
    """The user's stream, and which part of it gets the noise."""
    if not isinstance(stream, Output) or not stream.role:
        return stream.origin
    read = next((read for read in stream.reads if isinstance(read.how, Window)), None)
    if read is None or not isinstance(read.how, Window):
        return f"{stream.origin}: {'its condition' if stream.ty == BOOL else 'a part'}"
    source = spec[read.stream]
    summed = source.part_kind if isinstance(source, Output) else ""
    kind = {"hit": "count", "centred": "centred sum", "product": "sum of products"}.get(summed, read.how.using)
    over = f" over {duration(read.how.length)}" if read.how.length and not read.how.discrete else ""
    return f"{stream.origin}: {kind}{f' of {source.origin}' * (source.origin != stream.origin)}{over}"


def _notes(
    original: Spec, versions: dict[str, list[Stream]], planner: Planner, plan: Plan, placed: Placed
) -> Iterator[str]:
    if original.unit.hides_events:
        yield "The start and the end of a run are public: give them with --start-time and --until."
    else:
        yield "Timing is public: when events come, and which inputs they carry, shows. A count of events is exact."
    yield from advice(original, placed)
    for stream in original.outputs:
        instances = [v.stands_for for v in versions[stream.name] if isinstance(v, Output) and is_instance(v)]
        local = isinstance(stream.pacing, Periodic) and stream.pacing.local
        if instances:
            yield (
                "These instances always exist and run on the global clock, with or without data, so that neither "
                f"their existence nor their start shows: {', '.join(instances)}."
            )
        elif local and planner.ideal.streams[stream.name].pacing != stream.pacing:
            yield f"`{stream.name}` runs on the global clock, because its own would show when a private key first came."
    for source in original.inputs:
        privacy = source.privacy
        if (
            privacy.sensitivity
            and not original.unit.hides_events
            and not privacy.public
            and not (privacy.range and privacy.range[1] - privacy.range[0] <= privacy.sensitivity)
        ):
            yield f"warning: only changes of `{source.name}` by up to {float(privacy.sensitivity):g} are hidden."
    private = planner.ideal.dependencies
    noisy = (stream for stream in private.spec.outputs if stream.name in plan.processed)
    tests = (s.origin for s in noisy if s.name in planner.exact_tests or needs_exact_floats(s, private))
    for name in dict.fromkeys(tests):
        yield (
            f"warning: `{name}` tests a noisy float for one exact value, which it all but never has. Compare with a "
            "margin, make the test or an integer key a stream of its own, or drop --strategy and --barrier."
        )
    if planner.options.epsilon > WEAK_EPSILON and placed.releases:
        yield f"warning: an epsilon above {WEAK_EPSILON} protects very little."


def advice(original: Spec, placed: Placed) -> Iterator[str]:
    """What `transform` says in its summary, beside the warnings."""
    for threshold in placed.thresholds:
        sure = threshold.least + math.ceil(threshold.scale * math.log(50))
        yield (
            f"note: {listed(list(threshold.streams))} shows a key only in periods in which its noisy count of events "
            f"is {threshold.least} or more. A key with {sure} events shows 99 times in 100; one with far fewer, never."
        )
    unit = original.unit
    if unit.kind == "person" and unit.tally == "monitor":
        yield (
            "note: `rtlola-cli` visits every person of the period on each event. With more than about 100, "
            "transform with --tally feeder. `rtlola-dp run` is as fast with either."
        )
