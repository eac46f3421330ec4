"""The order of the passes, stated once, and the jobs that run them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from typing import get_args

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.facts import Facts, analyse
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.errors import SpecError, UsageError
from rtlola_dp.explaining import make_report
from rtlola_dp.language.expressions import Op, walk
from rtlola_dp.language.forms import SpecLike as SpecLike
from rtlola_dp.language.forms import as_source as as_source
from rtlola_dp.language.forms import is_released
from rtlola_dp.language.loading import load
from rtlola_dp.language.printing import print_spec
from rtlola_dp.language.rendering import render
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Output, Spec
from rtlola_dp.language.tags import PRIVACY_TAGS, read_tags
from rtlola_dp.options import Emit, Options, exact
from rtlola_dp.planning import sites
from rtlola_dp.planning.plan import Plan
from rtlola_dp.planning.planner import Planner
from rtlola_dp.report import Report, Transformed
from rtlola_dp.rewriting.fuse import fuse
from rtlola_dp.rewriting.guard_noise import guard_noise
from rtlola_dp.rewriting.harden import harden
from rtlola_dp.rewriting.hoist import hoist, hoist_spawn_windows
from rtlola_dp.rewriting.lower_additions import lower_additions
from rtlola_dp.rewriting.lower_laplace import lower_laplace
from rtlola_dp.rewriting.periodic_totals import periodic_totals
from rtlola_dp.rewriting.place_barriers import Placed, place_barriers
from rtlola_dp.rewriting.portable import check_portable, portable
from rtlola_dp.rewriting.running_totals import running_totals
from rtlola_dp.rewriting.signed_sums import signed_sums
from rtlola_dp.rewriting.skip_zeros import skip_zeros
from rtlola_dp.rewriting.split_aggregates import split_aggregates
from rtlola_dp.rewriting.unroll_keys import unroll_keys
from rtlola_dp.rewriting.untie import untie
from rtlola_dp.rewriting.verify import REPORT_IT, verify

#: These keep every value, and give the planner more places for noise.
SPLITTING = (hoist_spawn_windows, running_totals, periodic_totals, split_aggregates, hoist)

_DEFAULTS = Options()


@dataclass(frozen=True)
class Compiled:
    """`private` is the monitor with its `laplace` calls still in."""

    tagged: Spec
    planner: Planner
    plan: Plan
    placed: Placed
    private: Spec

    def report(self) -> Report:
        return make_report(self.tagged, self.planner, self.plan, self.placed)


def compile_spec(source: Source, original: Spec, options: Options) -> Compiled:
    """Every pass between the frontend and the lowering of `laplace`."""
    tagged = _tagged(source, original, options)
    _check_transformable(source, tagged)
    written = unroll_keys(tagged)
    sites.check_keys(tagged, lambda few: Planner(source, *bounds_of(unroll_keys(few)), options).plan())
    ideal, raw = bounds_of(written)
    planner = Planner(source, ideal, raw, options)
    plan = planner.plan()
    sites.check_sites(sites.sites_of(plan))
    placed = guard_noise(signed_sums(place_barriers(written, raw, plan)), raw)
    verify(placed)
    return Compiled(tagged, planner, plan, placed, lower_additions(placed.spec))


def bounds_of(spec: Spec) -> tuple[Facts, Raw]:
    """The bounds of the split specification in real arithmetic, and its raw side with those on the machine."""
    ideal = analyse(Dependencies(reduce(lambda spec, rewrite: rewrite(spec), SPLITTING, spec)))
    return ideal, harden(ideal)


def transform(spec: SpecLike, options: Options = _DEFAULTS, *, emit: Emit = "plain") -> Transformed:
    """The differentially private version of a monitor, checked by the official frontend."""
    if emit not in get_args(Emit):
        raise UsageError(f"--emit cannot be {emit!r}", fix="use plain, laplace or portable")
    source = as_source(spec)
    original = _load_within_limits(source, options)
    compiled = compile_spec(source, original, options)
    if emit == "plain":
        result = lower_laplace(untie(skip_zeros(fuse(compiled.private))))
    elif emit == "portable":
        check_portable(source, original)
        result = portable(lower_laplace(untie(compiled.private), shared=False))
    else:
        result = untie(compiled.private)
    report = compiled.report()
    headline = (
        f"epsilon {report.epsilon:g}, delta {report.delta:.1e}, group {report.group}, strategy {report.strategy}."
    )
    return Transformed(checked_text(source, original, result, headline), report)


def explain(spec: SpecLike, options: Options = _DEFAULTS) -> Report:
    """What `transform` would do, and the error to expect."""
    source = as_source(spec)
    return compile_spec(source, _load_within_limits(source, options), options).report()


def _load_within_limits(source: Source, options: Options) -> Spec:
    sites.check_text(source, options.public)
    sites.check_copies(source, options, lambda part, own: compile_spec(part, load(part), own).plan)
    return load(source)


def checked_text(source: Source, original: Spec, result: Spec, headline: str) -> str:
    """The text of `result`. Kept text can come to mean something else, as `mirrors` does, so it is read back."""
    problem = "it does not read back as it was written"
    for reprint in ((), original.streams):
        text = render(source, original, result, headline, reprint)
        try:
            again = load(Source(text, "the private monitor"))
        except SpecError as error:
            if limit := error.message.partition("over the limit of ")[2]:
                message = f"the private monitor would be over the limit of {limit}"
                raise SpecError(message, fix=sites.FEWER_SITES) from None
            problem = f"{error.message} ({error.place.text.strip()})" if error.place else error.message
            continue
        kept = (name for name, stream in original.streams.items() if not reprint and stream == result.streams.get(name))
        if _outline(again) == _outline(result) and all(again[name] == result[name] for name in kept):
            return text
    raise SpecError(f"the private monitor is not valid RTLola: {problem}", fix=REPORT_IT)


def _outline(spec: Spec) -> dict[str, object]:
    return {
        name: (s.ty, s.pacing, sorted(s.tags), {read.stream for read in s.reads} if isinstance(s, Output) else None)
        for name, s in spec.streams.items()
    }


def runnable(source: Source) -> str:
    """Released RTLola for a specification in either emitted form, or for the exact monitor. It adds no privacy."""
    return source.text if is_released(source) else _released(load(source))


def exact_monitor(spec: SpecLike, options: Options = _DEFAULTS) -> str:
    """The monitor without noise or clamps, as released RTLola that prints the same streams."""
    source = as_source(spec)
    return _released(_tagged(source, load(source), options))


def _released(spec: Spec) -> str:
    inputs = tuple(replace(i, tags=tuple(tag for tag in i.tags if tag[0] not in PRIVACY_TAGS)) for i in spec.inputs)
    return print_spec(lower_laplace(lower_additions(Spec(inputs, spec.outputs))))


def _tagged(source: Source, original: Spec, options: Options) -> Spec:
    noisy = (
        s.name
        for s in original.outputs
        for e in s.expressions()
        for n in walk(e)
        if isinstance(n, Op) and n.op == "laplace"
    )
    if name := next((name for name in KEY_INPUTS if name in original.streams), None) or next(noisy, None):
        raise SpecError(
            f"{source.file} is already private: it has {f'`{name}`' if name in KEY_INPUTS else 'a `laplace` call'}",
            place=source.place_of(name, "laplace"),
            fix="use the original specification; if this is it, rename or remove that",
        )
    ranges = {name: (exact(low), exact(high)) for name, (low, high) in options.ranges.items()}
    return read_tags(source, original, ranges, options.public)


def _check_transformable(source: Source, spec: Spec) -> None:
    if not any(stream.printed for stream in spec.outputs):
        last = spec.outputs[-1].name if spec.outputs else None
        raise SpecError(
            f"nothing in {source.file} is public, so the monitor would print nothing",
            place=source.place_of(last) if last else source.place(0, 1),
            fix=f"write `#[public]` above each output to publish, or pass `--public {last or 'STREAM'}`",
        )
