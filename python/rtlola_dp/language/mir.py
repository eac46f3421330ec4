"""The official frontend's IR, as JSON, turned into ours."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import count, product
from typing import Any

from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Param
from rtlola_dp.language.spec import Clause, Close, Input, Output, Spawn, Spec, Tags
from rtlola_dp.language.types import UINT, Events, Pacing, Periodic, Type

_OPERATORS = {
    "Not": "not",
    "Neg": "neg",
    "BitNot": "bitnot",
    "And": "&&",
    "Or": "||",
    "Add": "+",
    "Sub": "-",
    "Mul": "*",
    "Div": "/",
    "Rem": "%",
    "Pow": "**",
    "BitXor": "^",
    "BitAnd": "&",
    "BitOr": "|",
    "Shl": "<<",
    "Shr": ">>",
    "Eq": "==",
    "Ne": "!=",
    "Lt": "<",
    "Le": "<=",
    "Gt": ">",
    "Ge": ">=",
}
_AGGREGATES = {
    "Average": "avg",
    "Conjunction": "forall",
    "Disjunction": "exists",
    "NthPercentile": "pctl",
    "Variance": "var",
    "Covariance": "cov",
    "StandardDeviation": "sd",
}
_PLAIN_ACCESSES: dict[str, ir.How] = {"Sync": ir.Sync(), "Hold": ir.Hold(), "Get": ir.Get(), "Fresh": ir.Fresh()}


def _variant(value: Any) -> tuple[str, Any]:
    """The name and the content of a Rust enum value."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def _type(value: Any) -> Type:
    kind, content = _variant(value)
    if kind == "Option":
        return _type(content)
    if kind == "Tuple":
        return Type("Tuple", tuple(replace(_type(part), optional=_variant(part)[0] == "Option") for part in content))
    return Type("U" + content if kind == "UFixed" else content or kind)


def _tags(stream: Any) -> Tags:
    return tuple(sorted(stream["tags"].items()))


def _aggregate(value: Any) -> tuple[str, int]:
    kind, percentile = _variant(value)
    return _AGGREGATES.get(kind, kind.lower()), percentile or 0


