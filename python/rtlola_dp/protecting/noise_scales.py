"""Tells the streams that read noisy counts how large the noise is. That is public, and known once ε is split."""

from __future__ import annotations

import math
from dataclasses import replace

from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.language.spec import NOISE_SCALE
from rtlola_dp.language.types import INT
from rtlola_dp.normalising.ranks import UNIT
from rtlola_dp.protecting.place_barriers import Placed


def fill_noise_scales(placed: Placed) -> Placed:
    """A sum of several samples counts as one with their variance. Counts that only a later barrier reads have none."""
    spec = placed.spec
    asked = {stream.name: stream.stands_for for stream in spec.outputs if stream.role == NOISE_SCALE}
    if not asked:
        return placed
    scales = {
        member.name: float(release.calibration.unit) * math.sqrt(group.mechanism.variance(length) / 2)
        for release in placed.releases
        for group in [release.share.group]
        for member, length in zip(group.members, group.lengths, strict=True)
    }

    def filled(node: Expr) -> Expr:
        read, default = ir.without_default(node)
        if default and isinstance(read, Access) and read.stream in asked:
            return build.number(INT, scales.get(asked[read.stream], 0) * UNIT)
        return node

    kept = (stream for stream in spec.outputs if stream.name not in asked)
    return replace(placed, spec=spec.with_outputs(s.mapped(lambda expr: ir.rewrite(expr, filled)) for s in kept))
