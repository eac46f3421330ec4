"""Recognises a family whose instances are all spawned by the first tick of its clock.

Its keys are a function of one counter, which stops at a limit. From that tick on, the same key comes again
and again, and spawns nothing. The interpreter spawns before it evaluates, so that tick may be the clock's first.
"""

from __future__ import annotations

from rtlola_dp.checker.matching import Template, built, part
from rtlola_dp.checker.terms import READS, Clock, Graph, Term, period
from rtlola_dp.mechanisms.counting import count_to


def exists_from_start(graph: Graph, clock: Clock) -> bool:
    life = clock.life
    if not (life and life.spawn) or clock.closes or clock.local:
        return False
    (born, keys, _), fast = graph.lifecycle(life), Clock(life.spawn.pacing)
    stack, seen, counters = list(keys), set(keys), []
    while stack:
        term = stack.pop()
        if term.op == "if" and part(term, 0, 0, 0).op == "offset":
            counters.append(term)
        elif term.op in READS or (not term.args and term.op != "const") or term.op == "laplace":
            return False
        else:
            stack += set(term.args) - seen
            seen.update(term.args)
    if born is not graph.true or fast.local or len(counters) != 1:
        return False
    return 0 < _limit(graph, counters[0], fast) * (period(fast.pacing) or 0) <= (period(clock.pacing) or 0)


def _limit(graph: Graph, counter: Term, clock: Clock) -> int:
    """Where the counter stops, or 0 if it is no such counter."""
    limit, template = part(counter, 0, 1), Template(graph)
    if (limit.op, limit.kind) != ("const", "UInt"):
        return 0
    pattern = template.term(count_to(template, "", built(clock), limit.data), clock)
    return limit.data if template.matches(pattern, counter) else 0
