"""Says why an error cannot be predicted: it depends on the data, or on a length of the run that was not given."""

from __future__ import annotations

from collections.abc import Iterator

from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Expr
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.planning.course import SHORT_RELEASES
from rtlola_dp.planning.forecast import Forecast
from rtlola_dp.planning.grouping import DEFAULT_HORIZON
from rtlola_dp.planning.linearise import running_extreme
from rtlola_dp.planning.spoken import percent, rounded, spoken

#: A divisor whose noise is this much of its size is often near zero.
_NEAR_ZERO = 0.25
#: A forecast is meant to be right within this factor.
_TOLERATED = 2
_GIVE_HORIZON = "and --horizon gives the number of releases"


def doubt(forecast: Forecast, name: str) -> str | None:
    return next(_on_data(forecast, name), None) or (
        None if forecast.horizon else next(_on_length(forecast, name), None)
    )


def _on_data(forecast: Forecast, name: str) -> Iterator[str]:
    spec, estimate = forecast.spec, forecast.estimate(name)
    dense = "it depends on how densely the values lie around it"
    for percentile, error in forecast.quantiles(name).items():
        yield f"{dense}. Its rank is off by about {percent(min(error, 0.5))} of them" if 0 < percentile < 100 else dense
    for stream in map(spec.output, sorted(forecast.before(name))):
        if any(getattr(read.how, "using", "") == "pctl" and forecast.private.reveals(read) for read in stream.reads):
            yield dense
        if running_extreme(stream):
            yield "noise pushes an extreme outward, the more so the more values come near it"
    course = forecast.course(name, estimate)
    for divisor, own in forecast.divisors(name):
        early = own.relative * course.at(1) / (course.late() or 1.0) if forecast.horizon or course.endless else 0.0
        if forecast.cut_width(name) == float("inf") and max(own.relative, early) > _NEAR_ZERO:
            yield f"it divides by `{spoken(divisor, spec)}`, which noise can bring near zero"
        if _rests_on_values(divisor, spec):
            yield f"it divides by `{spoken(divisor, spec)}`, whose size depends on the data"


def _on_length(forecast: Forecast, name: str) -> Iterator[str]:
    estimate, width = forecast.estimate(name), forecast.cut_width(name)
    course = forecast.course(name, estimate)
    early, late = course.over(course.short_run, width), course.late(width)
    if course.endless:
        yield f"it falls with the length of the run, {_GIVE_HORIZON}"
    if early > _TOLERATED * late:
        yield f"it is {rounded(early)} while its window fills and then {rounded(late)}, {_GIVE_HORIZON}"
    first = sum(
        part * (group.mechanism.variance(SHORT_RELEASES) / group.mechanism.variance(DEFAULT_HORIZON))
        if group.members[0].kind == "total"
        else part
        for group, part in course.parts
    )
    if estimate.std > _TOLERATED * first**0.5:
        figures = (
            f"{rounded(first**0.5)} over {SHORT_RELEASES} releases to {rounded(estimate.std)} over {DEFAULT_HORIZON:,}"
        )
        yield f"it grows with the length of the run, from {figures}, {_GIVE_HORIZON}"


def _rests_on_values(expr: Expr, spec: Spec) -> bool:
    """Whether it depends on what the inputs hold, and not only on how often they come."""
    reads, seen = list(ir.accesses(expr)), set[tuple[str, bool]]()
    for read in reads:
        stream, timing = spec[read.stream], ir.reads_only_timing(read)
        if not isinstance(stream, Output):
            if not timing and stream.name.isidentifier():
                return True
        elif (stream.name, timing) not in seen:
            seen.add((stream.name, timing))
            parts = [*stream.lifecycle, *(c.when for c in stream.clauses if c.when)] if timing else stream.expressions()
            reads += (access for part in parts for access in ir.accesses(part))
    return False
