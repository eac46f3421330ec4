"""Checks the rewritten specification afresh: with the barriers' values taken out, nothing printed may be private."""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.errors import SpecError
from rtlola_dp.language import build
from rtlola_dp.language.spec import KEY_INPUTS, Output
from rtlola_dp.rewriting.place_barriers import Placed

REPORT_IT = "this is a fault in rtlola-dp, so please report it; another --strategy may avoid it"


def verify(placed: Placed) -> None:
    def emptied(stream: Output) -> Output:
        return replace(stream, clauses=tuple(replace(clause, value=build.zero(stream.ty)) for clause in stream.clauses))

    spec = placed.spec.with_outputs(emptied(s) if s.name in placed.barriers else s for s in placed.spec.outputs)
    sources = [stream.name for stream in spec.inputs if not stream.privacy.public and stream.name not in KEY_INPUTS]
    private = Dependencies(spec, sources)
    for stream in spec.outputs:
        if (stream.printed or stream.name in placed.processed) and private.private(stream.name):
            raise SpecError(f"`{stream.origin}` would show private data without noise", fix=REPORT_IT)
