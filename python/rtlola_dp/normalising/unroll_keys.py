"""Gives each known key of a privately keyed stream an instance that always exists, on the global clock.

A key is known if the stream is read at that constant, or if `#[keys]` lists it. Neither the existence nor the start of
such an instance shows anything. An instance with no data yet has the value that its formula gives for no data.

    output per(k) spawn with line eval @1h with ...     output dp_per_7 @1h := ...
    output night @1h := per(7).hold(or: 0)              output night @1h := dp_per_7.hold(or: 0)
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product
from typing import TypeAlias

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.analysis.families import key_expressions, spawn_conditions
from rtlola_dp.errors import SpecError
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Param
from rtlola_dp.language.printing import print_expr
from rtlola_dp.language.spec import Input, Output, Spec
from rtlola_dp.language.types import BOOL, Periodic, on_global_clock
from rtlola_dp.language.unit import Unit
from rtlola_dp.normalising.spawning import spawn_each

MAX_UNROLLED, MAX_INSTANCES = 256, 2048

_Key: TypeAlias = tuple[Const, ...]


def unroll_keys(spec: Spec) -> Spec:
    if not any(stream.params for stream in spec.outputs):
        return spec
    unroller = _Unroller(spec)
    outputs = [unroller.rewritten(stream) for stream in spec.outputs]
    shown = {
        s.name: unroller.builder.name(build.prefixed(s.name, "all"))
        for s in outputs
        if unroller.is_listed(s) and s.printed
    }
    facades = [unroller.facade(spec.output(name)) for name in shown]
    unroller.finish()
    # Whoever still reads such a stream at unknown keys reads a copy of it, which is not printed.
    rest = [
        replace(s, name=shown[s.name], tags=()) if s.name in shown else s for s in outputs + unroller.builder.streams
    ]
    return spec.with_outputs([*(s.mapped(lambda expr: ir.retarget(expr, shown)) for s in rest), *facades])


class _Unroller:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.builder = spec, Builder(spec.streams)
        self._instances: dict[tuple[str, _Key], str] = {}
        self._waiting: list[tuple[Output, _Key, str]] = []
        private = Dependencies(spec)
        self._unrollable = {
            s.name for s in spec.outputs if private.private_existence(s.name) and _can_always_exist(s, spec.unit)
        }
        while stuck := {name for name in self._unrollable if self._tied_to_spawned(spec.output(name))}:
            self._unrollable -= stuck

    def _tied_to_spawned(self, stream: Output) -> bool:
        targets = (self.spec[read.stream] for read in stream.reads if ir.is_synchronous(read))
        return any(isinstance(t, Output) and t.spawn and t.name not in self._unrollable for t in targets)

    def listed(self, stream: Output) -> list[_Key]:
        choices = listed_values(self.spec, stream)
        return list(product(*choices)) if choices and math.prod(map(len, choices)) <= MAX_UNROLLED else []

    def is_listed(self, stream: Output) -> bool:
        return stream.name in self._unrollable and bool(self.listed(self.spec.output(stream.name)))

    def instance(self, family: Output, key: _Key) -> Access:
        if (family.name, key) not in self._instances:
            if len(self._instances) == MAX_INSTANCES:
                message = (
                    f"with those of `{family.origin}`, known keys have over the limit of {MAX_INSTANCES:,} instances"
                )
                raise SpecError(message, fix="list fewer keys, or tag their input `#[public]`")
            label = "_".join(str(part.value).replace("-", "m") for part in key)
            name = self._instances[family.name, key] = self.builder.name(build.prefixed(family.name, label))
            self._waiting.append((family, key, name))
        return Access(family.ty, self._instances[family.name, key])

    def finish(self) -> None:
        while self._waiting:
            family, key, name = self._waiting.pop(0)
            values = dict(zip(family.params, key, strict=True))
            clauses = on_public_clock(family).clauses
            label = f"{family.name}({', '.join(map(print_expr, key))})"
            stream = Output(name, family.ty, clauses, origin=family.origin, comment=label, stands_for=label)
            self.builder.streams.append(self.rewritten(stream.mapped(lambda e, v=values: ir.substitute(e, v))))  # type: ignore[misc]

    def rewritten(self, stream: Output) -> Output:
        stream = on_public_clock(stream) if stream.name in self._unrollable else stream
        return stream.mapped(lambda expr: self._expr(expr, stream))

    def _expr(self, expr: Expr, reader: Output) -> Expr:
        read, default = ir.without_default(expr)
        if not isinstance(read, Access) or read.stream not in self._unrollable:
            return ir.map_args(expr, lambda arg: self._expr(arg, reader))
        family, whole = self.spec.output(read.stream), default is not None or not ir.is_optional(read)
        default = None if default is None else self._expr(default, reader)

        def at(key: _Key) -> Expr:
            one = replace(read, stream=self.instance(family, key).stream, args=())
            return one if default is None else build.default(one, default)

        if isinstance(read.how, ir.Instances):
            keys = self.listed(family) if whole else []
            if keys and (unrolled := self._aggregate(family, keys, read, default)):
                return self._expr(unrolled, reader)
            if keys and read.how.using == "sum":  # It keeps its own rule, which is tighter than that of its terms.
                params = tuple(Param(param.ty, self.builder.name(f"dp_{param.name}")) for param in family.params)
                listed = build.balanced("||", [_equal(params, key) for key in keys])
                return replace(read, how=replace(read.how, params=params), args=(listed,))
        elif constants := _constants(read.args):
            return at(constants)
        elif whole and read.args != reader.params and not ir.is_synchronous(read) and (keys := self.listed(family)):
            args = [self._expr(arg, reader) for arg in read.args]
            missing = default or (build.TRUE if getattr(read.how, "using", "") == "forall" else build.zero(read.ty))
            return build.cases([(_equal(args, key), at(key)) for key in keys], missing)
        return ir.map_args(
            expr,
            lambda arg: ir.map_args(arg, lambda a: self._expr(a, reader)) if arg is read else self._expr(arg, reader),
        )

    def _aggregate(self, family: Output, keys: list[_Key], read: Access, default: Expr | None) -> Expr | None:
        """An aggregate over the listed instances. None for a plain sum."""
        how = read.how
        assert isinstance(how, ir.Instances)
        if how.using not in ("count", "sum", "avg", "min", "max", "exists", "forall") or (
            how.using == "sum" and not read.args
        ):
            return None
        tests, values = [], []
        for key in keys:
            one = self.instance(family, key)
            conditions = [ir.substitute(where, dict(zip(how.params, key, strict=True))) for where in read.args]
            if how.fresh or family.filtered:
                conditions.insert(0, build.fresh(one) if how.fresh else self._seen(family, one))
            tests.append(build.fold("&&", conditions) if conditions else None)
            values.append(build.held(one, default if how.using in ("min", "max", "avg") else None))

        def combined(operator: str, terms: list[Expr], neutral: Expr) -> Expr:
            chosen = [
                term if test is None else build.choose(test, term, neutral)
                for test, term in zip(tests, terms, strict=True)
            ]
            return build.balanced(operator, chosen)

        if how.using in ("exists", "forall"):
            return combined("||" if how.using == "exists" else "&&", list(values), Const(BOOL, how.using == "forall"))
        present = [test for test in tests if test]
        ones: list[Expr] = [build.number(read.ty, 1)] * len(keys)
        count = combined("+", ones, build.zero(read.ty)) if present else build.number(read.ty, len(keys))
        if how.using in ("count", "sum"):
            return count if how.using == "count" else combined("+", list(values), build.zero(read.ty))
        if how.using == "avg":
            result: Expr = build.op("/", combined("+", list(values), build.zero(read.ty)), count)
        else:
            first = build.cases([(t, v) for t, v in zip(tests, values, strict=True) if t], build.zero(read.ty))
            result = combined(how.using, list(values), first)
        return build.choose(build.balanced("||", present), result, default) if present and default else result

    def _seen(self, family: Output, one: Access) -> Expr:
        clock = Clock(on_global_clock(family.pacing))
        own = self.builder.declare(f"{one.stream}_seen", BOOL, clock)
        return build.held(
            self.builder.define(own, clock, build.op("||", build.earlier(own), build.fresh(one)), origin=family.origin)
        )

    def facade(self, family: Output) -> Output:
        """The printed stream: it keeps its name and parameters, and shows the listed instances."""
        keys, pacing = self.listed(family), on_global_clock(family.pacing)
        spawned = [
            key[0] if len(key) == 1 else Op(family.spawn.value.ty, "tuple", key)
            for key in keys
            if family.spawn and family.spawn.value
        ]
        spawn = spawn_each(self.builder, self.spec, build.prefixed(family.name, "keys"), spawned, pacing)
        branches = [(_equal(family.params, key), self.instance(family, key)) for key in keys]
        value = build.cases([(test, build.held(one)) for test, one in branches], build.zero(family.ty))
        when = build.balanced("||", [build.op("&&", test, build.fresh(one)) for test, one in branches])
        clause = replace(family.clauses[0], pacing=pacing, when=when if family.filtered else None, value=value)
        return replace(family, clauses=(clause,), spawn=spawn, role="facade")


def listed_values(spec: Spec, stream: Output) -> list[list[Const]]:
    """For each parameter, the keys of the input that spawns it."""
    choices = []
    for expr in key_expressions(stream):
        while isinstance(expr, Access) and isinstance(alias := spec[expr.stream], Output):
            gated = spec.unit.hides_events and len(ir.conjuncts(alias.clauses[0].when)) == 1
            if not (alias.formula or gated):
                break
            expr = alias.clauses[0].value
        source = spec[expr.stream] if isinstance(expr, Access) and expr.how == ir.Sync() else None
        choices.append([Const(expr.ty, key) for key in source.privacy.keys] if isinstance(source, Input) else [])
    return choices


def on_public_clock(stream: Output) -> Output:
    """Under a private key, a local clock would show when the key first came."""
    return replace(stream, clauses=tuple(replace(c, pacing=on_global_clock(c.pacing)) for c in stream.clauses))


def _can_always_exist(stream: Output, unit: Unit) -> bool:
    """A `close`, or a spawn condition that the `eval` does not repeat, gives the instance's life a meaning."""
    if not stream.params or stream.close or stream.spawn is None:
        return False
    needed = set(spawn_conditions(stream, unit))
    if isinstance(stream.pacing, Periodic):
        return not needed or all(read.args == stream.params for read in stream.reads[len(_spawn_reads(stream)) :])
    return all(needed <= set(ir.conjuncts(clause.when)) for clause in stream.clauses)


def _spawn_reads(stream: Output) -> list[Access]:
    return [read for expr in stream.lifecycle for read in ir.accesses(expr)]


def _constants(args: tuple[Expr, ...]) -> _Key:
    found = tuple(arg for arg in args if isinstance(arg, Const))
    return found if len(found) == len(args) else ()


def _equal(args: list[Expr] | tuple[Expr, ...], key: _Key) -> Expr:
    return build.fold("&&", [build.op("==", arg, part) for arg, part in zip(args, key, strict=True)])
