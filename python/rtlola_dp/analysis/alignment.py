"""Whether a synchronous read is sure to find a value. The frontend checks less than that.

Where it finds none, the interpreter computes on with "no value": most operators panic, and a stream skips its tick.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from rtlola_dp.analysis.table import Table
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Expr
from rtlola_dp.language.spec import Output, Stream
from rtlola_dp.language.types import Pacing, implies


def missing(facts: Table, own: Output, pacing: Pacing, known: Collection[Expr], access: Access) -> str:
    """Why `access` may give no value, in a clause of `own` where the conditions `known` hold."""
    target = facts.streams[access.stream]
    if ir.is_synchronous(access) and not _aligned(own, pacing, known, access, target):
        return f"`{target.origin}` may have no value when `{own.origin}` reads it; read it with `.hold(or: ...)`"
    return "" if ir.reads_only_timing(access) else facts.hollow.get(access.stream, "")


def why_hollow(facts: Table, stream: Output) -> str:
    """Why a value of the stream, or a member or a parameter of it, may be missing though its conditions hold."""
    if any(ir.may_be_absent(clause.value) for clause in stream.clauses):
        return f"`{stream.origin}` may have no value; give it one with `.defaults(to: ...)`"
    found = (
        missing(facts, stream, pacing, known, access)
        for pacing, known, expr in _in_order(stream)
        for access in ir.accesses(expr)
        if not isinstance(access.how, ir.Offset) or access.stream in facts.hollow  # An offset has its default.
    )
    return next(filter(None, found), "")


def _in_order(stream: Output) -> Iterator[tuple[Pacing, list[Expr], Expr]]:
    """Each condition and value, with the conditions that are evaluated before it."""
    parts: list[tuple[Pacing, Expr | None, Expr | None]] = [(c.pacing, c.when, c.value) for c in stream.clauses]
    parts += [(stream.spawn.pacing, stream.spawn.when, stream.spawn.value)] if stream.spawn else []
    for pacing, when, value in parts:
        steps = ir.conjuncts(when) + ([value] if value else [])
        yield from ((pacing, steps[:index], step) for index, step in enumerate(steps))


def _aligned(own: Output, pacing: Pacing, known: Collection[Expr], access: Access, target: Stream) -> bool:
    if not isinstance(target, Output):
        return implies(pacing, target.pacing)
    names = dict(zip(target.params, access.args, strict=True))
    if (target.spawn or target.close) and not _lives_as_long(own, access, target):
        return False
    if not target.filtered:
        return implies(pacing, target.pacing)
    return any(
        implies(pacing, clause.pacing)
        and all(
            ir.substitute(condition, names) in known
            and _is_same_for_both(condition, pacing == clause.pacing and not (own.spawn or target.spawn))
            for condition in ir.conjuncts(clause.when)
        )
        for clause in target.clauses
    )


def _lives_as_long(own: Output, access: Access, target: Output) -> bool:
    """Both are spawned and closed together. A stream with no `spawn` closes for good, while its reader may return."""
    if (target.spawn, access.args, bool(target.close)) != (own.spawn, own.params, bool(own.close)):
        return False
    if target.close is None or target.name == own.name:
        return True
    when = ir.substitute(target.close.when, dict(zip(target.params, access.args, strict=True)))
    # schedule.rs leaves out a periodic `close` that reads its own stream, so the same text can close only one of two.
    circular = any(read.stream in (own.name, target.name) for read in ir.accesses(when))
    return replace(target.close, when=when) == own.close and not circular


def _is_same_for_both(condition: Expr, same_clock: bool) -> bool:
    """Each reader has windows of its own, and a bounded hold counts the ticks of its reader's clock."""
    return not any(
        ir.is_aggregate(read) or (ir.is_bounded_hold(read) and not same_clock) for read in ir.accesses(condition)
    )
