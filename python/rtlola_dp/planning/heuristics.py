"""The paper's four strategies. Where the preferred place cannot be a barrier, the walk takes the nearest that can."""

from __future__ import annotations

from collections.abc import Mapping

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.language.expressions import Instances, Window
from rtlola_dp.language.spec import CELL, Output
from rtlola_dp.language.types import BOOL
from rtlola_dp.planning.cuts import Cut, Cuts
from rtlola_dp.planning.plan import Candidate


def heuristic_cuts(ideal: Facts, cuts: Cuts, candidates: Mapping[str, Candidate]) -> dict[str, Cut]:
    private = ideal.dependencies
    beyond: set[str] = set()  # Past a number with no bound. Only its range bounds what follows, which is all noise.
    aggregated: set[str] = set()
    after_aggregate: set[str] = set()
    for names, _ in private.components:
        for name in filter(private.private, names):
            stream, sources = private.spec[name], cuts.sources[name]
            lost = stream.ty.is_number and name not in candidates and not private.private_timing(name)
            lost = lost and not (isinstance(stream, Output) and stream.role == CELL)
            if name not in cuts.forced and ((lost and name not in cuts.exposed) or not beyond.isdisjoint(sources)):
                beyond.add(name)
            if not aggregated.isdisjoint(sources):
                after_aggregate.add(name)
            reads = stream.reads if isinstance(stream, Output) else ()
            if name in after_aggregate or any(
                isinstance(r.how, Window | Instances) and private.reveals(r) for r in reads
            ):
                aggregated.add(name)

    def deep(name: str) -> bool:
        """A Boolean is better computed from a noisy number than flipped."""
        return name not in beyond and candidates[name].ty != BOOL

    many = 2 * len(candidates) + 1
    return {
        "inputs": cuts.walk(lambda _: False),
        "deep": cuts.walk(deep),
        "post-aggregation": cuts.walk(lambda name: deep(name) and name not in after_aggregate),
        "minimal": cuts.smallest(lambda name: many + (not deep(name))),
    }
