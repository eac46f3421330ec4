"""The predicted error of each of the user's printed streams."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from rtlola_dp.language.spec import Output, Spec, Stream
from rtlola_dp.planning.doubts import doubt
from rtlola_dp.planning.forecast import Forecast
from rtlola_dp.planning.plan import Plan
from rtlola_dp.planning.planner import Planner
from rtlola_dp.planning.predictions import members
from rtlola_dp.planning.verdicts import margins, verdict
from rtlola_dp.protecting.place_barriers import Placed
from rtlola_dp.protecting.possible_values import Possible
from rtlola_dp.report import OutputReport


def forecast_of(planner: Planner, plan: Plan, placed: Placed, possible: Mapping[str, Possible]) -> Forecast:
    widths = {name: float(values.span.width) for name, values in possible.items() if 0 < values.span.width < 1e30}
    steps = {
        index: release.calibration.scale(multiples[0]) / float(release.calibration.step)
        for index, release in enumerate(placed.releases)
        if len(set(multiples := release.share.group.mechanism.multiples)) == 1
    }
    return Forecast(planner, plan, steps, widths)


def noisiest(original: Spec, forecast: Forecast) -> dict[str, str]:
    """The stream that stands for each noisy output. For a tuple or listed keys, it is the noisiest of its parts."""
    variances, instances = forecast.planner.errors(forecast.plan).variances, defaultdict(list)
    for stream in filter(is_instance, forecast.spec.outputs):
        instances[stream.origin].append(stream.name)
    found = {}
    for output in (stream.name for stream in original.outputs if stream.printed):
        parts = [*members(forecast.spec.output(output)).values(), *instances[output]]
        noisy = [name for name in parts if name in variances]
        if (name := max(noisy, key=lambda name: forecast.estimate(name).std, default=output)) in variances:
            found[output] = name
    return found


def predicted(original: Spec, forecast: Forecast) -> dict[str, OutputReport]:
    planner, spec, shown = forecast.planner, forecast.spec, noisiest(original, forecast)
    others = {name: Forecast(planner, other, {}, forecast.widths) for name, other in planner.heuristics.items()}
    exact, outputs = planner.errors(forecast.plan).exact, {}
    for output in (stream.name for stream in original.outputs if stream.printed):
        parts = members(spec.output(output))
        if output not in shown:
            outputs[output] = OutputReport(
                std=0.0,
                interval95=0.0,
                exact=True,
                mostly_noise=False,
                heuristics=dict.fromkeys(others, 0.0),
                members=dict.fromkeys(parts, 0.0),
            )
            continue
        name = shown[output]
        numeric = spec[name].ty.is_number
        std, interval = forecast.error(name) if numeric else (None, None)
        outputs[output] = OutputReport(
            std=std,
            interval95=interval,
            exact=name in exact and std in (None, forecast.estimate(name).std),
            mostly_noise=verdict(forecast, name).mostly_noise,
            heuristics={strategy: other.error(name)[0] if numeric else None for strategy, other in others.items()},
            members={path: forecast.error(part)[0] for path, part in parts.items()},
            unpredictable=doubt(forecast, name),
            margins={} if numeric else margins(forecast, name),
            flip=None if numeric else forecast.flip(name),
        )
    return outputs


def is_instance(stream: Stream) -> bool:
    return isinstance(stream, Output) and bool(stream.stands_for) and not stream.role