class Reader:
    """`marks` and `calls` are those of `additions.Disguised`; `found` collects the marks that were met."""

    def __init__(self, mir: Any, marks: Mapping[int, int | None], calls: Mapping[str, str] | None = None) -> None:
        self._calls = calls or {}
        self._mir = mir
        self._marks = marks
        self.found: set[int] = set()
        self._taken = {s["name"] for s in (*mir["inputs"], *mir["outputs"])}
        self._taken |= {param["name"] for stream in mir["outputs"] for param in stream["params"]}
        #: The parameters of each filter that encloses the expression being read.
        self._filters: dict[tuple[str, int], tuple[Param, ...]] = {}

    def spec(self) -> Spec:
        inputs = tuple(Input(i["name"], _type(i["ty"]), _tags(i)) for i in self._mir["inputs"])
        return Spec(inputs, tuple(map(self._output, self._mir["outputs"])))

    def _stream(self, reference: Any) -> Any:
        kind, index = _variant(reference)
        return self._mir["inputs" if kind == "In" else "outputs"][index]

    def _window(self, reference: Any) -> Any:
        kind, index = _variant(reference)
        table = {"Sliding": "sliding_windows", "Discrete": "discrete_windows", "Instance": "instance_aggregations"}
        return self._mir[table[kind]][index]

    def _output(self, stream: Any) -> Output:
        kind, label = _variant(stream["kind"])
        name = f"trigger #{label}" if kind == "Trigger" else stream["name"]
        overall = stream["eval"]["eval_pacing"]
        several = len(stream["eval"]["clauses"]) > 1
        clauses = tuple(
            Clause(
                self._pacing(c["pacing"] if several and _variant(c["pacing"])[0] == "Event" else overall),
                self._optional(c["condition"]),
                self._expr(c["expression"]),
            )
            for c in stream["eval"]["clauses"]
        )
        spawn = close = None
        if (part := stream["spawn"])["pacing"] != "Constant":
            when, value = self._optional(part["condition"]), self._optional(part["expression"])
            spawn = Spawn(self._pacing(part["pacing"]), when, value)
        if (part := stream["close"])["condition"] is not None:
            close = Close(self._pacing(part["pacing"]), self._expr(part["condition"]), part["has_self_reference"])
        return Output(name, _type(stream["ty"]), clauses, _params(stream["params"]), spawn, close, _tags(stream), name)

    def _pacing(self, pacing: Any) -> Pacing:
        kind, content = _variant(pacing)
        if kind == "Event":
            options = self._options(content)
            return Events(frozenset(o for o in options if not any(other < o for other in options)))
        return Periodic(1 / Fraction(*content), kind == "LocalPeriodic")

    def _options(self, condition: Any) -> set[frozenset[str]]:
        kind, content = _variant(condition)
        if kind == "Stream":
            return {frozenset({self._stream(content)["name"]})}
        if kind == "Disjunction":
            return {option for part in content for option in self._options(part)}
        return {frozenset().union(*chosen) for chosen in product(*map(self._options, content or ()))}

    def _optional(self, node: Any) -> Expr | None:
        return None if node is None else self._expr(node)

    def _expr(self, node: Any) -> Expr:
        kind, content = _variant(node["kind"])
        ty = _type(node["ty"])
        match kind:
            case "LoadConstant":
                sort, value = _variant(content)
                return Const(ty, Decimal(value) if sort == "Decimal" else value)
            case "ParameterAccess":
                return Param(ty, self._stream(content[0])["params"][content[1]]["name"])
            case "LambdaParameterAccess":
                return Param(ty, self._filters[_variant(content["wref"])][content["pref"]].name)
            case "StreamAccess":
                return self._access(node, ty, content)
            case "TupleAccess":
                return Op(ty, "field", (self._expr(content[0]), Const(UINT, content[1])))
            case "ArithLog" | "Function":
                name, args = _OPERATORS.get(content[0], content[0]), content[1]
            case "Ite":
                name, args = "if", [content["condition"], content["consequence"], content["alternative"]]
            case "Default":
                name, args = "default", [content["expr"], content["default"]]
            case "Convert":
                name, args = "cast", [content["expr"]]
            case _:
                name, args = "tuple", content
        operands = [self._expr(arg) for arg in args]
        if name in ir.MATH and name != "round":
            operands = [_in_width(operand, ty) for operand in operands]
        return _undisguised(Op(ty, name, tuple(operands)), self._calls)

    def _access(self, node: Any, ty: Type, content: Any) -> Access:
        kind, detail = _variant(content["access_kind"])
        args = tuple(map(self._expr, content["parameters"]))
        end = (_variant(node["span"])[1] or {}).get("end", -1)
        marked = end in self._marks and kind in ("Hold", "SlidingWindow", "DiscreteWindow")
        self.found.update([end] if marked else [])
        how: ir.How
        if kind in _PLAIN_ACCESSES:
            how = ir.Hold(self._marks[end]) if marked else _PLAIN_ACCESSES[kind]
        elif kind == "Offset":
            how = ir.Offset(detail["Past"]) if detail["Past"] else ir.Sync()
        elif kind == "InstanceAggregation":
            window = self._window(detail)
            selection, selector = _variant(window["selection"])
            using, percentile = _aggregate(window["aggr"])
            params, args = self._filter(_variant(detail), selector) if selector else ((), ())
            how = ir.Instances(using, selection.endswith("Fresh"), percentile, params)
        else:
            window = self._window(detail)
            using, percentile = _aggregate(window["op"])
            size, discrete = window["duration"], kind == "DiscreteWindow"
            length = Fraction(size) if discrete else size["secs"] + Fraction(size["nanos"], 10**9)
            how = ir.Window(using, None if marked else length, discrete or marked, window["wait"], percentile)
        return Access(ty, self._stream(content["target"])["name"], how, args)

    def _filter(self, window: tuple[str, int], selector: Any) -> tuple[tuple[Param, ...], tuple[Expr, ...]]:
        """Parameters are told apart by name, so those of a filter get names that shadow nothing."""
        taken = self._taken | {param.name for params in self._filters.values() for param in params}
        names = (name for number in count() if (name := f"instance_{number}") not in taken)
        self._filters[window] = tuple(Param(_type(param["ty"]), next(names)) for param in selector["parameters"])
        condition = self._expr(selector["cond"])
        return self._filters.pop(window), (condition,)


def _params(params: Any) -> tuple[Param, ...]:
    return tuple(Param(_type(param["ty"]), param["name"]) for param in params)


def _in_width(operand: Expr, ty: Type) -> Expr:
    """The frontend takes a count or an integral in a function for 64 bits wide, whatever the function's result is.

    A cast from float to float would panic, so floats are given the result's type instead.
    """
    if operand.ty == ty or operand.ty.kind != ty.kind:
        return operand
    if ty.is_integer:
        return Op(ty, "cast", (operand,))
    if isinstance(operand, Op):
        return Op(ty, operand.op, tuple(_in_width(arg, ty) for arg in operand.args))
    return replace(operand, ty=ty)


def _undisguised(node: Op, calls: Mapping[str, str]) -> Expr:
    """Undoes the disguises of `additions.py`, and the exact spelling of floats of `literals.py`."""
    match node:
        case Op(ty, "if", (Op(_, "==", (Const(_, str(mark)), _)), first, rest)) if mark in calls:
            return Op(ty, calls[mark], (first, *rest.args[1:]) if isinstance(rest, Op) else (first,))
        case Op(ty, "**", (Const(_, 2.0), Const(_, float(power)))) if power.is_integer() and abs(power) <= 1022:
            return Const(ty, 2.0**power)
        case Op(ty, "*", (Const(_, float(left)), Const(_, float(right)))) if math.isfinite(left * right):
            return Const(ty, left * right)
    return node
