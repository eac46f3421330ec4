"""An event keeps its key, or it moves to another.

Take a sum of values in `[-m, m]` for each key. An event that keeps its key changes one sum by up to `2m`. One that
moves takes up to `m` out of one sum, and puts up to `m` into another. So the sums of all keys together move by `2m`,
and not by `2m` twice. That needs a stream that has no value at all unless the event has its key.
"""

from __future__ import annotations

from rtlola_dp.analysis.bounds import Pin
from rtlola_dp.analysis.facts import Facts
from rtlola_dp.language.expressions import Access, Const, Expr, Fresh, Sync, conjuncts
from rtlola_dp.language.spec import Output


def required_keys(name: str, facts: Facts) -> frozenset[Pin]:
    """The constant keys without which the stream has no value."""
    stream = facts.streams[name]
    if not isinstance(stream, Output) or stream.spawn or len(stream.clauses) > 1 or not stream.clauses[0].when:
        return frozenset()
    return _required(stream.clauses[0].when, stream, facts)


def _required(condition: Expr, stream: Output, facts: Facts) -> frozenset[Pin]:
    found = {pin for pin in facts.scope(stream, stream.pacing).pins(condition) if isinstance(pin[1], Const)}
    for part in (part for part in conjuncts(condition) if isinstance(part, Access) and not part.args):
        target = facts.streams[part.stream]
        if part.how == Fresh():
            found |= required_keys(target.name, facts)
        elif part.how == Sync() and isinstance(target, Output) and target.formula and not target.spawn:
            found |= _required(target.formula, target, facts)
    return frozenset(found)
