"""The counter that goes through a list of keys."""

from __future__ import annotations

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access
from rtlola_dp.language.types import UINT


def count_to(builder: Builder, name: str, clock: Clock, last: int) -> Access:
    """1 at the first tick, and so on up to `last`, where it stays."""
    own = builder.declare(name, UINT, clock)
    before = build.earlier(own)
    return builder.define(own, clock, build.choose(op("<", before, last), op("+", before, 1), before))
