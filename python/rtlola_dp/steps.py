"""What the passes hand on to each other, and the passes that need more of it than the specification."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.facts import Facts, analyse
from rtlola_dp.analysis.raw import Raw
from rtlola_dp.checker import proof
from rtlola_dp.errors import REPORT_IT, ProofError, SpecError
from rtlola_dp.explaining import make_report
from rtlola_dp.language.expressions import Op, walk
from rtlola_dp.language.loading import load
from rtlola_dp.language.rendering import headline
from rtlola_dp.language.settings import settled
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Spec
from rtlola_dp.language.tags import read_tags
from rtlola_dp.language.unit import Unit
from rtlola_dp.language.unit_tags import with_unit
from rtlola_dp.lowering.portable import check_portable
from rtlola_dp.lowering.reading_back import checked_text
from rtlola_dp.options import Emit, Options, exact
from rtlola_dp.planning import sites
from rtlola_dp.planning.forecast import Forecast
from rtlola_dp.planning.plan import Plan
from rtlola_dp.planning.planner import Planner
from rtlola_dp.predicting import forecast_of
from rtlola_dp.protecting.cut_outputs import cut_outputs
from rtlola_dp.protecting.gate import close_gate
from rtlola_dp.protecting.guard_noise import guard_noise
from rtlola_dp.protecting.harden import harden
from rtlola_dp.protecting.noise_scales import fill_noise_scales
from rtlola_dp.protecting.place_barriers import Placed, place_barriers
from rtlola_dp.protecting.possible_values import Possible, possible_values
from rtlola_dp.protecting.signed_sums import signed_sums
from rtlola_dp.protecting.thresholds import raise_thresholds
from rtlola_dp.protecting.unrunnable import refuse_unrunnable
from rtlola_dp.report import Report


@dataclass(repr=False, eq=False)
class Compilation:
    """`spec` is the monitor as the passes so far have left it. Each other field is set by one pass."""

    source: Source
    options: Options
    emit: Emit = "plain"
    spec: Spec = field(init=False)
    original: Spec = field(init=False)
    tagged: Spec = field(init=False)
    written: Spec = field(init=False)
    ideal: Facts = field(init=False)
    raw: Raw = field(init=False)
    planner: Planner = field(init=False)
    plan: Plan = field(init=False)
    possible: dict[str, Possible] = field(init=False)
    placed: Placed = field(init=False)
    unit: Unit = field(init=False)
    output: Source = field(init=False)
    read_back: Spec = field(init=False)

    @cached_property
    def forecast(self) -> Forecast:
        return forecast_of(self.planner, self.plan, self.placed, self.possible)

    @cached_property
    def report(self) -> Report:
        return make_report(self.tagged, self.forecast, self.placed)


Pass: TypeAlias = Callable[[Compilation], None]


@dataclass(frozen=True)
class Rewrite:
    """A pass from IR to IR, for every emitted form or `only` for one."""

    change: Callable[[Spec], Spec]
    only: Emit | None = None

    def __call__(self, job: Compilation) -> None:
        if self.only in (None, job.emit):
            job.spec = self.change(job.spec)


@dataclass(frozen=True)
class Estimate:
    """A pass that trades exact values for less noise, given what one event may cost. Only `auto` is free to."""

    change: Callable[[Spec, Fraction], Spec]

    def __call__(self, job: Compilation) -> None:
        options = job.options
        if options.strategy == "auto" and not options.barriers:
            job.spec = self.change(job.spec, exact(options.epsilon) / (options.group * job.spec.unit.max_events))


def read(job: Compilation) -> None:
    source, job.options = settled(job.source, job.options)
    job.source = source
    sites.check_text(source, job.options.public)
    job.original = load(source)
    job.spec = job.tagged = tagged(source, job.original, job.options)
    if not any(stream.printed for stream in job.spec.outputs):
        last = job.spec.outputs[-1].name if job.spec.outputs else None
        raise SpecError(
            f"nothing in {source.file} is public, so the monitor would print nothing",
            place=source.place_of(last) if last else source.place(0, 1),
            fix=f"write `#[public]` above each output to publish, or pass `--public {last or 'STREAM'}`",
        )
    for stream in (s for s in job.spec.outputs if len(s.params) == 1 and s.params[0].ty.is_tuple):
        message = f"the interpreter mistakes the tuple that is the one parameter of `{stream.name}` for several"
        fix = "declare a parameter for each member, as in `s(a: Int64, b: Int64) spawn with (x, y)`"
        raise SpecError(message, place=source.place_of(stream.name), fix=fix)
    if job.emit == "portable":
        check_portable(source, job.original)


def tagged(source: Source, original: Spec, options: Options) -> Spec:
    """`original` with what its tags, and the options that stand in for them, say."""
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
    return with_unit(source, original, read_tags(source, original, ranges, options.public), options)


def keep_as_written(job: Compilation) -> None:
    """Where no barrier ends up on a part of a stream, the stream is put back as it stands here."""
    job.written = job.spec


def bound(job: Compilation) -> None:
    """The bounds in real arithmetic, and the raw side with its bounds on the machine."""
    job.ideal = analyse(Dependencies(job.spec))
    job.raw = harden(job.ideal)


def plan(job: Compilation) -> None:
    job.planner = Planner(job.source, job.ideal, job.raw, job.options)
    job.plan = job.planner.plan()
    sites.check_sites(sites.sites_of(job.plan))


def protect(job: Compilation) -> None:
    raw, options = job.raw, job.options
    placed = fill_noise_scales(place_barriers(job.written, raw, job.plan, options.delta))
    placed = raise_thresholds(placed, job.spec, options.group * job.spec.unit.max_events, options.delta)
    job.possible = possible_values(job.written)
    job.placed = guard_noise(cut_outputs(signed_sums(placed), {} if options.unbiased else job.possible), raw)
    refuse_unrunnable(job.source, job.placed, job.ideal.dependencies)
    job.spec, job.unit = close_gate(job.placed.spec, raw.entries, raw.keyed)


def write(job: Compilation) -> None:
    report = job.report
    claim = headline(exact(report.epsilon), report.delta, report.group, report.strategy, job.unit, job.tagged.inputs)
    job.output, job.read_back = checked_text(job.source, job.original, job.spec, claim, job.emit == "laplace")


def prove(job: Compilation) -> None:
    """The checker gets the text and the frontend's reading of it, and nothing from the other passes."""
    try:
        proof.prove(job.output, job.read_back, exact(job.options.epsilon), job.options.delta)
    except ProofError as error:
        notes = ["nothing is written that the checker cannot prove", *error.notes]
        fix = REPORT_IT if error.fix == proof.AGAIN else error.fix
        raise ProofError(error.message, place=error.place, notes=notes, fix=fix) from None
