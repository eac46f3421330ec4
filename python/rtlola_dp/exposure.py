"""What a monitor prints without any noise. The guarantee holds for it, and still a user may not expect it."""

from __future__ import annotations

from typing import NamedTuple

import networkx as nx

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.errors import listed
from rtlola_dp.language.spec import Spec
from rtlola_dp.language.types import Events


class Exposure(NamedTuple):
    """`exact` maps each printed stream that reads only the timing of private inputs to those inputs."""

    exact: dict[str, list[str]]
    raw_inputs: list[str]

    def warnings(self) -> list[str]:
        lines = [
            f"warning: `{name}` gets no noise, and is exact: it shows when events of {listed(inputs)} come, which is "
            "public. To hide that, pass --hide-events, or tag the input with a person's id `#[privacy_unit]`."
            for name, inputs in self.exact.items()
        ]
        raw = f"warning: public inputs are printed as they are, with no noise: {listed(self.raw_inputs)}."
        return lines + [raw] * bool(self.raw_inputs)


def exposure(spec: Spec) -> Exposure:
    """`spec` has its tags read."""
    if spec.unit.hides_events:
        return Exposure({}, [])
    private = Dependencies(spec)
    uses: nx.DiGraph[str] = nx.DiGraph()
    uses.add_nodes_from(spec.streams)
    for stream in spec.outputs:
        uses.add_edges_from((stream.name, read.stream) for read in stream.reads)
        for part in (stream, stream.spawn, stream.close):
            for option in part.pacing.options if part and isinstance(part.pacing, Events) else ():
                uses.add_edges_from((stream.name, name) for name in option or (i.name for i in spec.inputs))
    exact = {}
    for name in (stream.name for stream in spec.outputs if stream.printed and not private.private(stream.name)):
        used = nx.descendants(uses, name)
        if inputs := [source.name for source in spec.inputs if source.name in used and not source.privacy.public]:
            exact[name] = inputs
    return Exposure(exact, [source.name for source in spec.inputs if source.printed])
