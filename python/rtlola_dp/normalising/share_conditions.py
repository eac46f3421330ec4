"""States a private condition, and its opposite, only once. They then share their noise, and cannot contradict.

This keeps every value, because both tick together and read the same.

    output idle := mode == 0
    output busy := mode != 0        becomes     output busy := !idle
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Expr, Op
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.language.types import BOOL


def share_conditions(spec: Spec) -> Spec:
    tests = [(s, s.formula) for s in spec.outputs if s.ty == BOOL and s.formula and not (s.close or s.role == "facade")]
    if len(tests) < 2:
        return spec
    private = Dependencies(spec)
    stated: dict[Hashable, Expr] = {}
    changed: dict[str, Output] = {}
    for stream, formula in tests:
        if not private.depends(formula) or private.private_timing(stream.name):
            continue
        clock, own = Clock.of(stream), build.read(stream)
        if known := stated.get((clock, _meaning(formula, True))):
            changed[stream.name] = replace(stream.with_formula(known), role=stream.role and "repeated")
        else:
            stated[clock, _meaning(formula, True)] = own
            stated[clock, _meaning(formula, False)] = build.op("not", own)
    return spec.with_outputs(changed.get(stream.name, stream) for stream in spec.outputs) if changed else spec


def _meaning(test: Expr, truth: bool) -> Hashable:
    """Equal for conditions that differ only in how they spell that `test` is `truth`."""
    match test:
        case Op(_, "not", (inner,)):
            return _meaning(inner, not truth)
        case Op(_, "&&" | "||" as name, parts):
            return (name == "&&") == truth, tuple(_meaning(part, truth) for part in parts)
        case Op(_, "==" | "!=" as name, sides):
            return "==", (name == "==") == truth, frozenset(sides)
        case Op(_, "<" | ">=" | ">" | "<=" as name, sides) if not any(map(ir.may_be_absent, sides)):
            return "<", (name in ("<", ">")) == truth, sides if name in ("<", ">=") else sides[::-1]
    return test, truth
