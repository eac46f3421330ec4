"""The predicted error of each of the user's printed streams, and the advice that follows from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from rtlola_dp.language.spec import Output, Spec, Stream
from rtlola_dp.planning.advice import Advice, is_mostly_noise
from rtlola_dp.planning.forecast import Forecast
from rtlola_dp.planning.plan import Plan
from rtlola_dp.planning.planner import Planner
from rtlola_dp.planning.predictions import members
from rtlola_dp.protecting.place_barriers import Placed
from rtlola_dp.protecting.possible_values import Possible
from rtlola_dp.report import OutputReport


def predicted(
    original: Spec,
    versions: Mapping[str, Sequence[Stream]],
    planner: Planner,
    plan: Plan,
    placed: Placed,
    possible: Mapping[str, Possible],
) -> tuple[dict[str, OutputReport], list[str]]:
    """A tuple, or a stream that shows listed keys, is as noisy as the noisiest of its members or instances."""
    spec, cut = planner.ideal.dependencies.spec, not planner.options.unbiased
    widths = {name: float(values.span.width) for name, values in possible.items() if 0 < values.span.width < 1e30}
    steps = {
        index: release.calibration.scale(multiples[0]) / float(release.calibration.step)
        for index, release in enumerate(placed.releases)
        if len(set(multiples := release.share.group.mechanism.multiples)) == 1
    }
    forecast = Forecast(planner, plan, steps, widths, cut)
    others = {name: Forecast(planner, other, {}, widths, cut) for name, other in planner.heuristics.items()}
    errors, outputs, shown = planner.errors(plan), {}, {}
    for stream in (stream for stream in original.outputs if stream.printed):
        parts = members(spec.output(stream.name))
        names = [*parts.values(), *(version.name for version in versions[stream.name] if is_instance(version))]
        noisy = [name for name in names if name in errors.variances]
        name = max(noisy, key=lambda name: forecast.estimate(name).std, default=stream.name)
        if name not in errors.variances:
            outputs[stream.name] = OutputReport(
                std=0.0,
                interval95=0.0,
                exact=True,
                mostly_noise=False,
                heuristics=dict.fromkeys(others, 0.0),
                members=dict.fromkeys(parts, 0.0),
            )
            continue
        shown[stream.name], numeric, estimate = name, spec[name].ty.is_number, forecast.estimate(name)
        std, interval = forecast.error(name) if numeric else (None, None)
        flip = None if numeric else forecast.flip(name)
        outputs[stream.name] = OutputReport(
            std=std,
            interval95=interval,
            exact=name in errors.exact and std in (None, estimate.std),
            mostly_noise=is_mostly_noise(estimate, flip),
            heuristics={strategy: other.error(name)[0] if numeric else None for strategy, other in others.items()},
            members={path: forecast.error(part)[0] for path, part in parts.items()},
            unpredictable=forecast.unpredictable(name),
            margins={} if numeric else forecast.margins(name),
            flip=flip,
        )
    return outputs, list(Advice(forecast, shown).lines())


def is_instance(stream: Stream) -> bool:
    return isinstance(stream, Output) and bool(stream.stands_for) and not stream.role
