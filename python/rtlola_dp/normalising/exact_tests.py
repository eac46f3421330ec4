"""Tests of a float for one exact value. Any noise on the float, however small, decides them.

So each becomes a stream of its own, and the planner puts the noise after it. `hoist` does that on the reader's clock.

    x == 1.0        x >= 1.0, where the input's range ends at 1
"""

from __future__ import annotations

from dataclasses import replace

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import COMPARISONS, Access, Const, Expr, Op, Param, Sync, walk
from rtlola_dp.language.spec import Input, Output, Spec
from rtlola_dp.language.types import BOOL, implies
from rtlola_dp.normalising.helpers import Helpers

#: The kind of the part that holds one.
EXACT_TEST = "exact"


def name_exact_tests(spec: Spec) -> Spec:
    """Takes those that `hoist` cannot to the clock of the float: in `spawn` or `close`, of a filtered or held stream.

    x.hold(or: 0.0) == 0.5        dp_y_exact.hold(or: 0.0 == 0.5)
    """
    if spec.unit.hides_events:  # Then nothing on events gets noise.
        return spec
    helpers, private = Helpers(spec), Dependencies(spec)

    def named(test: Expr, owner: Output) -> Expr:
        if not (is_exact_test(test, owner, spec) and private.depends(test)):
            return test
        reads = list(dict.fromkeys(ir.accesses(test)))
        targets = [spec[read.stream] for read in reads]
        if any(isinstance(target, Output) and (target.spawn or target.close) for target in targets):
            return test
        slowest = (t.pacing for t in targets if all(implies(t.pacing, other.pacing) for other in targets))
        if (pacing := next(slowest, None)) is None:
            return test
        if all(read.how == Sync() for read in reads):
            if not (helpers.needs_filter(test) or any(test in walk(expr) for expr in owner.lifecycle)):
                return test
            always = ir.rewrite(test, lambda node: build.current(node) if isinstance(node, Access) else node)
            return helpers.part(owner, EXACT_TEST, Clock(pacing), always if helpers.needs_filter(test) else test)
        return _held(test, reads[0], owner, helpers) if len(reads) == 1 else test

    def rewritten(stream: Output) -> Output:
        return stream.mapped(lambda expr: ir.rewrite(expr, lambda node: named(node, stream)))

    return helpers.finished([rewritten(s) if private.private(s.name) else s for s in spec.outputs])


def _held(test: Expr, read: Access, owner: Output, helpers: Helpers) -> Expr:
    """The test of a held value is the held test. A filtered stream's test would tick when private data says so."""
    holds = {node for node in walk(test) if ir.without_default(node)[0] == read != node}
    now = replace(read, how=Sync())
    if not isinstance(read.how, ir.Hold) or len(holds) != 1 or helpers.needs_filter(now):
        return test
    (hold,) = holds
    assert isinstance(hold, Op)
    value, default = (ir.replaced(test, {hold: other}) for other in (now, hold.args[1]))
    if any(ir.accesses(default)):
        return test
    part = helpers.part(owner, EXACT_TEST, Clock(helpers.spec[read.stream].pacing), value)
    return build.default(Access(BOOL, part.stream, read.how), default)


def is_exact_test(expr: Expr, owner: Output, spec: Spec) -> bool:
    """A test that guards a division is none: a noisy divisor is still a fair one."""
    if not (isinstance(expr, Op) and expr.op in COMPARISONS and _has_fractions(expr.args[0])):
        return False
    if any(isinstance(node, Param) for node in walk(expr)):
        return False
    nodes = (node for whole in owner.expressions() for node in walk(whole))
    divisors = (node.args[1] for node in nodes if isinstance(node, Op) and node.op in ("/", "%"))
    exact = expr.op in ("==", "!=") or _is_at_end(expr, spec)
    return exact and not any(divisor in expr.args and not isinstance(divisor, Const) for divisor in divisors)


def needs_exact_floats(stream: Output, private: Dependencies) -> bool:
    """Whether the stream compares a private float for equality, or has one as its key."""
    nodes = (node for whole in stream.expressions() for node in walk(whole))
    compared = [arg for node in nodes if isinstance(node, Op) and node.op in ("==", "!=") for arg in node.args]
    keys = [stream.spawn.value] if stream.spawn and stream.spawn.value else []
    return any(_has_fractions(expr) and private.depends(expr) for expr in compared + keys)


def _has_fractions(expr: Expr) -> bool:
    return not all(ty.is_integer for ty in expr.ty.numbers)


def _is_at_end(test: Op, spec: Spec) -> bool:
    for (value, limit), at_top in ((test.args, ("<", ">=")), (test.args[::-1], (">", "<="))):
        source = spec.streams.get(value.stream) if isinstance(value, Access) and value.how == Sync() else None
        if isinstance(source, Input) and source.privacy.range and isinstance(limit, Const):
            return float(limit.value) == float(source.privacy.range[test.op in at_top])
    return False
