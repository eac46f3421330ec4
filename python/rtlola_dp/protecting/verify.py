"""Checks the rewritten specification afresh.

With the barriers' values taken out, nothing printed may be private. And each barrier must have a sample whenever it has
a value, because a missing one would read as 0.
"""

from __future__ import annotations

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.errors import REPORT_IT, SpecError
from rtlola_dp.language import build
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Op
from rtlola_dp.language.spec import KEY_INPUTS, Output, Spec
from rtlola_dp.language.types import implies
from rtlola_dp.protecting.place_barriers import Placed


def verify(placed: Placed) -> None:
    spec = placed.spec.with_outputs(build.emptied(s) if s.name in placed.barriers else s for s in placed.spec.outputs)
    sources = [stream.name for stream in spec.inputs if not stream.privacy.public and stream.name not in KEY_INPUTS]
    private = Dependencies(spec, sources)
    for stream in spec.outputs:
        if (stream.printed or stream.name in placed.processed) and private.private(stream.name):
            raise SpecError(f"`{stream.origin}` would show private data without noise", fix=REPORT_IT)
    for name in placed.barriers:
        barrier = placed.spec.output(name)
        sites = _sites(barrier, placed.spec)
        if not sites or not all(_serves(site, barrier) for site in sites):
            raise SpecError(f"`{barrier.origin}` would not always get its noise", fix=REPORT_IT)


def _sites(barrier: Output, spec: Spec) -> list[Output]:
    """The `laplace` calls that the barrier reaches through generated streams, which have no origin."""
    reached = {barrier.name: barrier}
    queue = [barrier]
    for stream in queue:
        for target in (spec[read.stream] for read in stream.reads if read.stream not in reached):
            if isinstance(target, Output) and not target.origin:
                reached[target.name] = target
                queue.append(target)
    return [stream for stream in queue if isinstance(stream.formula, Op) and stream.formula.op == "laplace"]


def _serves(site: Output, barrier: Output) -> bool:
    return Clock.of(barrier, site.pacing) == Clock.of(site) and implies(barrier.pacing, site.pacing)
