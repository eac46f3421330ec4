"""The jobs that run the passes of `pipeline.py`."""

from __future__ import annotations

from dataclasses import replace
from typing import get_args

from rtlola_dp import steps
from rtlola_dp.advising.advice import advice
from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.errors import UsageError
from rtlola_dp.language.build import Builder
from rtlola_dp.language.forms import SpecLike as SpecLike
from rtlola_dp.language.forms import as_source as as_source
from rtlola_dp.language.forms import is_released
from rtlola_dp.language.loading import load
from rtlola_dp.language.printing import print_spec
from rtlola_dp.language.settings import settled
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Spec
from rtlola_dp.language.tags import PRIVACY_TAGS
from rtlola_dp.lowering.lower_additions import lower_additions
from rtlola_dp.lowering.lower_laplace import lower_laplace
from rtlola_dp.mechanisms import tally
from rtlola_dp.normalising.unroll_keys import on_public_clock
from rtlola_dp.options import Emit, Options
from rtlola_dp.pipeline import PASSES
from rtlola_dp.report import Report, Transformed
from rtlola_dp.steps import Compilation, Pass

_DEFAULTS = Options()


def compiled(spec: SpecLike, options: Options, emit: Emit = "plain", *, until: Pass = PASSES[-1]) -> Compilation:
    """Runs the passes up to `until`, and that one."""
    job = Compilation(as_source(spec), options, emit)
    for step in PASSES[: PASSES.index(until) + 1]:
        step(job)
    return job


def transform(spec: SpecLike, options: Options = _DEFAULTS, *, emit: Emit = "plain") -> Transformed:
    """The differentially private version of a monitor, proved by the checker."""
    if emit not in get_args(Emit):
        raise UsageError(f"--emit cannot be {emit!r}", fix="use plain, laplace or portable")
    job = compiled(spec, options, emit)
    return Transformed(job.output.text, _advised(job))


def explain(spec: SpecLike, options: Options = _DEFAULTS) -> Report:
    """What `transform` would do, and the error to expect."""
    return _advised(_planned(spec, options))


def _planned(spec: SpecLike, options: Options) -> Compilation:
    return compiled(spec, options, until=steps.protect)


def _advised(job: Compilation) -> Report:
    return replace(job.report, notes=(*job.report.notes, *advice(job, _planned)))


def runnable(source: Source) -> str:
    """Released RTLola for a specification in either emitted form, or for the exact monitor. It adds no privacy."""
    return source.text if is_released(source) else _released(load(settled(source, _DEFAULTS)[0]))


def exact_monitor(spec: SpecLike, options: Options = _DEFAULTS) -> str:
    """The monitor without noise or clamps, as released RTLola that prints the same streams."""
    source, options = settled(as_source(spec), options)
    return _released(tagged(source, options))


def tagged(source: Source, options: Options) -> Spec:
    """The specification with its tags read. `source` and `options` are settled."""
    return steps.tagged(source, load(source), options)


def reference_monitor(spec: Spec) -> tuple[str, list[str]]:
    """`exact_monitor` on the clocks that the private monitor has, and the streams for which those are others."""
    private = Dependencies(spec)
    outputs = [
        on_public_clock(s) if private.private_existence(s.name) and not s.close and s.params else s
        for s in spec.outputs
    ]
    period = tally.clock(replace(spec.unit, turn=Builder(spec.streams).name("dp_reference")))
    moved = [stream.name for stream in outputs if stream != spec[stream.name]]
    return _released(spec.with_outputs([*outputs, *period])), moved


def _released(spec: Spec) -> str:
    inputs = tuple(replace(i, tags=tuple(tag for tag in i.tags if tag[0] not in PRIVACY_TAGS)) for i in spec.inputs)
    return print_spec(lower_laplace(lower_additions(Spec(inputs, spec.outputs))))
