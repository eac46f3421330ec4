"""The raw side of a specification, as `protecting/harden.py` leaves it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from rtlola_dp.analysis.bounds import Bound
from rtlola_dp.analysis.facts import Facts
from rtlola_dp.language.expressions import Access, retarget
from rtlola_dp.language.spec import Output

#: The role of the stream that clamps an input.
ENTRY = "entry"


@dataclass(frozen=True)
class Raw:
    """`facts` holds each raw version under its stream's own name, with its bound on the machine.

    `entries` maps an input to the stream that clamps it. `keyed` tells whether the key has come.
    """

    facts: Facts
    entries: Mapping[str, str]
    keyed: Access

    def version(self, name: str) -> str:
        return self.entries.get(name, name)

    def entered(self, stream: Output) -> Output:
        """`stream` as it reads the clamped inputs."""
        return stream.mapped(lambda expr: retarget(expr, self.entries, timing=False))

    def bound(self, name: str) -> Bound:
        return self.facts.bounds[self.version(name)]
