"""Spawns an instance for each combination of listed keys, one at each tick of a fast clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Const, Expr, Op
from rtlola_dp.language.spec import LISTED, Spawn
from rtlola_dp.language.types import Periodic, Type
from rtlola_dp.mechanisms.counting import count_to

#: The entries of one stream of a table. The frontend is slow on larger streams.
_WIDTH = 8


def spawn_from_table(builder: Builder, name: str, ty: Type, lists: Sequence[Sequence[Const]], fast: Periodic) -> Spawn:
    """Once the counter has been through the list, it rests on the last key."""
    clock, stride = Clock(fast), math.prod(map(len, lists))
    turn = count_to(builder, f"{name}_turn", clock, stride)
    parts = []
    for keys in lists:
        stride //= len(keys)
        place = op("-", build.loose(turn), 1)
        index = builder.add(f"{name}_index", clock, op("%", op("/", place, stride), len(keys)) if lists[1:] else place)
        key = _in_progression(keys, index) or _looked_up(builder, name, clock, list(enumerate(keys)), index)
        parts.append(build.loose(builder.add(name, clock, key)))
        builder.mark(LISTED)
    return Spawn(fast, None, Op(ty, "tuple", tuple(parts)) if parts[1:] else parts[0])


def _in_progression(keys: Sequence[Const], index: Access) -> Expr | None:
    values = sorted(key.value for key in keys if isinstance(key.value, int) and key.ty.is_integer)
    steps = {later - earlier for earlier, later in pairwise(values)}
    ty = keys[0].ty
    if len(steps) != 1 or ty.name not in ("Int64", "UInt64") or values[-1] - values[0] >= 2**63:
        return None
    return op("+", op("*", build.cast(index, ty), steps.pop()), values[0])


def _looked_up(builder: Builder, name: str, clock: Clock, entries: list[tuple[int, Expr]], index: Access) -> Expr:
    """Each entry has the first index from which it holds."""
    while len(entries) > _WIDTH:
        rows = [entries[start : start + _WIDTH] for start in range(0, len(entries), _WIDTH)]
        entries = [(row[0][0], build.loose(builder.add(f"{name}_row", clock, _search(row, index)))) for row in rows]
    return _search(entries, index)


def _search(entries: Sequence[tuple[int, Expr]], index: Access) -> Expr:
    if not (half := len(entries) // 2):
        return entries[0][1]
    below = op("<", build.held(index), entries[half][0])
    return build.choose(below, _search(entries[:half], index), _search(entries[half:], index))
